// A layer that sits under vkreel's and plays the driver's part in a test. It serves one instance
// and one device at a time.
//
//   TEST_LAYER_ABORT, TEST_LAYER_HANG, TEST_LAYER_FAIL, TEST_LAYER_DROP = a command's name
//   TEST_LAYER_MISCOMPUTE=1    fills write one too much, and uploads 4 texels wide are lost
//   TEST_LAYER_ONLY_IN=WORD    those five act only in a process with that argument, like "replay"
//   TEST_LAYER_HUNG=FILE       is created once that command hangs
//   TEST_LAYER_NO_GRAPHICS=1   no queue family says that it can draw
//   TEST_LAYER_OLD=1           the GPU says that it has Vulkan 1.0 and no extension
//   TEST_LAYER_KEEP=1          nothing of a device is destroyed or freed, so faults do no harm
//   TEST_LAYER_SAME_HANDLES=1  all samplers share a handle, and all swapchains their images'
//   TEST_LAYER_SNAPSHOTS=FILE  a line of all mapped bytes, in hex, at each submit, signal and idle
//   TEST_LAYER_HELPER=FILE     starts a process that would outlive this one, and creates the file
//   TEST_LAYER_FICKLE=N        other addresses, handles and sizes on each run; see fickle/fickle.h
#include <fcntl.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <map>
#include <mutex>
#include <utility>

#include "base/text.h"
#include "tests/layers/fickle/fickle.h"
#include "tests/layers/plumbing.h"

namespace vkreel::test {
namespace {

using enum api::Command;

struct Mapping {
  uint64_t order;
  uint64_t size;
  std::span<const std::byte> bytes;
};

struct Driver : NextLayer {
  PFN_vkGetPhysicalDeviceFeatures2 get_features = nullptr;
  PFN_vkGetPhysicalDeviceProperties2 get_properties = nullptr;
  PFN_vkGetPhysicalDeviceProperties get_core_properties = nullptr;
  PFN_vkGetPhysicalDeviceQueueFamilyProperties get_families = nullptr;
  std::mutex mutex;
  std::map<VkDeviceMemory, Mapping> memory;
  uint64_t allocations = 0;
  VkSampler sampler = VK_NULL_HANDLE;
  int sampler_users = 0;
};

Driver& driver() {
  static auto* const state = new Driver;
  return *state;
}

bool is_set(const char* variable, std::string_view value = "1") {
  const char* found = std::getenv(variable);
  return found != nullptr && found == value;
}

bool has_argument(std::string_view word) {
  std::ifstream arguments("/proc/self/cmdline");
  for (std::string each; std::getline(arguments, each, '\0');) {
    if (each == word) {
      return true;
    }
  }
  return false;
}

bool has_fault(const char* variable, std::string_view value = "1") {
  const char* word = std::getenv("TEST_LAYER_ONLY_IN");
  return is_set(variable, value) && (word == nullptr || has_argument(word));
}

void snapshot(const char* moment) {
  const char* path = std::getenv("TEST_LAYER_SNAPSHOTS");
  if (path == nullptr) {
    return;
  }
  const std::scoped_lock lock(driver().mutex);
  std::map<uint64_t, std::string> in_order;
  for (const auto& [handle, mapping] : driver().memory) {
    in_order[mapping.order] = hex_digits(mapping.bytes);
  }
  std::ofstream out(path, std::ios::app);
  out << moment;
  for (const auto& [order, digits] : in_order) {
    out << ' ' << digits;
  }
  out << '\n';
}

template <api::Command Which, typename Result, typename... Parameters>
Result pass(Parameters... arguments) {
  const std::string_view name = api::describe(Which).name;
  if (has_fault("TEST_LAYER_ABORT", name)) {
    std::abort();
  }
  while (has_fault("TEST_LAYER_HANG", name)) {
    if (const char* path = std::getenv("TEST_LAYER_HUNG")) {
      close(creat(path, 0600));
    }
    pause();
  }
  if constexpr (std::is_same_v<Result, VkResult>) {
    if (has_fault("TEST_LAYER_FAIL", name)) {
      return VK_ERROR_DEVICE_LOST;
    }
  }
  return has_fault("TEST_LAYER_DROP", name) ? Result()
                                            : driver().functions.call<Which>(arguments...);
}

template <api::Command Which, typename Result, typename... Parameters>
PFN_vkVoidFunction passing(Result (* /*signature*/)(Parameters...)) {
  return reinterpret_cast<PFN_vkVoidFunction>(&pass<Which, Result, Parameters...>);
}

VkResult submit(VkQueue queue, uint32_t count, const VkSubmitInfo* batches, VkFence fence) {
  if (count > 0 && batches->commandBufferCount > 0) {
    snapshot("submit");
  }
  return pass<vkQueueSubmit, VkResult>(queue, count, batches, fence);
}

VkResult signal_semaphore(VkDevice device, const VkSemaphoreSignalInfo* info) {
  snapshot("signal");
  return pass<vkSignalSemaphore, VkResult>(device, info);
}

VkResult set_event(VkDevice device, VkEvent event) {
  snapshot("signal");
  return pass<vkSetEvent, VkResult>(device, event);
}

VkResult wait_idle(VkQueue queue) {
  const VkResult result = pass<vkQueueWaitIdle, VkResult>(queue);
  snapshot("idle");
  return result;
}

VkResult allocate(VkDevice device, const VkMemoryAllocateInfo* info,
                  const VkAllocationCallbacks* allocator, VkDeviceMemory* memory) {
  const VkResult result = pass<vkAllocateMemory, VkResult>(device, info, allocator, memory);
  const std::scoped_lock lock(driver().mutex);
  if (result == VK_SUCCESS) {
    driver().memory[*memory] = {++driver().allocations, info->allocationSize, {}};
  }
  return result;
}

void free_memory(VkDevice device, VkDeviceMemory memory, const VkAllocationCallbacks* allocator) {
  const std::scoped_lock lock(driver().mutex);
  driver().memory.erase(memory);
  pass<vkFreeMemory, void>(device, memory, allocator);
}

VkResult map(VkDevice device, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize size,
             VkMemoryMapFlags flags, void** data) {
  const VkResult result = pass<vkMapMemory, VkResult>(device, memory, offset, size, flags, data);
  const std::scoped_lock lock(driver().mutex);
  Mapping& mapping = driver().memory[memory];
  mapping.bytes = {static_cast<const std::byte*>(*data), std::min(size, mapping.size - offset)};
  return result;
}

void unmap(VkDevice device, VkDeviceMemory memory) {
  const std::scoped_lock lock(driver().mutex);
  driver().memory[memory].bytes = {};
  pass<vkUnmapMemory, void>(device, memory);
}

void fill(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset, VkDeviceSize size,
          uint32_t data) {
  pass<vkCmdFillBuffer, void>(commands, buffer, offset, size,
                              data + (has_fault("TEST_LAYER_MISCOMPUTE") ? 1 : 0));
}

void upload_texels(VkCommandBuffer commands, VkBuffer buffer, VkImage image, VkImageLayout layout,
                   uint32_t count, const VkBufferImageCopy* regions) {
  if (!has_fault("TEST_LAYER_MISCOMPUTE") || regions->imageExtent.width != 4) {
    pass<vkCmdCopyBufferToImage, void>(commands, buffer, image, layout, count, regions);
  }
}

VkResult create_sampler(VkDevice device, const VkSamplerCreateInfo* info,
                        const VkAllocationCallbacks* /*allocator*/, VkSampler* sampler) {
  const VkResult result =
      driver().sampler_users++ == 0
          ? pass<vkCreateSampler, VkResult>(device, info, nullptr, &driver().sampler)
          : VK_SUCCESS;
  *sampler = driver().sampler;
  return result;
}

void destroy_sampler(VkDevice device, VkSampler sampler,
                     const VkAllocationCallbacks* /*allocator*/) {
  if (--driver().sampler_users == 0) {
    pass<vkDestroySampler, void>(device, sampler, nullptr);
  }
}

// This is safe only on a driver that never dereferences an image handle.
VkResult get_images(VkDevice /*device*/, VkSwapchainKHR /*swapchain*/, uint32_t* count,
                    VkImage* images) {
  *count = 2;
  for (uint32_t i = 0; images != nullptr && i < *count; ++i) {
    images[i] = api::make_handle<VkImage>(0x1A6E00 + i);
  }
  return VK_SUCCESS;
}

// Starts a helper process, as some drivers do to compile shaders.
void start_helper(const char* path) {
  if (path != nullptr && fork() == 0) {
    setsid();
    close(creat(path, 0600));
    execlp("sleep", "sleep", "100", nullptr);
    _exit(EXIT_FAILURE);
  }
}

uint64_t fickle_run() {
  const char* run = std::getenv("TEST_LAYER_FICKLE");
  return run != nullptr ? std::strtoull(run, nullptr, 10) : 0;
}

void get_fickle_features(VkPhysicalDevice gpu, VkPhysicalDeviceFeatures2* features) {
  driver().get_features(gpu, features);
  fickle::change_features(*features);
  fickle::offer_generated_commands(*features);
}

void get_fickle_properties(VkPhysicalDevice gpu, VkPhysicalDeviceProperties2* properties) {
  driver().get_properties(gpu, properties);
  fickle::change_properties(*properties);
}

void get_families_without_graphics(VkPhysicalDevice gpu, uint32_t* count,
                                   VkQueueFamilyProperties* families) {
  driver().get_families(gpu, count, families);
  for (uint32_t i = 0; families != nullptr && i < *count; ++i) {
    families[i].queueFlags &= ~VK_QUEUE_GRAPHICS_BIT;
  }
}

void get_old_properties(VkPhysicalDevice gpu, VkPhysicalDeviceProperties* properties) {
  driver().get_core_properties(gpu, properties);
  properties->apiVersion = VK_API_VERSION_1_0;
}

VkResult list_no_extensions(VkPhysicalDevice /*gpu*/, const char* /*layer*/, uint32_t* count,
                            VkExtensionProperties* /*extensions*/) {
  *count = 0;
  return VK_SUCCESS;
}

VkResult create_instance(const VkInstanceCreateInfo* info, const VkAllocationCallbacks* allocator,
                         VkInstance* instance) {
  const VkResult result = driver().create_instance(info, allocator, instance);
  start_helper(std::getenv("TEST_LAYER_HELPER"));
  if (result == VK_SUCCESS) {
    driver().get_features = driver().instance_function<PFN_vkGetPhysicalDeviceFeatures2>(
        "vkGetPhysicalDeviceFeatures2");
    driver().get_properties = driver().instance_function<PFN_vkGetPhysicalDeviceProperties2>(
        "vkGetPhysicalDeviceProperties2");
    driver().get_core_properties = driver().instance_function<PFN_vkGetPhysicalDeviceProperties>(
        "vkGetPhysicalDeviceProperties");
    driver().get_families =
        driver().instance_function<PFN_vkGetPhysicalDeviceQueueFamilyProperties>(
            "vkGetPhysicalDeviceQueueFamilyProperties");
  }
  fickle::state().driver = &driver().functions;
  fickle::state().run = fickle_run();
  return result;
}

VkResult create_device(VkPhysicalDevice gpu, const VkDeviceCreateInfo* info,
                       const VkAllocationCallbacks* allocator, VkDevice* device) {
  return driver().create_device(gpu, info, allocator, device);
}

PFN_vkVoidFunction own_function(api::Command command) {
  const bool destroys = api::describe(command).destroys() && command != vkDestroyDevice &&
                        command != vkDestroySwapchainKHR;
  if (is_set("TEST_LAYER_KEEP") && (destroys || command == vkResetDescriptorPool)) {
    return erased(+[] { return VK_SUCCESS; });
  }
  for (const auto find :
       {fickle::memory_function, fickle::ray_function, fickle::generating_function}) {
    if (fickle_run() != 0 && find(command) != nullptr) {
      return find(command);
    }
  }
  const bool same_handles = is_set("TEST_LAYER_SAME_HANDLES");
  switch (command) {
    case vkQueueSubmit: return erased(submit);
    case vkSignalSemaphore: return erased(signal_semaphore);
    case vkSetEvent: return erased(set_event);
    case vkQueueWaitIdle: return erased(wait_idle);
    case vkAllocateMemory: return erased(allocate);
    case vkFreeMemory: return erased(free_memory);
    case vkMapMemory: return erased(map);
    case vkUnmapMemory: return erased(unmap);
    case vkCreateSampler: return same_handles ? erased(create_sampler) : nullptr;
    case vkDestroySampler: return same_handles ? erased(destroy_sampler) : nullptr;
    case vkGetSwapchainImagesKHR: return same_handles ? erased(get_images) : nullptr;
    case vkCmdDispatch: return passing<vkCmdDispatch>(PFN_vkCmdDispatch{});
    case vkCmdDraw: return passing<vkCmdDraw>(PFN_vkCmdDraw{});
    case vkCmdFillBuffer: return erased(fill);
    case vkCmdCopyBufferToImage: return erased(upload_texels);
    case vkCmdPipelineBarrier: return passing<vkCmdPipelineBarrier>(PFN_vkCmdPipelineBarrier{});
    case vkCmdCopyBufferToImage2:
      return passing<vkCmdCopyBufferToImage2>(PFN_vkCmdCopyBufferToImage2{});
    case vkCreateComputePipelines:
      return passing<vkCreateComputePipelines>(PFN_vkCreateComputePipelines{});
    case vkDeviceWaitIdle: return passing<vkDeviceWaitIdle>(PFN_vkDeviceWaitIdle{});
    case vkDestroyBuffer: return passing<vkDestroyBuffer>(PFN_vkDestroyBuffer{});
    default: return nullptr;
  }
}

PFN_vkVoidFunction device_lookup(VkDevice device, const char* name) {
  return driver().offer(device, name, own_function);
}

PFN_vkVoidFunction instance_lookup(VkInstance instance, const char* name) {
  const std::string_view wanted = name;
  if (fickle_run() != 0 && wanted.starts_with("vkGetPhysicalDeviceFeatures2")) {
    return erased(get_fickle_features);
  }
  if (fickle_run() != 0 && wanted.starts_with("vkGetPhysicalDeviceProperties2")) {
    return erased(get_fickle_properties);
  }
  if (is_set("TEST_LAYER_NO_GRAPHICS") && wanted == "vkGetPhysicalDeviceQueueFamilyProperties") {
    return erased(get_families_without_graphics);
  }
  if (is_set("TEST_LAYER_OLD") && wanted == "vkGetPhysicalDeviceProperties") {
    return erased(get_old_properties);
  }
  if (is_set("TEST_LAYER_OLD") && wanted == "vkEnumerateDeviceExtensionProperties") {
    return erased(list_no_extensions);
  }
  return driver().instance_lookup(instance, name);
}

}  // namespace

const Layer kLayer{create_instance, create_device, instance_lookup, device_lookup};

}  // namespace vkreel::test
