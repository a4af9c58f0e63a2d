// Commands that build and copy acceleration structures.
#include "replay/addresses/recorder.h"

namespace vkreel::addresses {
namespace {

using enum api::Command;
using codec::id_of;
namespace args = api::args;

}  // namespace

void ActionRecorder::record_acceleration_structure(api::Command command, void* arguments) {
  const auto copy = [this](const auto* info) {
    if (info != nullptr) {
      add_write([from = id_of(info->src), to = id_of(info->dst)](DeviceSimulator& simulator) {
        simulator.copy_structure(from, to);
      });
    }
  };
  switch (command) {
    case vkCmdBuildAccelerationStructuresIndirectKHR:
    case vkCmdBuildAccelerationStructuresKHR:
      for (const StructureBuild& each : builds_of(command, arguments)) {
        build(each);
      }
      break;
    case vkCmdBuildAccelerationStructureNV: {
      const auto& call = api::as<args::vkCmdBuildAccelerationStructureNV>(arguments);
      if (call.pInfo != nullptr &&
          call.pInfo->type == VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_NV) {
        const DeviceSimulator::Instances instances{region(call.instanceData, call.instanceOffset),
                                                   call.pInfo->instanceCount, false, false};
        add_write([top = id_of(call.dst), instances](DeviceSimulator& simulator) {
          simulator.build(top, instances);
        });
      }
      break;
    }
    case vkCmdCopyAccelerationStructureKHR:
      copy(api::as<args::vkCmdCopyAccelerationStructureKHR>(arguments).pInfo);
      break;
    case vkCmdCopyAccelerationStructureNV:
      copy(&api::as<args::vkCmdCopyAccelerationStructureNV>(arguments));
      break;
    case vkCmdBuildClusterAccelerationStructureIndirectNV:
    case vkCmdBuildPartitionedAccelerationStructuresNV:
    case vkCmdCopyAccelerationStructureToMemoryKHR:
    case vkCmdCopyMemoryToAccelerationStructureKHR: use_all_addresses(command, arguments); break;
    default: break;
  }
}

void ActionRecorder::build(const StructureBuild& structure) {
  const auto geometries = geometries_of(*structure.info);
  for (size_t i = 0; i < geometries.size(); ++i) {
    const VkAccelerationStructureGeometryKHR* geometry = geometries[i];
    if (geometry != nullptr && geometry->geometryType == VK_GEOMETRY_TYPE_TRIANGLES_KHR) {
      for (const auto& data :
           {geometry->geometry.triangles.vertexData, geometry->geometry.triangles.indexData}) {
        classify(scanner_.region_at(data.deviceAddress), UINT64_MAX, CandidateUse::Data);
      }
    } else if (geometry != nullptr && geometry->geometryType == VK_GEOMETRY_TYPE_INSTANCES_KHR) {
      const auto& data = geometry->geometry.instances;
      const bool is_direct = !structure.offsets.empty();
      const DeviceSimulator::Instances instances{
          scanner_.region_at(data.data.deviceAddress).from(is_direct ? structure.offsets[i] : 0),
          is_direct ? structure.counts[i] : UINT32_MAX, data.arrayOfPointers != VK_FALSE,
          (structure.info->flags & VK_BUILD_ACCELERATION_STRUCTURE_MOTION_BIT_NV) != 0};
      add_write([top = id_of(structure.info->dstAccelerationStructure),
                 instances](DeviceSimulator& simulator) { simulator.build(top, instances); });
    }
  }
}

}  // namespace vkreel::addresses
