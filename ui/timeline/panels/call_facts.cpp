#include "ui/timeline/panels/call_facts.h"

#include "ui/text/calls.h"
#include "ui/text/descriptions.h"
#include "ui/timeline/core/wording.h"

namespace vkreel::timeline {
namespace {

using codec::Json;

// Part of a tree, which it keeps alive.
using JsonPart = std::shared_ptr<const Json>;

Fact fact_of(Document& document, const QString& label, const JsonPart& part, int depth);

Fact::List members_of(Document& document, const JsonPart& part, int depth) {
  if (part->is_array()) {
    return list_of(part->size(), [&document, part, depth](size_t i) {
      return fact_of(document, QString("[%1]").arg(i), {part, &(*part)[i]}, depth);
    });
  }
  Fact::List facts;
  for (auto member = part->begin(); member != part->end(); ++member) {
    // A struct's type is on its own row.
    if (member.key() != "sType" && !(member.key() == "pNext" && member->is_null())) {
      facts.push_back(fact_of(document, shown(member.key()), {part, &*member}, depth));
    }
  }
  return facts;
}

QString summary_of(const Json& value) {
  if (value.is_array()) {
    return count_text(value.size(), "element");
  }
  return shown(value.value("sType", "")).remove("VK_STRUCTURE_TYPE_");
}

Fact fact_of(Document& document, const QString& label, const JsonPart& part, int depth) {
  const Json& value = *part;
  if (ui::is_handle(value) && !value["id"].is_null() &&
      document.history.find(value["id"].get<ObjectId>()) != nullptr) {
    return object_link(label, document, value["id"].get<ObjectId>());
  }
  if (value.size() == 1 && value.contains("allocator")) {
    const auto id = value["allocator"].get<AllocatorId>();
    return {.label = label, .value = document.allocator_text(id), .children = [&document, id] {
              return allocator_facts(document, id);
            }};
  }
  constexpr size_t kFewValues = 4;
  const bool is_flat =
      value.size() <= kFewValues && !value.contains("sType") &&
      std::all_of(value.begin(), value.end(), [](const Json& each) { return each.is_number(); });
  if (!value.is_structured() || ui::is_handle(value) || is_flat) {
    // Flags can wrap at these spaces.
    const QString text = shown(ui::value_text(value));
    return {label, text.startsWith("VK_") ? QString(text).replace('|', " | ") : text};
  }
  if (value.size() == 1 && value.contains("sType")) {
    return {label, summary_of(value)};
  }
  constexpr int kOpenDepth = 3;
  return {.label = label,
          .value = summary_of(value),
          .children = [&document, part, depth] { return members_of(document, part, depth + 1); },
          .is_open = depth < kOpenDepth && (value.is_object() || value.size() <= kFewValues)};
}

Fact::List stack_facts(Document& document, StackId stack) {
  Fact::List facts;
  for (const lifetime::Symbol& symbol : document.symbols.stack(stack)) {
    facts.push_back({facts.empty() ? "in" : "from", shown(symbol.text())});
    if (!symbol.file.empty()) {
      facts.back().source = {
          (std::filesystem::path(symbol.directory) / symbol.file).lexically_normal(), symbol.line};
    }
    if (symbol.function == "main") {
      break;
    }
  }
  return facts;
}

}  // namespace

Fact::List argument_facts(Document& document, uint64_t call) {
  const auto arguments = std::make_shared<const Json>(document.arguments_of(call));
  if (arguments->is_null()) {
    return {{"The trace does not have this call's arguments."}};
  }
  return members_of(document, arguments, 0);
}

Fact::List allocator_facts(Document& document, AllocatorId id) {
  const fb::Allocator* allocator = trace::find(document.trace.facts().allocators, id);
  const Json known =
      allocator != nullptr ? ui::allocator_to_json(*allocator, document.symbols) : Json::object();
  Fact::List facts;
  for (const api::Field& field : api::describe<VkAllocationCallbacks>().fields) {
    const std::string address = known.value(field.name, id == 0 ? "none" : "unknown");
    const std::string symbol = known.value("symbols", Json::object()).value(field.name, "");
    facts.push_back({field.name, shown(address == "0x0" ? "null"
                                       : symbol.empty() ? address
                                                        : symbol)});
  }
  return facts;
}

Fact with_stack(Fact fact, Document& document, StackId stack) {
  if (!document.symbols.stack(stack).empty()) {
    fact.children = [&document, stack] { return stack_facts(document, stack); };
  }
  return fact;
}

Fact call_link(const QString& label, Document& document, uint64_t call) {
  return {label, document.call_text(call), {Kind::Call, call}};
}

Fact object_link(const QString& label, const Document& document, ObjectId id) {
  return {label, document.object_text(id),
          document.history.find(id) != nullptr ? Target{Kind::Object, id} : Target()};
}

}  // namespace vkreel::timeline
