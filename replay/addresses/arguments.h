// The arguments that Vulkan itself declares to be device addresses.
#pragma once

#include <functional>

#include "trace_format/codec/decoder.h"

namespace vkreel::trace {
class Trace;
}

namespace vkreel::addresses {

// Whether the command gives the program an address or a handle to put in its data.
bool returns_address(api::Command command);

// Whether the trace has a call to such a command.
bool has_addresses(const trace::Trace& trace);

// The buffer, acceleration structure or pipeline whose address or NV handle the call returns.
// 0 for any other call, and for one that returns shader group handles.
ObjectId addressed_object(api::Command command, const void* arguments);

// These two do not count what a pNext chain may hold.
bool takes_address(api::Command command);
bool takes_address_or_object(api::Command command);  // Other than the object that it is called on.

// The instance, device, queue or command buffer that a call is made on. Not for global commands.
inline ObjectId dispatcher_of(const void* arguments) {
  return codec::id_of(api::load<VkDevice>(arguments));
}

// For a command that creates one object from one info: calls visit(info, id), if it has both.
template <typename Arguments, typename Visit>
void if_created(const void* arguments, Visit visit) {
  const auto& [device, info, allocator, output, result] = api::as<Arguments>(arguments);
  if (info != nullptr && output != nullptr) {
    visit(*info, codec::id_of(*output));
  }
}

// Visits each address that is not null. It first sets to null the addresses that Vulkan ignores,
// and those that ask for capture-replay. The arguments must be as the decoder laid them out.
void for_each_address(api::Command command, void* arguments,
                      const std::function<void(uint64_t& address)>& visit);

// The geometries of a build, from pGeometries or ppGeometries. Some may be null.
std::vector<const VkAccelerationStructureGeometryKHR*> geometries_of(
    const VkAccelerationStructureBuildGeometryInfoKHR& info);

// One acceleration structure's part of a direct or an indirect build.
struct StructureBuild {
  VkAccelerationStructureBuildGeometryInfoKHR* info;
  std::vector<uint32_t> counts;   // Each geometry's primitives; their maximum in an indirect build.
  std::vector<uint32_t> offsets;  // Each geometry's primitiveOffset; empty in an indirect build.
};

// Empty unless the command builds KHR acceleration structures on the device.
std::vector<StructureBuild> builds_of(api::Command command, void* arguments);

}  // namespace vkreel::addresses
