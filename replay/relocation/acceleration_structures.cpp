#include "replay/relocation/acceleration_structures.h"

#include <fmt/format.h>

#include "replay/portability/memory_layout.h"
#include "replay/relocation/ray_tracing_properties.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
namespace args = api::args;

constexpr VkFlags64 kStructureUsage = VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR |
                                      VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;
constexpr VkFlags64 kScratchUsage =
    VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;

VkAccelerationStructureBuildSizesInfoKHR ask_sizes(
    const Device& device, const VkAccelerationStructureBuildGeometryInfoKHR& info,
    const std::vector<uint32_t>& counts) {
  auto sizes = api::make<VkAccelerationStructureBuildSizesInfoKHR>();
  device.call<vkGetAccelerationStructureBuildSizesKHR>(
      VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, &info, counts.data(), &sizes);
  return sizes;
}

VkMemoryRequirements ask_nv(const Device& device, VkAccelerationStructureNV structure,
                            VkAccelerationStructureMemoryRequirementsTypeNV type) {
  auto question = api::make<VkAccelerationStructureMemoryRequirementsInfoNV>();
  question.type = type;
  question.accelerationStructure = structure;
  auto answer = api::make<VkMemoryRequirements2>();
  device.call<vkGetAccelerationStructureMemoryRequirementsNV>(&question, &answer);
  return answer.memoryRequirements;
}

// The program lays these out itself, in data that the replay does not change.
template <typename Answer>
void require_no_larger(const ReplayCall& step, Answer* answer,
                       std::initializer_list<VkDeviceSize Answer::*> sizes) {
  const Answer recorded = edit(answer);
  step.invoke();
  for (const auto size : sizes) {
    if (answer->*size > recorded.*size) {
      throw Error(fmt::format(
          "this driver needs {} bytes where the program was told {}. Micromaps, and cluster and "
          "partitioned structures, cannot be given more",
          answer->*size, recorded.*size));
    }
  }
}

void require_no_larger(const ReplayCall& step, VkAccelerationStructureBuildSizesInfoKHR* answer) {
  using Sizes = VkAccelerationStructureBuildSizesInfoKHR;
  require_no_larger(
      step, answer,
      {&Sizes::accelerationStructureSize, &Sizes::buildScratchSize, &Sizes::updateScratchSize});
}

}  // namespace

bool AccelerationStructures::handle(const ReplayCall& step) {
  switch (step.command()) {
    case vkCreateAccelerationStructureKHR: {
      auto& info = edit(step.arguments<args::vkCreateAccelerationStructureKHR>().pCreateInfo);
      info.createFlags &= ~VK_ACCELERATION_STRUCTURE_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT_KHR;
      info.deviceAddress = 0;
      if (const auto room = replace_storage(step, info.size,
                                            !step.device->front_paddings.contains(info.buffer))) {
        std::tie(info.buffer, info.offset) = std::pair(room->buffer, room->offset);
        info.size = std::max(info.size, required_sizes_.at(step.decoded.handles.back().id));
      }
      return false;
    }
    case vkCreateAccelerationStructure2KHR: {
      auto& range =
          edit(step.arguments<args::vkCreateAccelerationStructure2KHR>().pCreateInfo).addressRange;
      if (const auto room = replace_storage(step, range.size, range.address % 256 == 0)) {
        range = {room->address, room->size};
      }
      return false;
    }
    case vkCreateAccelerationStructureNV: create_nv(step); return false;
    case vkCmdBuildAccelerationStructuresIndirectKHR:
    case vkCmdBuildAccelerationStructuresKHR: build(step); return false;
    case vkCmdBuildAccelerationStructureNV: build_nv(step); return false;
    case vkCmdCopyMemoryToAccelerationStructureKHR:
    case vkCmdCopyMemoryToMicromapEXT:
      if (!step.state.report.same_gpu) {
        throw Error("a serialised structure makes sense only to the driver that wrote it");
      }
      return false;

    // It is asked when the answer is needed.
    case vkGetAccelerationStructureBuildSizesKHR: return true;
    case vkGetAccelerationStructureMemoryRequirementsNV: {
      const auto& get = step.arguments<args::vkGetAccelerationStructureMemoryRequirementsNV>();
      if (edit(get.pInfo).type == VK_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_TYPE_OBJECT_NV) {
        return false;
      }
      nv_scratch_.query(step, get.pMemoryRequirements);
      return true;
    }

    case vkGetClusterAccelerationStructureBuildSizesNV:
      require_no_larger(
          step, step.arguments<args::vkGetClusterAccelerationStructureBuildSizesNV>().pSizeInfo);
      return true;
    case vkGetPartitionedAccelerationStructuresBuildSizesNV:
      require_no_larger(
          step,
          step.arguments<args::vkGetPartitionedAccelerationStructuresBuildSizesNV>().pSizeInfo);
      return true;
    case vkGetMicromapBuildSizesEXT:
      require_no_larger(step, step.arguments<args::vkGetMicromapBuildSizesEXT>().pSizeInfo,
                        {&VkMicromapBuildSizesInfoEXT::micromapSize,
                         &VkMicromapBuildSizesInfoEXT::buildScratchSize});
      return true;
    default: return false;
  }
}

// The structures and micromaps that the build names may not exist yet.
uint64_t AccelerationStructures::size_for(const ReplayCall& step,
                                          const RelocationPlan::LargestBuild& shape) {
  if (std::exchange(decoded_, shape.arguments.get()) != shape.arguments.get()) {
    const codec::Decoded& decoded =
        decoder_.decode(api::arguments_of(shape.command), *shape.arguments);
    for (const codec::HandleUse& use : decoded.handles) {
      api::store_unsigned(use.location, use.field->element_size, 0);
    }
    decoded_builds_ = addresses::builds_of(shape.command, decoded.value);
  }
  VkAccelerationStructureBuildGeometryInfoKHR& info = *decoded_builds_.at(shape.index).info;
  const auto geometries = addresses::geometries_of(info);
  for (size_t i = 0; i < geometries.size(); ++i) {
    if (edit(geometries[i]).geometryType == VK_GEOMETRY_TYPE_TRIANGLES_KHR) {
      edit(geometries[i]).geometry.triangles.maxVertex = shape.max_vertices[i];
    }
  }
  return ask_sizes(*step.device, info, shape.primitive_counts).accelerationStructureSize;
}

// How small a compacted copy gets shows only once its source has been built, so it gets as much.
uint64_t AccelerationStructures::size_for(const ReplayCall& step, ObjectId structure) {
  uint64_t size = 0;
  std::set<ObjectId> seen;
  for (std::vector<ObjectId> open{structure}; !open.empty();) {
    const ObjectId id = open.back();
    open.pop_back();
    const auto planned = plan_.structures.find(id);
    if (const auto known = required_sizes_.find(id); known != required_sizes_.end()) {
      size = std::max(size, known->second);
    } else if (planned != plan_.structures.end() && seen.insert(id).second) {
      for (const auto& [likeness, shape] : planned->second.builds) {
        size = std::max(size, size_for(step, shape));
      }
      open.insert(open.end(), planned->second.copied_from.begin(),
                  planned->second.copied_from.end());
    }
  }
  return size;
}

std::optional<OwnBuffers::Room> AccelerationStructures::replace_storage(const ReplayCall& step,
                                                                        uint64_t size,
                                                                        bool is_aligned) {
  const ObjectId id = step.decoded.handles.back().id;
  const uint64_t need = size_for(step, id);
  required_sizes_[id] = need != 0 ? need : size;
  if (need <= size && is_aligned && !is_outlived(id)) {
    return std::nullopt;
  }
  step.state.note_substitution("acceleration structure given storage of the replay's own");
  return buffers_.take(id, *step.device, kStructureUsage, {std::max(need, size), 1, UINT32_MAX});
}

void AccelerationStructures::create_nv(const ReplayCall& step) {
  auto& info = edit(step.arguments<args::vkCreateAccelerationStructureNV>().pCreateInfo);
  const auto planned = plan_.structures.find(step.decoded.handles.back().id);
  if (info.compactedSize == 0 || planned == plan_.structures.end()) {
    return;
  }
  for (const ObjectId id : planned->second.copied_from) {
    const ReplayObject* source = step.state.objects.find(id);
    if (source != nullptr && source->type == api::HandleType::VkAccelerationStructureNV) {
      info.compactedSize =
          std::max(info.compactedSize,
                   ask_nv(*step.device, api::make_handle<VkAccelerationStructureNV>(source->handle),
                          VK_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_TYPE_OBJECT_NV)
                       .size);
    }
  }
}

// A command buffer's builds take turns with it.
OwnBuffers::Room AccelerationStructures::scratch(const ReplayCall& step, VkFlags64 usage,
                                                 const VkMemoryRequirements& needs) {
  const ObjectId commands = step.decoded.handles.front().id;
  const bool has_address = (usage & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT) != 0;
  OwnBuffers::Room& room = scratch_[commands];
  if (room.size == 0 || room.size < needs.size || (room.address != 0) != has_address) {
    room = buffers_.take(commands, *step.device, usage,
                         {std::max(needs.size, 2 * room.size), needs.alignment,
                          needs.memoryTypeBits != 0 ? needs.memoryTypeBits : UINT32_MAX});
  }
  step.state.note_substitution("build given scratch space of the replay's own");
  add_full_barrier(step);
  return room;
}

void AccelerationStructures::build(const ReplayCall& step) {
  const std::vector<addresses::StructureBuild> builds =
      addresses::builds_of(step.recorded.command, step.decoded.value);
  // Only a faithful replay passes on a build of nothing.
  if (builds.empty() || builds[0].info->dstAccelerationStructure == VK_NULL_HANDLE) {
    return;
  }
  const uint64_t alignment =
      std::max(properties_of<VkPhysicalDeviceAccelerationStructurePropertiesKHR>(*step.device)
                   .minAccelerationStructureScratchOffsetAlignment,
               1U);
  uint64_t total = 0;
  for (const auto& [info, counts, offsets] : builds) {
    const auto sizes = ask_sizes(*step.device, *info, counts);
    info->scratchData.deviceAddress = total;
    total += portability::round_up(info->mode == VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR
                                       ? sizes.updateScratchSize
                                       : sizes.buildScratchSize,
                                   alignment);
  }
  const uint64_t base = scratch(step, kScratchUsage, {total, alignment, UINT32_MAX}).address;
  for (const addresses::StructureBuild& each : builds) {
    each.info->scratchData.deviceAddress += base;
  }
}

void AccelerationStructures::build_nv(const ReplayCall& step) {
  auto& call = step.arguments<args::vkCmdBuildAccelerationStructureNV>();
  if (nv_scratch_.recorded_space_suffices(step)) {
    return;
  }
  const VkMemoryRequirements needs =
      ask_nv(*step.device, call.dst,
             call.update != VK_FALSE
                 ? VK_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_TYPE_UPDATE_SCRATCH_NV
                 : VK_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_TYPE_BUILD_SCRATCH_NV);
  // Vulkan gives only the size a meaning here.
  const OwnBuffers::Room room =
      scratch(step, VK_BUFFER_USAGE_RAY_TRACING_BIT_NV, {needs.size, 1, UINT32_MAX});
  call.scratch = room.buffer;
  call.scratchOffset = room.offset;
}

bool AccelerationStructures::is_outlived(ObjectId structure) const {
  const auto planned = plan_.structures.find(structure);
  return planned != plan_.structures.end() && planned->second.is_outlived;
}

void AccelerationStructures::release(ObjectId object) {
  required_sizes_.erase(object);
  scratch_.erase(object);
}

}  // namespace vkreel::replay
