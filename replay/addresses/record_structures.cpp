// Commands that build and copy acceleration structures.
#include "replay/addresses/arguments.h"
#include "replay/addresses/recorder.h"

namespace vkreel::addresses {
namespace {

using enum api::Command;
using codec::id_of;
namespace args = api::args;

class StructureRecorder : ActionRecorder {
 public:
  explicit StructureRecorder(const ActionRecorder& recorder) : ActionRecorder(recorder) {}

  bool record() {
    switch (command_) {
      case vkCmdBuildAccelerationStructuresIndirectKHR:
      case vkCmdBuildAccelerationStructuresKHR:
        for (const StructureBuild& each : builds_of(command_, arguments_)) {
          build(each);
        }
        break;
      case vkCmdBuildAccelerationStructureNV: {
        const auto& call = get<args::vkCmdBuildAccelerationStructureNV>();
        if (call.pInfo != nullptr &&
            call.pInfo->type == VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_NV) {
          build(id_of(call.dst), {region(call.instanceData, call.instanceOffset),
                                  call.pInfo->instanceCount, false, false});
        }
        break;
      }
      case vkCmdCopyAccelerationStructureKHR:
        for (const auto& info : one(get<args::vkCmdCopyAccelerationStructureKHR>().pInfo)) {
          copy_structure(info);
        }
        break;
      case vkCmdCopyAccelerationStructureNV:
        copy_structure(get<args::vkCmdCopyAccelerationStructureNV>());
        break;
      default: return false;
    }
    return true;
  }

 private:
  void build(const StructureBuild& each) {
    const auto geometries = geometries_of(*each.info);
    for (size_t i = 0; i < geometries.size(); ++i) {
      const VkAccelerationStructureGeometryKHR* geometry = geometries[i];
      if (geometry != nullptr && geometry->geometryType == VK_GEOMETRY_TYPE_TRIANGLES_KHR) {
        for (const auto& data :
             {geometry->geometry.triangles.vertexData, geometry->geometry.triangles.indexData}) {
          read_as_data(scanner_.region_at(data.deviceAddress), UINT64_MAX, CandidateUse::Data);
        }
      } else if (geometry != nullptr && geometry->geometryType == VK_GEOMETRY_TYPE_INSTANCES_KHR) {
        const auto& data = geometry->geometry.instances;
        const bool is_direct = !each.offsets.empty();
        build(id_of(each.info->dstAccelerationStructure),
              {scanner_.region_at(data.data.deviceAddress).from(is_direct ? each.offsets[i] : 0),
               is_direct ? each.counts[i] : UINT32_MAX, data.arrayOfPointers != VK_FALSE,
               (each.info->flags & VK_BUILD_ACCELERATION_STRUCTURE_MOTION_BIT_NV) != 0});
      }
    }
  }

  void build(ObjectId top, const DeviceSimulator::Instances& instances) {
    add_write([=](DeviceSimulator& work) { work.build(top, instances); });
  }

  void copy_structure(const auto& info) {
    add_write([from = id_of(info.src), to = id_of(info.dst)](DeviceSimulator& work) {
      work.copy_structure(from, to);
    });
  }
};

}  // namespace

bool record_acceleration_structure(const ActionRecorder& recorder) {
  return StructureRecorder(recorder).record();
}

}  // namespace vkreel::addresses
