#include "tests/harness/api_use.h"

#include "trace_format/api/availability.h"
#include "trace_format/codec/walk.h"
#include "trace_format/container/reader.h"
#include "vk_common/spirv.h"

namespace vkreel::test {
namespace {

class UseFinder : codec::Visitor {
 public:
  void observe(const trace::Call& call, void* arguments) {
    names_.insert(call.info().name);
    // Listing, querying or enabling something does not count as using it.
    if (call.command == api::Command::vkCreateInstance) {
      enable(api::as<api::args::vkCreateInstance>(arguments).pCreateInfo);
    } else if (call.command == api::Command::vkCreateDevice) {
      enable(api::as<api::args::vkCreateDevice>(arguments).pCreateInfo);
    } else if (call.info().level != api::Level::PhysicalDevice) {
      codec::walk(api::arguments_of(call.command), arguments, *this);
    }
  }

  ApiUse result() const {
    ApiUse use{enabled_, {names_.begin(), names_.end()}};
    for (const auto& [type, value] : values_) {
      for (const api::Enumerator& each : api::enums[type].values) {
        if (each.value == value) {
          use.used.insert(each.name);
        }
      }
    }
    return use;
  }

 private:
  void enable(const auto* info) {
    for (uint32_t i = 0; info != nullptr && i < info->enabledExtensionCount; ++i) {
      enabled_.insert(info->ppEnabledExtensionNames[i]);
    }
  }

  void visit_field(const api::Field& field, std::span<std::byte> elements) override {
    const bool is_flags = field.kind == api::Kind::Flags;
    if ((!is_flags && field.kind != api::Kind::Enum) || field.type == api::kNoType) {
      return;
    }
    for (size_t at = 0; at < elements.size(); at += field.element_size) {
      const uint64_t value = api::load_unsigned(&elements[at], field.element_size);
      if (!is_flags) {
        values_.emplace(field.type, value);
      } else if (value != VK_SHADER_STAGE_ALL) {
        for (uint64_t rest = value; rest != 0; rest &= rest - 1) {
          values_.emplace(field.type, rest & -rest);
        }
      }
    }
  }

  void visit_struct(const api::StructInfo& type, void* value) override {
    if (type.s_type != api::kNoStructureType) {
      names_.insert(type.name);
    }
    if (const auto* module = codec::if_is<VkShaderModuleCreateInfo>(type, value)) {
      visit_shader(module->pCode, module->codeSize);
    } else if (const auto* shader = codec::if_is<VkShaderCreateInfoEXT>(type, value)) {
      visit_shader(shader->pCode, shader->codeSize);
    }
  }

  void visit_shader(const void* code, size_t bytes) {
    const auto words = api::items(static_cast<const uint32_t*>(code), bytes / 4);
    common::spirv::for_each_instruction(words, [&](const common::spirv::Instruction& instruction) {
      const bool is_extension = instruction.opcode == common::spirv::OpExtension;
      if (!is_extension && instruction.opcode != common::spirv::OpCapability) {
        return;
      }
      for (const api::ShaderNeed& row : api::shader_needs) {
        if (row.extension != nullptr ? is_extension && instruction.text(0) == row.extension
                                     : !is_extension && instruction[0] == row.capability) {
          names_.insert(row.providers);
        }
      }
    });
  }

  std::set<std::string> enabled_;
  std::set<const char*> names_;  // The strings belong to the generated tables.
  std::set<std::pair<uint16_t, uint64_t>> values_;
};

}  // namespace

ApiUse api_use_of(const std::filesystem::path& trace) {
  const trace::Trace file(trace);
  trace::Reader reader(file);
  UseFinder finder;
  while (const trace::Event* event = reader.next()) {
    const auto* call = std::get_if<trace::Call>(event);
    if (call != nullptr && call->returned && call->status() >= 0) {
      if (const codec::Decoded* decoded = reader.decode(*call)) {
        finder.observe(*call, decoded->value);
      }
    }
  }
  return finder.result();
}

}  // namespace vkreel::test
