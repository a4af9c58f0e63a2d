// A layer that makes a software driver behave like a discrete GPU, and aborts where such a GPU
// would go wrong. It serves one instance and one device at a time.
//
//   DISGUISE=wide|narrow     two GPUs that differ in everything; see layer.cpp
//   DISGUISE=subtle          the driver's own properties, but other alignments and pitches
//   DISGUISE_HIDE=NAMES      extensions and features to hide; "promoted" for all that a version has
//   DISGUISE_VERSION=1.N     the highest version of Vulkan
//   DISGUISE_INCOHERENT=1    buffers cannot be in coherent memory
//   DISGUISE_OUT_OF_DATE=N   every Nth acquire or present says that the swapchain is out of date
#pragma once

#include <string>
#include <vector>

#include "tests/layers/plumbing.h"
#include "trace_format/api/function_table.h"

namespace vkreel::test::disguise {

using enum api::Command;

struct Look {
  const char* name = nullptr;  // Null to keep the driver's properties, types and families.
  std::vector<VkQueueFamilyProperties> families;
  std::vector<VkMemoryType> types;
  uint32_t buffer_types = 1;
  uint32_t optimal_image_types = 1;
  uint64_t buffer_alignment = 1;
  uint64_t image_alignment = 1;
  uint64_t granularity = 1;
  uint64_t atom = 1;
  uint64_t pitch_alignment = 1;
  uint64_t first_row = 0;
  bool has_24_bit_depth = true;
};

const Look& look();

struct Below {
  PFN_vkGetInstanceProcAddr instance_lookup = nullptr;
  PFN_vkGetDeviceProcAddr device_lookup = nullptr;
  VkInstance instance = VK_NULL_HANDLE;
  VkDevice device = VK_NULL_HANDLE;
  api::FunctionTable instance_functions;
  api::FunctionTable functions;
};

Below& below();

template <api::Command Which, typename... Arguments>
auto next(Arguments... arguments) {
  return (api::describe(Which).level == api::Level::Device ? below().functions
                                                           : below().instance_functions)
      .template call<Which>(arguments...);
}

void insist(bool condition, const char* rule);
std::string_view variable(const char* name);

inline uint64_t round_up(uint64_t value, uint64_t step) { return (value + step - 1) / step * step; }

// Each part's own version of a command, or null.
PFN_vkVoidFunction memory_function(api::Command command);
PFN_vkVoidFunction queue_function(api::Command command);
PFN_vkVoidFunction swapchain_function(api::Command command);

// Linear images really lie elsewhere, and are kept in step around each batch.
void copy_rows_to_device();
void copy_rows_to_host();

void start_queues(const VkDeviceCreateInfo& info);
void stop_queues();
void signal_late(VkSemaphore semaphore, VkFence fence);
VkResult present_in_turn(VkQueue queue, const VkPresentInfoKHR& info);

}  // namespace vkreel::test::disguise
