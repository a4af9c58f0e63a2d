// The arguments that Vulkan itself declares to be device addresses.
#pragma once

#include <functional>

#include "trace_format/api/access.h"

namespace vkreel::trace {
class Trace;
}

namespace vkreel::addresses {

// Whether the command gives the program an address or a handle to put in its data.
bool returns_address(api::Command command);
bool has_addresses(const trace::Trace& trace);

// Not counting what its chains may hold.
bool takes_address(api::Command command);

// Visits each that is not null. Those that Vulkan ignores are first set to null, as are requests
// for a certain address. The arguments must be as the decoder laid them out.
void for_each_address(api::Command command, void* arguments,
                      const std::function<void(uint64_t& address)>& visit);

// The geometries of a build, in whichever way they were given. Some may be null.
std::vector<const VkAccelerationStructureGeometryKHR*> geometries_of(
    const VkAccelerationStructureBuildGeometryInfoKHR& info);

// One structure's part of a direct or an indirect build.
struct StructureBuild {
  VkAccelerationStructureBuildGeometryInfoKHR* info;
  std::vector<uint32_t> counts;   // Of primitives, for each geometry; at most, if it is indirect.
  std::vector<uint32_t> offsets;  // None if it is indirect.
};

// None for any other command.
std::vector<StructureBuild> builds_of(api::Command command, void* arguments);

}  // namespace vkreel::addresses
