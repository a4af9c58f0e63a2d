#include "replay/portability/rewrite.h"

#include "replay/portability/fields.h"
#include "replay/portability/formats.h"
#include "replay/portability/row_mapping.h"
#include "trace_format/codec/walk.h"

namespace vkreel::portability {
namespace {

using codec::if_is;

// The fields of a struct that name queue families. Most structs have none.
struct QueueFamilyFields {
  const api::Field* family = nullptr;
  const api::Field* families = nullptr;
  const api::Field* sharing = nullptr;
  const api::Field* source_family = nullptr;
};

const QueueFamilyFields& queue_family_fields(const api::StructInfo& type) {
  static const std::vector<QueueFamilyFields> all = [] {
    std::vector<QueueFamilyFields> found;
    for (const api::StructInfo& each : api::structs) {
      const api::Field* sharing = field_named(each, "sharingMode");
      found.push_back({field_named(each, "queueFamilyIndex"),
                       field_named(each, "pQueueFamilyIndices"),
                       sharing != nullptr ? sharing : field_named(each, "imageSharingMode"),
                       field_named(each, "srcQueueFamilyIndex")});
    }
    return found;
  }();
  return all[api::id_of(type)];
}

// These structs tie an object to the recording machine's memory, or to another process.
bool is_external_link(VkStructureType type) {
  switch (type) {
    case VK_STRUCTURE_TYPE_BUFFER_OPAQUE_CAPTURE_ADDRESS_CREATE_INFO:
    case VK_STRUCTURE_TYPE_DEDICATED_ALLOCATION_BUFFER_CREATE_INFO_NV:
    case VK_STRUCTURE_TYPE_DEDICATED_ALLOCATION_IMAGE_CREATE_INFO_NV:
    case VK_STRUCTURE_TYPE_EXPORT_FENCE_CREATE_INFO:
    case VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO:
    case VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO:
    case VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO:
    case VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO_NV:
    case VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_TENSOR_CREATE_INFO_ARM:
    case VK_STRUCTURE_TYPE_IMAGE_COMPRESSION_CONTROL_EXT:
    case VK_STRUCTURE_TYPE_IMAGE_DRM_FORMAT_MODIFIER_EXPLICIT_CREATE_INFO_EXT:
    case VK_STRUCTURE_TYPE_IMAGE_DRM_FORMAT_MODIFIER_LIST_CREATE_INFO_EXT: return true;
    default: return false;
  }
}

// The off-screen swapchain reads these structs, even if the GPU has no window system.
bool is_for_swapchains(const api::StructInfo& type) {
  return std::string_view(type.name).find("Swapchain") != std::string_view::npos;
}

bool is_format(const api::Field& field) {
  static const api::EnumInfo* const formats = api::find_enum("VkFormat");
  return field.kind == api::Kind::Enum && &api::enums[field.type] == formats;
}

class Rewriter : public codec::Visitor {
 public:
  Rewriter(const DevicePlan& plan, const RewriteContext& context)
      : plan_(plan), context_(context) {}

  bool keeps_link(const api::StructInfo& type, void* link) override {
    if (auto* bound = if_is<VkBindImagePlaneMemoryInfo>(type, link)) {
      bound->planeAspect = static_cast<VkImageAspectFlagBits>(format_plane(bound->planeAspect));
    }
    const bool keeps =
        !is_external_link(type.s_type) && (!plan_.missing.of(type) || is_for_swapchains(type));
    if (!keeps) {
      context_.note(std::string(type.name) + " left out");
    }
    return keeps;
  }

  void visit_field(const api::Field& field, std::span<std::byte> elements) override {
    if (is_format(field)) {
      for (size_t at = 0; at < elements.size(); at += sizeof(VkFormat)) {
        replace_format(&elements[at]);
      }
    }
    plan_.missing.for_each_in(field, elements,
                              [&](const MissingApi::Value& missing, std::byte* element) {
                                replace_value(field, missing, element);
                              });
  }

  void visit_struct(const api::StructInfo& type, void* value) override {
    const QueueFamilyFields& fields = queue_family_fields(type);
    if (fields.family != nullptr) {
      std::byte* family = api::address_of(*fields.family, value);
      api::store(family, plan_.queues.family(api::load<uint32_t>(family)));
    } else if (fields.families != nullptr && fields.sharing != nullptr) {
      map_sharing(type, fields, value);
    } else if (fields.source_family != nullptr) {
      map_ownership(type, *fields.source_family, value);
    }
    if (auto* image = if_is<VkImageCreateInfo>(type, value)) {
      adapt_image(*image);
    } else if (auto* view = if_is<VkImageViewCreateInfo>(type, value)) {
      adapt_view(*view);
    } else if (auto* dynamic = if_is<VkPipelineDynamicStateCreateInfo>(type, value)) {
      const auto states = api::items(const_cast<VkDynamicState*>(dynamic->pDynamicStates),
                                     dynamic->dynamicStateCount);
      dynamic->dynamicStateCount -= std::ranges::remove(states, VK_DYNAMIC_STATE_MAX_ENUM).size();
    } else if (auto* barrier = if_is<api::args::vkCmdPipelineBarrier>(type, value)) {
      barrier->srcStageMask |= was_acquire_ ? VK_PIPELINE_STAGE_ALL_COMMANDS_BIT : 0;
    }
    if (context_.front_paddings != nullptr && !context_.front_paddings->empty()) {
      change_buffer_offsets(
          type, value,
          [this](VkBuffer buffer) { return context_.front_paddings->contains(buffer); },
          [this](VkBuffer buffer, uint64_t offset) {
            return offset + context_.front_paddings->at(buffer);
          });
    }
  }

 private:
  void replace_format(std::byte* element) const {
    const auto recorded = api::load<VkFormat>(element);
    if (const VkFormat format = plan_.format(recorded); format != recorded) {
      api::store(element, format);
      context_.note(api::to_string(recorded) + " replaced by " + api::to_string(format));
    }
  }

  void replace_value(const api::Field& field, const MissingApi::Value& missing,
                     std::byte* element) const {
    const api::EnumInfo& type = api::enums[field.type];
    if (field.kind == api::Kind::Enum) {
      if (is_pool_size_type(field)) {
        api::store(element, VK_DESCRIPTOR_TYPE_SAMPLER);
      } else if (missing.replacement) {
        api::store_unsigned(element, field.element_size, *missing.replacement);
        context_.note(api::enum_text(type, static_cast<int64_t>(missing.value)) +
                      (missing.replacement == VK_DYNAMIC_STATE_MAX_ENUM
                           ? " left out"
                           : " replaced by " +
                                 api::enum_text(type, static_cast<int64_t>(*missing.replacement))));
      }
      return;
    }
    uint64_t flags = (api::load_unsigned(element, field.element_size) & ~missing.value) |
                     missing.replacement.value_or(0);
    // Stage masks and usages may not be empty.
    if (const std::string_view name = type.name;
        flags == 0 && name.starts_with("VkPipelineStage")) {
      flags = VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT;
    } else if (flags == 0 &&
               (name.starts_with("VkBufferUsage") || name.starts_with("VkImageUsage"))) {
      flags = VK_BUFFER_USAGE_TRANSFER_SRC_BIT;
    }
    api::store_unsigned(element, field.element_size, flags);
    context_.note(api::flags_text(type, missing.value) + " left out");
  }

  void map_sharing(const api::StructInfo& type, const QueueFamilyFields& fields,
                   void* value) const {
    const std::span<std::byte> bytes = elements_of(*fields.families, value);
    const std::span families(reinterpret_cast<uint32_t*>(bytes.data()),
                             bytes.size() / sizeof(uint32_t));
    uint32_t count = 0;
    for (const uint32_t recorded : families) {
      const uint32_t family = plan_.queues.family(recorded);
      if (family < plan_.gpu.families.size() &&
          std::ranges::count(families.first(count), family) == 0) {
        families[count++] = family;
      }
    }
    api::store(api::address_of(type.fields[fields.families->length.sibling], value), count);
    if (count < 2) {
      api::store(api::address_of(*fields.sharing, value), VK_SHARING_MODE_EXCLUSIVE);
    }
  }

  // Between families that have become one, the release half of an ownership transfer does nothing,
  // and the acquire is an ordinary barrier. The layout would otherwise be changed twice.
  void map_ownership(const api::StructInfo& type, const api::Field& source_field, void* value) {
    auto* families = reinterpret_cast<uint32_t*>(api::address_of(source_field, value));
    const uint32_t source = families[0];
    const uint32_t target = families[1];
    const bool is_external = std::max(source, target) >= VK_QUEUE_FAMILY_FOREIGN_EXT;
    families[0] = plan_.queues.family(source);
    families[1] = plan_.queues.family(target);
    if (!is_external && families[0] != families[1]) {
      return;
    }
    families[0] = families[1] = VK_QUEUE_FAMILY_IGNORED;
    // Naming one family alone is a common slip, and drivers take it for an ordinary barrier.
    if (source == target || std::max(source, target) == VK_QUEUE_FAMILY_IGNORED) {
      return;
    }
    const auto set = [&](const char* name, uint64_t number) {
      if (const api::Field* field = field_named(type, name)) {
        api::store_unsigned(api::address_of(*field, value), field->element_size, number);
      }
    };
    context_.note("change of queue family left out of a barrier");
    const auto layout = [&](const char* name) {
      const api::Field* field = field_named(type, name);
      return field != nullptr ? api::load<VkImageLayout>(api::address_of(*field, value))
                              : VK_IMAGE_LAYOUT_UNDEFINED;
    };
    // No barrier can have these two as its new layout. So from them, the release makes the change.
    const bool is_new = layout("oldLayout") == VK_IMAGE_LAYOUT_UNDEFINED ||
                        layout("oldLayout") == VK_IMAGE_LAYOUT_PREINITIALIZED;
    if (target == context_.family) {
      set("srcAccessMask", 0);
      set("srcStageMask", VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
      set("oldLayout", layout(is_new && !is_external ? "newLayout" : "oldLayout"));
      was_acquire_ = true;
    } else if (source == context_.family) {
      set("dstAccessMask", 0);
      set("newLayout", layout(is_new || is_external ? "newLayout" : "oldLayout"));
    }
  }

  void adapt_image(VkImageCreateInfo& info) const {
    if (const VkImageUsageFlags dropped = unsupported_usage(plan_.gpu, info)) {
      info.usage = usage_without(info.usage, dropped);
      context_.note("unused " + api::flags_text(*api::find_enum("VkImageUsageFlagBits"), dropped) +
                    " left out of a " + api::to_string(info.format) + " image");
    }
  }

  void adapt_view(const VkImageViewCreateInfo& info) const {
    if (const auto* own = api::find_in_chain<VkImageViewUsageCreateInfo>(info.pNext)) {
      auto image = api::make<VkImageCreateInfo>();
      image.format = info.format;
      image.usage = own->usage;
      const_cast<VkImageViewUsageCreateInfo*>(own)->usage &= ~unsupported_usage(plan_.gpu, image);
    }
  }

  const DevicePlan& plan_;
  const RewriteContext& context_;
  bool was_acquire_ = false;
};

}  // namespace

bool may_rewrite(const DevicePlan& plan, api::Command command) {
  return !is_flat(command) || has_field(command, [&](const api::Field& field) {
    return is_format(field) || std::ranges::any_of(plan.missing.of(field), [&](const auto& value) {
             return field.kind == api::Kind::Flags || value.replacement;
           });
  });
}

void rewrite(const DevicePlan& plan, const RewriteContext& context, const api::StructInfo& type,
             void* value) {
  replace_modifier_tiling(type, value);
  Rewriter rewriter(plan, context);
  codec::walk(type, value, rewriter);
}

}  // namespace vkreel::portability
