#include "replay/trim/blanking.h"

#include "base/text.h"
#include "replay/addresses/arguments.h"
#include "replay/portability/fields.h"
#include "replay/trim/arguments.h"
#include "trace_format/api/clear_values.h"
#include "trace_format/codec/walk.h"
#include "vk_common/spirv.h"

namespace vkreel::trim {
namespace {

namespace spirv = common::spirv;
using codec::if_is;

// Without the source text, the file names and the compiler's command line.
std::span<const uint32_t> without_sources(std::span<const uint32_t> code, codec::Arena& arena) {
  if (!spirv::is_module(code)) {
    return code;
  }
  std::vector<uint32_t> kept(code.begin(), code.begin() + spirv::kHeaderWords);
  spirv::for_each_instruction(code, [&](const spirv::Instruction& each) {
    const auto put = [&](std::span<const uint32_t> operands) {
      kept.push_back(static_cast<uint32_t>(operands.size() + 1) << spirv::WordCountShift |
                     each.opcode);
      kept.insert(kept.end(), operands.begin(), operands.end());
    };
    switch (each.opcode) {
      case spirv::OpModuleProcessed:
      case spirv::OpSourceContinued: break;
      // The language, its version and the file's id stay.
      case spirv::OpSource: put(each.words.first(std::min<size_t>(each.words.size(), 3))); break;
      case spirv::OpString: put(std::array{each[0], 0U}); break;  // Its id, and no text.
      default: put(each.words);
    }
  });
  return arena.copy_all(std::span<const uint32_t>(kept));
}

// Shader code, push constants and specialization constants: the work might not run without them.
bool is_code(const api::StructInfo& type, const api::Field& field) {
  const std::string_view name = field.name;
  return name == "pCode" || name == "pValues" || &type == &api::describe<VkSpecializationInfo>();
}

void zero_other_words(VkClearValue& value, api::ClearWords words) {
  for (size_t i = 0; i < std::size(value.color.uint32); ++i) {
    value.color.uint32[i] = (words >> i & 1U) != 0 ? value.color.uint32[i] : 0;
  }
}

// An older trace has whole clear values, with leftovers of the program's stack. The formats are not
// known here, so colours stay whole.
void drop_leftovers(const api::StructInfo& type, void* value) {
  if (auto* clear = if_is<VkClearAttachment>(type, value)) {
    zero_other_words(clear->clearValue, api::cleared_words(*clear, VK_FORMAT_UNDEFINED));
  } else if (const auto* info = if_is<VkRenderingInfo>(type, value)) {
    for (const auto* list :
         {info->pColorAttachments, info->pDepthAttachment, info->pStencilAttachment}) {
      for (VkRenderingAttachmentInfo& each : editable(list)) {
        zero_other_words(each.clearValue, api::words_on_load(each, *info, VK_FORMAT_UNDEFINED));
      }
    }
  }
}

class Blanker : public codec::Visitor {
 public:
  Blanker(codec::Arena& arena, const RangeSet& addresses) : arena_(arena), addresses_(addresses) {}

  bool keeps_link(const api::StructInfo& type, void* /*link*/) override {
    return &type != &api::describe<VkLayerSettingsCreateInfoEXT>();
  }

  void visit_struct(const api::StructInfo& type, void* value) override {
    if (auto* module = if_is<VkShaderModuleCreateInfo>(type, value)) {
      const auto code = without_sources(editable(module->pCode), arena_);
      module->pCode = code.data();
      module->codeSize = code.size_bytes();
    } else if (auto* shader = if_is<VkShaderCreateInfoEXT>(type, value);
               shader != nullptr && shader->codeType == VK_SHADER_CODE_TYPE_SPIRV_EXT) {
      const Bytes bytes = std::as_bytes(without_sources(
          api::items(static_cast<const uint32_t*>(shader->pCode), shader->codeSize / 4), arena_));
      shader->pCode = arena_.copy_all(bytes).data();
      shader->codeSize = bytes.size();
    } else if (auto* cache = if_is<VkPipelineCacheCreateInfo>(type, value)) {
      cache->initialDataSize = 0;
      cache->pInitialData = nullptr;
    }
    drop_leftovers(type, value);
    for (const api::Field& field : type.is_union() ? std::span<const api::Field>() : type.fields) {
      if (field.shape == api::Shape::String) {
        if (char* text = api::load<char*>(api::address_of(field, value))) {
          const std::string shorter = without_paths(text);
          std::memcpy(text, shorter.c_str(), shorter.size() + 1);
        }
      } else if (field.kind == api::Kind::Byte && field.shape == api::Shape::Pointer &&
                 !is_code(type, field)) {
        blank_bytes(portability::elements_of(field, value), 0, addresses_);
      }
    }
  }

 private:
  codec::Arena& arena_;
  const RangeSet& addresses_;
};

}  // namespace

void blank_bytes(std::span<std::byte> bytes, uint64_t offset, const RangeSet& addresses) {
  size_t blanked = 0;
  for (size_t at = -offset % 4; !addresses.empty() && at + sizeof(uint64_t) <= bytes.size();
       at += 4) {
    if (const auto value = api::load<uint64_t>(&bytes[at]);
        value != 0 && addresses.overlaps({value, value + 1})) {
      std::ranges::fill(bytes.subspan(blanked, at - blanked), std::byte{});
      blanked = at + sizeof(uint64_t);
      at += 4;
    }
  }
  std::ranges::fill(bytes.subspan(blanked), std::byte{});
}

void blank_arguments(api::Command command, void* arguments, codec::Arena& arena,
                     const RangeSet& addresses) {
  if (!addresses::returns_address(command)) {
    Blanker blanker(arena, addresses);
    codec::walk(api::arguments_of(command), arguments, blanker);
  }
}

}  // namespace vkreel::trim
