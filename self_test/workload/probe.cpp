#include "self_test/workload/probe.h"

#include <algorithm>

namespace workload {

using sample::check;

void require(bool has, const std::string& what) {
  if (!has) {
    throw Unsupported("needs " + what);
  }
}

GpuProbe::GpuProbe(uint32_t gpu_index) : gpu_index_(gpu_index) {
  if (vkEnumerateInstanceVersion != nullptr) {
    check(vkEnumerateInstanceVersion(&version_), "vkEnumerateInstanceVersion");
  }
  version_ = std::min(version_, VK_API_VERSION_1_3);
  const VkApplicationInfo application{.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                      .apiVersion = version_};
  const VkInstanceCreateInfo info{.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                  .pApplicationInfo = &application};
  check(vkCreateInstance(&info, nullptr, &instance_), "vkCreateInstance");

  uint32_t count = 0;
  check(vkEnumeratePhysicalDevices(instance_, &count, nullptr), "vkEnumeratePhysicalDevices");
  std::vector<VkPhysicalDevice> gpus(count);
  check(vkEnumeratePhysicalDevices(instance_, &count, gpus.data()), "vkEnumeratePhysicalDevices");
  if (gpu_index >= count) {
    sample::fail("there is no GPU " + std::to_string(gpu_index));
  }
  gpu_ = gpus[gpu_index];
  VkPhysicalDeviceProperties properties;
  vkGetPhysicalDeviceProperties(gpu_, &properties);
  version_ = std::min(version_, properties.apiVersion);

  check(vkEnumerateDeviceExtensionProperties(gpu_, nullptr, &count, nullptr), "listing extensions");
  extensions_.resize(count);
  check(vkEnumerateDeviceExtensionProperties(gpu_, nullptr, &count, extensions_.data()),
        "listing extensions");
}

bool GpuProbe::has_extension(std::string_view name) const {
  return std::ranges::any_of(extensions_,
                             [&](const auto& each) { return name == each.extensionName; });
}

bool GpuProbe::has_queue(VkQueueFlags flags) const {
  uint32_t count = 0;
  vkGetPhysicalDeviceQueueFamilyProperties(gpu_, &count, nullptr);
  std::vector<VkQueueFamilyProperties> families(count);
  vkGetPhysicalDeviceQueueFamilyProperties(gpu_, &count, families.data());
  return std::ranges::any_of(families,
                             [&](const auto& each) { return (each.queueFlags & flags) == flags; });
}

sample::Options GpuProbe::choose(sample::Options options) const {
  for (const char* extension : options.device_extensions) {
    require(has_extension(extension), extension);
  }
  require(version_ >= options.api_version,
          "Vulkan 1." + std::to_string(VK_API_VERSION_MINOR(options.api_version)));
  options.queue_flags = (options.queue_flags & ~VK_QUEUE_GRAPHICS_BIT) | VK_QUEUE_COMPUTE_BIT;
  require(has_queue(options.queue_flags), "a compute queue for this kind of work");
  if (has_queue(options.queue_flags | VK_QUEUE_GRAPHICS_BIT)) {
    options.queue_flags |= VK_QUEUE_GRAPHICS_BIT;
  }
  options.gpu_index = gpu_index_;
  options.debug_names = false;
  return options;
}

}  // namespace workload
