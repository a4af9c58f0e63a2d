// Capture-replay addresses: the flags with which a driver gives a buffer the same device address in
// a later run. The layer and the replayer must set them on the same objects.
//
// Each function returns a copy of the info with the flag added, or null if the flag does not apply
// to that object. An opaque address of 0 leaves the choice to the driver.
#pragma once

#include "trace_format/api/access.h"
#include "trace_format/codec/arena.h"

namespace vkreel::gpu {

const VkDeviceCreateInfo* with_capture_replay(const VkDeviceCreateInfo& info, codec::Arena& arena);
const VkBufferCreateInfo* with_capture_replay(const VkBufferCreateInfo& info,
                                              uint64_t opaque_address, codec::Arena& arena);
const VkMemoryAllocateInfo* with_capture_replay(const VkMemoryAllocateInfo& info,
                                                uint64_t opaque_address, codec::Arena& arena);
// A buffer's requirements may depend on the flag, so the query must have it too.
const VkDeviceBufferMemoryRequirements* with_capture_replay(
    const VkDeviceBufferMemoryRequirements& info, codec::Arena& arena);

// Not counting VK_EXT_buffer_device_address, which has a different capture-replay mechanism.
bool enables_addresses(const VkDeviceCreateInfo& info);

// Whether all that a program may do with such a device stays valid with the flags added.
bool allows_capture_replay(const VkDeviceCreateInfo& info);

}  // namespace vkreel::gpu
