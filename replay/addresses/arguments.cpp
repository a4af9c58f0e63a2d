#include "replay/addresses/arguments.h"

#include "trace_format/api/command_set.h"
#include "trace_format/codec/arena.h"
#include "trace_format/codec/walk.h"
#include "trace_format/container/trace.h"
#include "trace_format/limits.h"

namespace vkreel::addresses {
namespace {

using enum api::Command;
using codec::if_is;
namespace args = api::args;

// Looks into nested structs, but not into pNext chains.
bool has_input(std::span<const api::Field> fields, api::Kind kind, size_t depth = 0) {
  return depth < limits::kNesting &&
         std::ranges::any_of(
             fields,
             [&](const api::Field& field) {
               return (field.kind == kind && !field.output) ||
                      (field.kind == api::Kind::Struct &&
                       has_input(api::structs[field.type].fields, kind, depth + 1));
             });
}

template <typename... Ranges>
void clear_if_empty(const api::StructInfo& type, void* value) {
  const auto clear = [](auto* range) {
    if (range != nullptr && range->size == 0) {
      api::store(range, uint64_t{0});
    }
  };
  (clear(if_is<Ranges>(type, value)), ...);
}

class AddressCollector : public codec::Visitor {
 public:
  void visit_field(const api::Field& field, std::span<std::byte> elements) override {
    for (size_t at = 0; field.kind == api::Kind::DeviceAddress && at < elements.size();
         at += sizeof(uint64_t)) {
      found.push_back(reinterpret_cast<uint64_t*>(&elements[at]));
    }
  }

  void visit_struct(const api::StructInfo& type, void* value) override {
    if (found.empty()) {
      return;
    }
    clear_if_empty<VkDeviceAddressRangeKHR, VkStridedDeviceAddressRangeKHR,
                   VkStridedDeviceAddressRegionKHR>(type, value);
    clear_unused_indices<VkAccelerationStructureGeometryTrianglesDataKHR>(type, value);
    clear_unused_indices<VkAccelerationStructureGeometrySpheresDataNV>(type, value);
    clear_unused_indices<VkAccelerationStructureGeometryLinearSweptSpheresDataNV>(type, value);
    if (auto* structure = if_is<VkAccelerationStructureCreateInfoKHR>(type, value)) {
      structure->deviceAddress = 0;
    } else if (auto* micromap = if_is<VkMicromapCreateInfoEXT>(type, value)) {
      micromap->deviceAddress = 0;
    } else if (auto* buffer = if_is<VkBufferDeviceAddressCreateInfoEXT>(type, value)) {
      buffer->deviceAddress = 0;
    } else if (auto* pipeline = if_is<VkComputePipelineIndirectBufferInfoNV>(type, value)) {
      pipeline->pipelineDeviceAddressCaptureReplay = 0;
    } else if (auto* generated = if_is<VkGeneratedCommandsInfoEXT>(type, value)) {
      generated->preprocessAddress =
          generated->preprocessSize != 0 ? generated->preprocessAddress : 0;
    }
  }

  std::vector<uint64_t*> found;

 private:
  template <typename Geometry>
  static void clear_unused_indices(const api::StructInfo& type, void* value) {
    if (auto* geometry = if_is<Geometry>(type, value);
        geometry != nullptr && geometry->indexType == VK_INDEX_TYPE_NONE_KHR) {
      geometry->indexData.deviceAddress = 0;
    }
  }
};

template <typename Arguments, typename Row, typename Take>
std::vector<StructureBuild> gather_builds(void* arguments, const Row* const* Arguments::* rows,
                                          Take take) {
  const auto& call = api::as<Arguments>(arguments);
  std::vector<StructureBuild> builds;
  for (const auto& info : api::items(call.pInfos, call.infoCount)) {
    const size_t index = builds.size();
    StructureBuild& build = builds.emplace_back(
        StructureBuild{const_cast<VkAccelerationStructureBuildGeometryInfoKHR*>(&info), {}, {}});
    const Row* row = call.*rows != nullptr ? (call.*rows)[index] : nullptr;
    for (const Row& each : api::items(row, codec::Arena::count_of(row))) {
      take(build, each);
    }
    build.counts.resize(geometries_of(info).size());
    build.offsets.resize(build.offsets.empty() ? 0 : build.counts.size());
  }
  return builds;
}

}  // namespace

bool returns_address(api::Command command) {
  const api::CommandInfo& info = api::describe(command);
  return (info.result != nullptr && info.result->kind == api::Kind::DeviceAddress) ||
         info.canonical == vkGetRayTracingShaderGroupHandlesKHR ||
         info.canonical == vkGetAccelerationStructureHandleNV;
}

bool has_addresses(const trace::Trace& trace) { return trace.has_call_to(returns_address); }

ObjectId addressed_object(api::Command command, const void* arguments) {
  const auto member = [](const auto* info, auto handle) {
    return info != nullptr ? codec::id_of(info->*handle) : 0;
  };
  switch (api::describe(command).canonical) {
    case vkGetBufferDeviceAddress:
      return member(api::as<args::vkGetBufferDeviceAddress>(arguments).pInfo,
                    &VkBufferDeviceAddressInfo::buffer);
    case vkGetAccelerationStructureDeviceAddressKHR:
      return member(api::as<args::vkGetAccelerationStructureDeviceAddressKHR>(arguments).pInfo,
                    &VkAccelerationStructureDeviceAddressInfoKHR::accelerationStructure);
    case vkGetAccelerationStructureHandleNV:
      return codec::id_of(
          api::as<args::vkGetAccelerationStructureHandleNV>(arguments).accelerationStructure);
    case vkGetPipelineIndirectDeviceAddressNV:
      return member(api::as<args::vkGetPipelineIndirectDeviceAddressNV>(arguments).pInfo,
                    &VkPipelineIndirectDeviceAddressInfoNV::pipeline);
    default: return 0;
  }
}

bool takes_address(api::Command command) {
  static const api::CommandSet commands([](const api::CommandInfo& info) {
    return has_input(api::structs[info.arguments].fields, api::Kind::DeviceAddress);
  });
  return commands.contains(command);
}

bool takes_address_or_object(api::Command command) {
  static const api::CommandSet commands([](const api::CommandInfo& info) {
    const auto fields = api::structs[info.arguments].fields.subspan(1);
    return has_input(fields, api::Kind::DeviceAddress) || has_input(fields, api::Kind::Handle);
  });
  return commands.contains(command);
}

void for_each_address(api::Command command, void* arguments,
                      const std::function<void(uint64_t& address)>& visit) {
  for (const StructureBuild& build : builds_of(command, arguments)) {
    const auto geometries = geometries_of(*build.info);
    for (size_t i = 0; i < geometries.size(); ++i) {
      AddressCollector unused;
      if (build.counts[i] == 0 && geometries[i] != nullptr) {
        codec::walk(api::describe<VkAccelerationStructureGeometryKHR>(),
                    const_cast<VkAccelerationStructureGeometryKHR*>(geometries[i]), unused);
      }
      for (uint64_t* address : unused.found) {
        *address = 0;
      }
    }
  }
  AddressCollector collector;
  codec::walk(api::arguments_of(command), arguments, collector);
  for (uint64_t* address : collector.found) {
    if (*address != 0) {
      visit(*address);
    }
  }
}

std::vector<const VkAccelerationStructureGeometryKHR*> geometries_of(
    const VkAccelerationStructureBuildGeometryInfoKHR& info) {
  const auto rows = api::items(info.ppGeometries, info.geometryCount);
  std::vector<const VkAccelerationStructureGeometryKHR*> geometries;
  for (const auto& geometry : api::items(info.pGeometries, info.geometryCount)) {
    geometries.push_back(&geometry);
  }
  return geometries.empty() ? std::vector(rows.begin(), rows.end()) : geometries;
}

std::vector<StructureBuild> builds_of(api::Command command, void* arguments) {
  if (command == vkCmdBuildAccelerationStructuresKHR) {
    return gather_builds(
        arguments, &args::vkCmdBuildAccelerationStructuresKHR::ppBuildRangeInfos,
        [](StructureBuild& build, const VkAccelerationStructureBuildRangeInfoKHR& range) {
          build.counts.push_back(range.primitiveCount);
          build.offsets.push_back(range.primitiveOffset);
        });
  }
  if (command == vkCmdBuildAccelerationStructuresIndirectKHR) {
    return gather_builds(
        arguments, &args::vkCmdBuildAccelerationStructuresIndirectKHR::ppMaxPrimitiveCounts,
        [](StructureBuild& build, uint32_t count) { build.counts.push_back(count); });
  }
  return {};
}

}  // namespace vkreel::addresses
