// The disguised GPU's memory. All of it is the driver's one type, in shared pages of which the
// device and the host each have their own view. Where it is not coherent, the host sees a copy.
#pragma once

#include <mutex>

#include "tests/layers/disguise/pages.h"
#include "trace_format/api/access.h"

namespace vkreel::test::disguise {

struct Allocation {
  VkDevice device;
  uint32_t type;
  uint64_t size;
  bool is_capture_replay;
  bool is_host_import;
  VkDeviceMemory for_binding = VK_NULL_HANDLE;  // Non-sparse resources are bound to this.
  std::byte* data = nullptr;                    // What the device sees.
  Pages device_view = {};                       // Empty if `data` is the driver's mapping.
  Pages cache = {};
  Pages host_view = {};
  bool is_mapped = false;
};

// This lock guards the allocations and the resources.
std::unique_lock<std::recursive_mutex> lock_memory();

Allocation& allocation_of(VkDeviceMemory memory);

uint64_t allocated_in_heap(uint32_t heap);

// Returns the error for a failure to get pages at this opaque capture address, or at any if it is
// 0.
inline VkResult placement_error(uint64_t wanted) {
  return wanted != 0 ? VK_ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS : VK_ERROR_OUT_OF_DEVICE_MEMORY;
}

}  // namespace vkreel::test::disguise
