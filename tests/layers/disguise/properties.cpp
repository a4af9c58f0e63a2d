// The disguised GPU's answers to questions about the physical device.
#include <cstdio>

#include "tests/layers/disguise/disguise.h"
#include "tests/layers/disguise/memory.h"
#include "tests/layers/disguise/modifiers.h"
#include "trace_format/api/availability.h"

namespace vkreel::test::disguise {
namespace {

template <typename Item, typename Fill>
VkResult answer(size_t total, uint32_t* count, Item* items, Fill fill) {
  *count = static_cast<uint32_t>(items != nullptr ? std::min<size_t>(*count, total) : total);
  for (uint32_t i = 0; items != nullptr && i < *count; ++i) {
    fill(items[i], i);
  }
  return *count < total ? VK_INCOMPLETE : VK_SUCCESS;
}

VkResult list_extensions(VkPhysicalDevice gpu, const char* layer, uint32_t* count,
                         VkExtensionProperties* into) {
  auto all =
      below(gpu).functions.enumerate<vkEnumerateDeviceExtensionProperties, VkExtensionProperties>(
          gpu, layer);
  std::erase_if(all, [](const auto& each) { return is_added(each.extensionName); });
  for (const VkExtensionProperties& extension :
       {VkExtensionProperties{VK_KHR_MAP_MEMORY_2_EXTENSION_NAME, 1},
        VkExtensionProperties{VK_EXT_IMAGE_DRM_FORMAT_MODIFIER_EXTENSION_NAME, 2},
        VkExtensionProperties{VK_EXT_MAP_MEMORY_PLACED_EXTENSION_NAME, 1}}) {
    if (layer == nullptr && is_added(extension.extensionName)) {
      all.push_back(extension);
    }
  }
  std::erase_if(all, [](const auto& each) { return is_hidden(each.extensionName); });
  return answer(all.size(), count, into, [&](auto& item, uint32_t i) { item = all[i]; });
}

void disguise_feature(const api::StructInfo& /*type*/, const api::Field& field, VkBool32& value) {
  value = is_hidden(field.name) ? VK_FALSE : is_added(field.name) ? VK_TRUE : value;
}

void get_features(VkPhysicalDevice gpu, VkPhysicalDeviceFeatures* features) {
  next<vkGetPhysicalDeviceFeatures>(gpu, features);
  api::for_each_feature_of(api::describe<VkPhysicalDeviceFeatures>(), features, disguise_feature);
}

void get_features2(VkPhysicalDevice gpu, VkPhysicalDeviceFeatures2* features) {
  next<vkGetPhysicalDeviceFeatures2>(gpu, features);
  api::for_each_feature(features, disguise_feature);
}

void get_properties(VkPhysicalDevice gpu, VkPhysicalDeviceProperties* properties) {
  next<vkGetPhysicalDeviceProperties>(gpu, properties);
  properties->apiVersion =
      std::min(properties->apiVersion, VK_MAKE_API_VERSION(0, 1, highest_minor_version(), 999));
  if (look().name != nullptr) {
    const std::string name = std::string(properties->deviceName) + " in " + look().name;
    std::snprintf(properties->deviceName, sizeof properties->deviceName, "%s", name.c_str());
    properties->deviceType = VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU;
    VkPhysicalDeviceLimits& limits = properties->limits;
    limits.bufferImageGranularity = look().granularity;
    limits.nonCoherentAtomSize = look().atom;
    limits.minUniformBufferOffsetAlignment =
        std::max(limits.minUniformBufferOffsetAlignment, look().uniform_offset_alignment);
  }
}

void get_properties2(VkPhysicalDevice gpu, VkPhysicalDeviceProperties2* properties) {
  next<vkGetPhysicalDeviceProperties2>(gpu, properties);
  get_properties(gpu, &properties->properties);
  if (auto* placed = find_output<VkPhysicalDeviceMapMemoryPlacedPropertiesEXT>(properties)) {
    placed->minPlacedMemoryMapAlignment = kPage;
  }
}

void get_memory(VkPhysicalDevice /*gpu*/, VkPhysicalDeviceMemoryProperties* memory) {
  *memory = {.memoryTypeCount = static_cast<uint32_t>(look().types.size()),
             .memoryHeapCount = static_cast<uint32_t>(look().heaps.size())};
  std::ranges::copy(look().types, memory->memoryTypes);
  std::ranges::copy(look().heaps, memory->memoryHeaps);
}

void get_memory2(VkPhysicalDevice gpu, VkPhysicalDeviceMemoryProperties2* memory) {
  get_memory(gpu, &memory->memoryProperties);
  if (auto* budget = find_output<VkPhysicalDeviceMemoryBudgetPropertiesEXT>(memory)) {
    for (uint32_t heap = 0; heap < VK_MAX_MEMORY_HEAPS; ++heap) {
      budget->heapBudget[heap] = memory->memoryProperties.memoryHeaps[heap].size;
      budget->heapUsage[heap] = allocated_in_heap(heap);
    }
  }
}

void get_families(VkPhysicalDevice gpu, uint32_t* count, VkQueueFamilyProperties* into) {
  const auto families = queue_families(gpu);
  answer(families.size(), count, into, [&](auto& item, uint32_t i) { item = families[i]; });
}

void get_families2(VkPhysicalDevice gpu, uint32_t* count, VkQueueFamilyProperties2* into) {
  const auto families = queue_families(gpu);
  answer(families.size(), count, into, [&](auto& item, uint32_t i) {
    // Chained structs, such as priorities, get the values of the driver's one queue family.
    uint32_t one = 1;
    next<vkGetPhysicalDeviceQueueFamilyProperties2>(gpu, &one, &item);
    item.queueFamilyProperties = families[i];
  });
}

// Implements vkGetPhysicalDevice*PresentationSupport for every window system, and ignores their
// further arguments.
VkBool32 can_present(VkPhysicalDevice gpu, uint32_t family) {
  const auto families = queue_families(gpu);
  insist(family < families.size(), "the queue family exists");
  return (families[family].queueFlags & VK_QUEUE_GRAPHICS_BIT) != 0 ? VK_TRUE : VK_FALSE;
}

VkResult get_surface_support(VkPhysicalDevice gpu, uint32_t family, VkSurfaceKHR surface,
                             VkBool32* supported) {
  const VkResult result = next<vkGetPhysicalDeviceSurfaceSupportKHR>(gpu, 0U, surface, supported);
  *supported &= can_present(gpu, family);
  return result;
}

bool lacks_format(VkFormat format) {
  return !look().has_24_bit_depth &&
         (format == VK_FORMAT_D24_UNORM_S8_UINT || format == VK_FORMAT_X8_D24_UNORM_PACK32);
}

void get_format(VkPhysicalDevice gpu, VkFormat format, VkFormatProperties* properties) {
  next<vkGetPhysicalDeviceFormatProperties>(gpu, format, properties);
  if (lacks_format(format)) {
    *properties = {};
  }
}

void get_format2(VkPhysicalDevice gpu, VkFormat format, VkFormatProperties2* properties) {
  next<vkGetPhysicalDeviceFormatProperties2>(gpu, format, properties);
  get_format(gpu, format, &properties->formatProperties);
  list_modifiers(*properties);
  if (auto* more = find_output<VkFormatProperties3>(properties);
      more != nullptr && lacks_format(format)) {
    *more = api::make<VkFormatProperties3>(more->pNext);
  }
}

}  // namespace

std::vector<VkQueueFamilyProperties> queue_families(VkPhysicalDevice gpu) {
  uint32_t one = 1;
  VkQueueFamilyProperties real{};
  next<vkGetPhysicalDeviceQueueFamilyProperties>(gpu, &one, &real);
  const bool driver_binds = (real.queueFlags & VK_QUEUE_SPARSE_BINDING_BIT) != 0;

  auto families = look().families.empty() ? std::vector{real} : look().families;
  if (!driver_binds || has(Trait::SparseFamily)) {
    for (VkQueueFamilyProperties& family : families) {
      family.queueFlags &= ~VkQueueFlags{VK_QUEUE_SPARSE_BINDING_BIT};
    }
  }
  if (has(Trait::SparseFamily)) {
    insist(driver_binds, "the driver has sparse binding, for the trait sparse_family");
    families.push_back({VK_QUEUE_SPARSE_BINDING_BIT, 1, 64, {1, 1, 1}});
  }
  return families;
}

PFN_vkVoidFunction property_function(api::Command command) {
  const bool has_types = !look().types.empty();
  switch (command) {
    case vkEnumerateDeviceExtensionProperties: return erased(list_extensions);
    case vkGetPhysicalDeviceFeatures: return erased(get_features);
    case vkGetPhysicalDeviceFeatures2: return erased(get_features2);
    case vkGetPhysicalDeviceFormatProperties: return erased(get_format);
    case vkGetPhysicalDeviceFormatProperties2: return erased(get_format2);
    case vkGetPhysicalDeviceMemoryProperties: return has_types ? erased(get_memory) : nullptr;
    case vkGetPhysicalDeviceMemoryProperties2: return has_types ? erased(get_memory2) : nullptr;
    case vkGetPhysicalDeviceProperties: return erased(get_properties);
    case vkGetPhysicalDeviceProperties2: return erased(get_properties2);
    case vkGetPhysicalDeviceQueueFamilyProperties: return erased(get_families);
    case vkGetPhysicalDeviceQueueFamilyProperties2: return erased(get_families2);
    case vkGetPhysicalDeviceSurfaceSupportKHR: return erased(get_surface_support);
    case vkGetPhysicalDeviceWaylandPresentationSupportKHR:
    case vkGetPhysicalDeviceXcbPresentationSupportKHR:
    case vkGetPhysicalDeviceXlibPresentationSupportKHR: return erased(can_present);
    default: return nullptr;
  }
}

}  // namespace vkreel::test::disguise
