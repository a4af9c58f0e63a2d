#include "tests/layers/disguise/modifiers.h"

#include "tests/layers/disguise/disguise.h"
#include "tests/layers/disguise/memory.h"
#include "tests/layers/disguise/resources.h"

namespace vkreel::test::disguise {
namespace {

// DRM_FORMAT_MOD_LINEAR, and one that passes for a vendor's tiling.
constexpr std::array<uint64_t, 2> kModifiers{0, 0x0100000000000001};

template <typename List>
void fill_modifier_list(VkFormatProperties2& properties) {
  if (List* list = find_output<List>(&properties)) {
    const auto entries =
        api::items(list->pDrmFormatModifierProperties, list->drmFormatModifierCount);
    const size_t count =
        entries.data() != nullptr ? std::min(entries.size(), kModifiers.size()) : kModifiers.size();
    for (size_t i = 0; i < std::min(count, entries.size()); ++i) {
      entries[i] = {kModifiers[i], 1, properties.formatProperties.linearTilingFeatures};
    }
    list->drmFormatModifierCount = static_cast<uint32_t>(count);
  }
}

VkResult get_image_format(VkPhysicalDevice gpu, const VkPhysicalDeviceImageFormatInfo2* info,
                          VkImageFormatProperties2* properties) {
  VkPhysicalDeviceImageFormatInfo2 real = *info;
  if (real.tiling == VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT) {
    real.tiling = VK_IMAGE_TILING_LINEAR;
    real.pNext = nullptr;
  }
  return next<vkGetPhysicalDeviceImageFormatProperties2>(gpu, &real, properties);
}

VkResult get_modifier(VkDevice /*device*/, VkImage image,
                      VkImageDrmFormatModifierPropertiesEXT* properties) {
  const auto lock = lock_memory();
  properties->drmFormatModifier = resource_of(image).modifier;
  return VK_SUCCESS;
}

}  // namespace

uint64_t replace_modifier_tiling(VkImageCreateInfo& info) {
  const auto* list = api::find_in_chain<VkImageDrmFormatModifierListCreateInfoEXT>(info.pNext);
  if (list == nullptr || !has(Trait::DrmModifiers)) {
    return 0;
  }
  info.tiling = VK_IMAGE_TILING_LINEAR;
  info.pNext = nullptr;
  return list->pDrmFormatModifiers[0];
}

void list_modifiers(VkFormatProperties2& properties) {
  if (has(Trait::DrmModifiers)) {
    fill_modifier_list<VkDrmFormatModifierPropertiesListEXT>(properties);
    fill_modifier_list<VkDrmFormatModifierPropertiesList2EXT>(properties);
  }
}

PFN_vkVoidFunction modifier_function(api::Command command) {
  if (!has(Trait::DrmModifiers)) {
    return nullptr;
  }
  return command == vkGetImageDrmFormatModifierPropertiesEXT    ? erased(get_modifier)
         : command == vkGetPhysicalDeviceImageFormatProperties2 ? erased(get_image_format)
                                                                : nullptr;
}

}  // namespace vkreel::test::disguise
