#include "replay/lifetime/rule_table.h"

#include "replay/addresses/arguments.h"
#include "replay/lifetime/rules/rules.h"
#include "trace_format/limits.h"

namespace vkreel::lifetime {
namespace {

using enum api::Command;
using api::CommandClass;
using api::CommandInfo;
using api::HandleType;

bool has_handle(std::span<const api::Field> fields, HandleType type, size_t depth = 0) {
  return depth < limits::kNesting &&
         std::ranges::any_of(
             fields,
             [&](const api::Field& field) {
               return field.kind == api::Kind::Struct
                          ? has_handle(api::structs[field.type].fields, type, depth + 1)
                          : field.kind == api::Kind::Handle && HandleType(field.type) == type;
             });
}

// Whether the command takes or returns such a handle, apart from its dispatcher and pNext chains.
bool has_handle(const CommandInfo& info, HandleType type) {
  return has_handle(api::structs[info.arguments].fields.subspan(1), type);
}

// The tests that the table's rows use.
bool is_any(const CommandInfo& /*info*/) { return true; }
bool is_create(const CommandInfo& info) { return info.creates; }
bool is_destroy(const CommandInfo& info) { return info.destroys(); }
bool is_recorded(const CommandInfo& info) { return info.order == api::Order::Recorded; }
bool has_outputs(const CommandInfo& info) { return info.has_outputs; }
bool runs_shaders(const CommandInfo& info) { return info.runs_shaders(); }

template <auto kTest>
bool is_not(const CommandInfo& info) {
  return !kTest(info);
}

template <CommandClass kClass>
bool is_class(const CommandInfo& info) {
  return info.command_class == kClass;
}

template <HandleType kType>
bool records(const CommandInfo& info) {
  return is_recorded(info) && has_handle(info, kType);
}

bool records_address(const CommandInfo& info) {
  return is_recorded(info) && addresses::takes_address(info.canonical);
}

bool creates_pipelines(const CommandInfo& info) {
  return info.creates &&
         (has_handle(info, HandleType::VkPipeline) || has_handle(info, HandleType::VkShaderEXT));
}

bool fills_execution_set(const CommandInfo& info) {
  return !is_recorded(info) && !info.destroys() &&
         has_handle(info, HandleType::VkIndirectExecutionSetEXT);
}

bool returns_address(const CommandInfo& info) { return addresses::returns_address(info.canonical); }

bool synchronises(const CommandInfo& info) {
  return info.command_class == CommandClass::Wait ||
         (!is_recorded(info) && !info.destroys() &&
          (has_handle(info, HandleType::VkFence) || has_handle(info, HandleType::VkSemaphore)));
}

constexpr auto kBuiltInRules = std::to_array<Rule>({
#define RULE(...) {__VA_ARGS__},
#define TRACK(...) {__VA_ARGS__},
#include "replay/lifetime/rules/table.inc"
#undef RULE
#undef TRACK
});

}  // namespace

RuleTable::RuleTable(std::span<const Rule> extra) : by_command_(api::kCommandCount) {
  for (size_t i = 0; i < api::kCommandCount; ++i) {
    for (const std::span<const Rule> rules : {extra, std::span<const Rule>(kBuiltInRules)}) {
      std::ranges::copy_if(rules, std::back_inserter(by_command_[i]),
                           [&](const Rule& rule) { return rule.sees(api::commands[i]); });
    }
  }
}

const RuleTable& RuleTable::built_in() {
  static const RuleTable table;
  return table;
}

}  // namespace vkreel::lifetime
