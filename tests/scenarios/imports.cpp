// Programs that share memory, fences and semaphores with something that the trace does not see.
#include <dlfcn.h>

#include <algorithm>

#include "tests/scenarios/external_memory.h"

using sample::check;
using scenario::require;
using scenario::verify;

namespace {

sample::Options sharing(const char* extension) { return {.device_extensions = {extension}}; }

// The device copies from the imported memory, which is changed from outside each time.
void read_imported(const sample::Gpu& gpu, const scenario::SharedMemory& imported) {
  VkDeviceMemory memory = imported.handle;
  VkBuffer buffer = scenario::create_external_buffer(gpu, imported.handle_type, 64);
  check(vkBindBufferMemory(gpu.device, buffer, memory, 0), "vkBindBufferMemory");
  const sample::Buffer result = gpu.create_buffer(64, scenario::kEveryUsage);
  for (uint32_t round = 1; round <= 3; ++round) {
    imported.words[round] = 100 * round;
    scenario::run(gpu, [&](VkCommandBuffer commands) {
      scenario::copy(commands, buffer, result.handle, {0, 0, 64});
    });
    verify(result.as<uint32_t>()[0] == 11 && result.as<uint32_t>()[round] == 100 * round,
           "what was written outside");
    void* data = nullptr;
    check(vkMapMemory(gpu.device, memory, 0, 64, 0, &data), "vkMapMemory");
    vkUnmapMemory(gpu.device, memory);
  }
  gpu.destroy(result);
  vkDestroyBuffer(gpu.device, buffer, nullptr);
  vkFreeMemory(gpu.device, memory, nullptr);
}

void submit_between(const sample::Gpu& gpu, VkSemaphore wait, VkCommandBuffer commands,
                    VkSemaphore signal) {
  const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
  const VkSubmitInfo info{VK_STRUCTURE_TYPE_SUBMIT_INFO,
                          nullptr,
                          wait != VK_NULL_HANDLE ? 1U : 0U,
                          &wait,
                          &stage,
                          1,
                          &commands,
                          signal != VK_NULL_HANDLE ? 1U : 0U,
                          &signal};
  check(vkQueueSubmit(gpu.queue, 1, &info, VK_NULL_HANDLE), "vkQueueSubmit");
}

}  // namespace

SCENARIO(imports_a_pointer) {
  const sample::Gpu gpu(sharing(VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME));
  const scenario::SharedMemory pages =
      scenario::import_pages(gpu, gpu.memory_types(sample::kMappable));
  pages.words[0] = 11;
  read_imported(gpu, pages);
}

SCENARIO(imports_a_file) {
  const sample::Gpu gpu(sharing(VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME));
  const scenario::SharedMemory exported = scenario::allocate_exportable(gpu);
  exported.words[0] = 11;
  read_imported(gpu,
                scenario::import_file(gpu, scenario::export_file(gpu, exported.handle), exported));
  vkFreeMemory(gpu.device, exported.handle, nullptr);
}

// One semaphore is only ever signalled, and the other only ever waited for.
SCENARIO(imports_a_semaphore) {
  constexpr auto kType = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT;
  const sample::Gpu gpu(sharing(VK_KHR_EXTERNAL_SEMAPHORE_FD_EXTENSION_NAME));
  const VkPhysicalDeviceExternalSemaphoreInfo question{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_SEMAPHORE_INFO, nullptr, kType};
  VkExternalSemaphoreProperties answer{VK_STRUCTURE_TYPE_EXTERNAL_SEMAPHORE_PROPERTIES};
  vkGetPhysicalDeviceExternalSemaphoreProperties(gpu.physical_device, &question, &answer);
  constexpr VkExternalSemaphoreFeatureFlags kBothWays =
      VK_EXTERNAL_SEMAPHORE_FEATURE_EXPORTABLE_BIT | VK_EXTERNAL_SEMAPHORE_FEATURE_IMPORTABLE_BIT;
  sample::require_support((answer.externalSemaphoreFeatures & kBothWays) == kBothWays,
                          "semaphores that are shared as opaque files");
  const VkExportSemaphoreCreateInfo exported{VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO,
                                             nullptr, kType};
  const VkSemaphoreCreateInfo info{VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &exported};
  VkSemaphoreGetFdInfoKHR get{VK_STRUCTURE_TYPE_SEMAPHORE_GET_FD_INFO_KHR, nullptr, VK_NULL_HANDLE,
                              kType};
  check(vkCreateSemaphore(gpu.device, &info, nullptr, &get.semaphore), "vkCreateSemaphore");
  VkImportSemaphoreFdInfoKHR import{VK_STRUCTURE_TYPE_IMPORT_SEMAPHORE_FD_INFO_KHR, nullptr,
                                    gpu.create_semaphore(), 0, kType};
  check(DEVICE_FUNCTION(gpu, vkGetSemaphoreFdKHR)(gpu.device, &get, &import.fd),
        "vkGetSemaphoreFdKHR");
  check(DEVICE_FUNCTION(gpu, vkImportSemaphoreFdKHR)(gpu.device, &import),
        "vkImportSemaphoreFdKHR");
  const sample::Buffer buffer = gpu.create_buffer(8, scenario::kEveryUsage);
  for (uint32_t round = 1; round <= 3; ++round) {
    submit_between(gpu, VK_NULL_HANDLE, gpu.record([&](VkCommandBuffer commands) {
      vkCmdFillBuffer(commands, buffer.handle, 0, 4, round);
    }),
                   get.semaphore);
    submit_between(gpu, import.semaphore, gpu.record([&](VkCommandBuffer commands) {
      scenario::copy(commands, buffer.handle, buffer.handle, {0, 4, 4});
    }),
                   VK_NULL_HANDLE);
    vkQueueWaitIdle(gpu.queue);
  }
  gpu.destroy(buffer);
  vkDestroySemaphore(gpu.device, import.semaphore, nullptr);
  vkDestroySemaphore(gpu.device, get.semaphore, nullptr);
}

// The file -1 stands for a fence that has been signalled.
SCENARIO(imports_a_fence) {
  const sample::Gpu gpu(sharing(VK_KHR_EXTERNAL_FENCE_FD_EXTENSION_NAME));
  const VkPhysicalDeviceExternalFenceInfo question{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_FENCE_INFO, nullptr,
      VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT};
  VkExternalFenceProperties answer{VK_STRUCTURE_TYPE_EXTERNAL_FENCE_PROPERTIES};
  vkGetPhysicalDeviceExternalFenceProperties(gpu.physical_device, &question, &answer);
  sample::require_support(
      (answer.externalFenceFeatures & VK_EXTERNAL_FENCE_FEATURE_IMPORTABLE_BIT) != 0,
      "fences that are imported from sync files");
  const VkImportFenceFdInfoKHR import{VK_STRUCTURE_TYPE_IMPORT_FENCE_FD_INFO_KHR,
                                      nullptr,
                                      gpu.create_fence(),
                                      VK_FENCE_IMPORT_TEMPORARY_BIT,
                                      question.handleType,
                                      -1};
  check(DEVICE_FUNCTION(gpu, vkImportFenceFdKHR)(gpu.device, &import), "vkImportFenceFdKHR");
  gpu.wait(import.fence);
  vkDestroyFence(gpu.device, import.fence, nullptr);
}

// The argument is the driver's library.
SCENARIO(opens_the_driver, .examples = {{"libvulkan_lvp.so"}}, .driver = scenario::Driver::None) {
  const auto lookup = reinterpret_cast<PFN_vkGetInstanceProcAddr>(
      dlsym(dlopen(arguments[0], RTLD_NOW), "vk_icdGetInstanceProcAddr"));
  require(lookup != nullptr, "a driver");
  const VkInstanceCreateInfo info{VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
  VkInstance instance = VK_NULL_HANDLE;
  check(reinterpret_cast<PFN_vkCreateInstance>(lookup(nullptr, "vkCreateInstance"))(&info, nullptr,
                                                                                    &instance),
        "vkCreateInstance");
}
