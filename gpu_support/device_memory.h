// Choosing a memory type, and allocating from it.
#pragma once

#include "gpu_support/owned.h"
#include "vk_common/memory_binding.h"

namespace vkreel::gpu {

enum class MemoryUsage : uint8_t {
  DeviceOnly,  // Device-local, if possible.
  Mapped,      // Host-visible; coherent, if possible.
  Staging,     // Host-visible; cached, if possible, as the host reads all of it.
};

struct MemoryRequest {
  uint64_t size;
  uint32_t type_bits = UINT32_MAX;
  MemoryUsage usage = MemoryUsage::DeviceOnly;
  // The flags of a type that this stands in for. Protected and lazily allocated types are taken
  // only if they are asked for here.
  VkMemoryPropertyFlags resembles = 0;
  VkMemoryAllocateFlags flags = 0;
  const VkAllocationCallbacks* allocator = nullptr;
  bool is_cleared = false;  // As the program's memory is: see clear_new_memory.
};

struct DeviceMemory {
  Owned<VkDeviceMemory, api::Command::vkFreeMemory> handle;
  uint32_t type = 0;
  std::span<std::byte> bytes = {};  // All of it, unless it is only for the device.
};

// A bit for each type that has the flag.
uint32_t memory_types_with(const VkPhysicalDeviceMemoryProperties& memory,
                           VkMemoryPropertyFlags flag);

// The types that can serve, best first.
std::vector<uint32_t> rank_memory_types(const VkPhysicalDeviceMemoryProperties& memory,
                                        const MemoryRequest& request);

// Takes the best type whose heap has room. Throws Error.
DeviceMemory allocate_memory(const Device& device, const MemoryRequest& request);

// What the driver asks for that slot of the bind's object. A video session can only list all its
// slots, so its answer is the size that the bind states.
VkMemoryRequirements memory_requirements(const Device& device, const common::MemoryBind& bind);

// For the commands that take one query and fill in a VkMemoryRequirements2.
template <api::Command Which>
VkMemoryRequirements query_requirements(const Device& device, const auto& query) {
  auto answer = api::make<VkMemoryRequirements2>();
  device.call<Which>(&query, &answer);
  return answer.memoryRequirements;
}

VkMemoryRequirements structure_requirements(const Device& device,
                                            VkAccelerationStructureNV structure,
                                            VkAccelerationStructureMemoryRequirementsTypeNV type);

}  // namespace vkreel::gpu
