#include "replay/relocation/acceleration_structures.h"

#include <fmt/format.h>

#include "gpu_support/device_memory.h"
#include "replay/relocation/ray_tracing_properties.h"

namespace vkreel::replay {
namespace {

constexpr VkFlags64 kStructureUsage = VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR |
                                      VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;
constexpr VkFlags64 kScratchUsage =
    VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;

VkAccelerationStructureBuildSizesInfoKHR query_build_sizes(
    const Device& device, const VkAccelerationStructureBuildGeometryInfoKHR& info,
    const std::vector<uint32_t>& counts) {
  auto sizes = api::make<VkAccelerationStructureBuildSizesInfoKHR>();
  device.call<vkGetAccelerationStructureBuildSizesKHR>(
      VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, &info, counts.data(), &sizes);
  return sizes;
}

// Attached to a KHR structure: the size that it needs on this driver.
struct RequiredSize {
  uint64_t bytes;
};

// Attached to a recording, whose builds take turns with it. It only grows.
struct ScratchRange : OwnBufferRange {};

OwnBufferRange take_scratch(const ReplayCall& call, VkFlags64 usage,
                            const VkMemoryRequirements& required) {
  const bool has_address = (usage & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT) != 0;
  OwnBufferRange& range = call.recording().get<ScratchRange>();
  if (range.size == 0 || range.size < required.size || (range.address != 0) != has_address) {
    range =
        take_own_buffer(call, call.recording(), usage,
                        {std::max(required.size, 2 * range.size), required.alignment, UINT32_MAX});
  }
  call.state.note_substitution("build given scratch space of the replay's own");
  add_full_barrier(call);
  return range;
}

template <typename Answer>
void require_no_larger(const ReplayCall& call, Answer* answer,
                       std::initializer_list<VkDeviceSize Answer::*> sizes) {
  const Answer recorded = edit(answer);
  call.invoke();
  for (const auto size : sizes) {
    if (answer->*size > recorded.*size) {
      throw Error(fmt::format(
          "this driver needs {} bytes where the program was told {}. Micromaps, and cluster and "
          "partitioned structures, cannot be given more",
          answer->*size, recorded.*size));
    }
  }
}

}  // namespace

void AccelerationStructures::place(const ReplayCall& call) {
  if (call.command() == vkCreateAccelerationStructure2KHR) {
    const auto& create = call.arguments<args::vkCreateAccelerationStructure2KHR>();
    auto& range = edit(create.pCreateInfo).addressRange;
    if (const auto own = replace_storage(call, edit(create.pAccelerationStructure), range.size,
                                         range.address % 256 == 0)) {
      range = {own->address, own->size};
    }
    return;
  }
  const auto& create = call.arguments<args::vkCreateAccelerationStructureKHR>();
  const VkAccelerationStructureKHR& structure = edit(create.pAccelerationStructure);
  auto& info = edit(create.pCreateInfo);
  info.createFlags &= ~VK_ACCELERATION_STRUCTURE_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT_KHR;
  info.deviceAddress = 0;
  if (const auto own = replace_storage(call, structure, info.size,
                                       !call.device->front_paddings.contains(info.buffer))) {
    info.buffer = own->buffer;
    info.offset = own->offset;
    info.size = std::max(info.size, call.attached<RequiredSize>(structure)->bytes);
  }
}

void check_deserialization(const ReplayCall& call) {
  if (!call.state.report.same_gpu) {
    throw Error("a serialised structure makes sense only to the driver that wrote it");
  }
}

void require_same_build_sizes(const ReplayCall& call) {
  if (call.command() == vkGetMicromapBuildSizesEXT) {
    using Sizes = VkMicromapBuildSizesInfoEXT;
    require_no_larger(call, call.arguments<args::vkGetMicromapBuildSizesEXT>().pSizeInfo,
                      {&Sizes::micromapSize, &Sizes::buildScratchSize});
    return;
  }
  using Sizes = VkAccelerationStructureBuildSizesInfoKHR;
  Sizes* answer = call.visit<args::vkGetClusterAccelerationStructureBuildSizesNV,
                             args::vkGetPartitionedAccelerationStructuresBuildSizesNV>(
      [](auto& get) { return get.pSizeInfo; });
  require_no_larger(
      call, answer,
      {&Sizes::accelerationStructureSize, &Sizes::buildScratchSize, &Sizes::updateScratchSize});
}

bool AccelerationStructures::query_scratch_nv(const ReplayCall& call) {
  const auto& get = call.arguments<args::vkGetAccelerationStructureMemoryRequirementsNV>();
  if (edit(get.pInfo).type == VK_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_TYPE_OBJECT_NV) {
    return false;
  }
  nv_scratch_.query(call, get.pMemoryRequirements);
  return true;
}

// The build's handles are cleared, as the structures and micromaps that it names may not exist yet.
uint64_t AccelerationStructures::size_for(const ReplayCall& call,
                                          const RelocationPlan::LargestBuild& build) {
  if (std::exchange(decoded_, build.arguments.get()) != build.arguments.get()) {
    const codec::Decoded& decoded =
        decoder_.decode(api::arguments_of(build.command), *build.arguments);
    for (const codec::HandleUse& use : decoded.handles) {
      api::store_unsigned(use.location, use.field->element_size, 0);
    }
    decoded_builds_ = addresses::builds_of(build.command, decoded.value);
  }
  VkAccelerationStructureBuildGeometryInfoKHR& info = *decoded_builds_.at(build.index).info;
  const auto geometries = addresses::geometries_of(info);
  for (size_t i = 0; i < geometries.size(); ++i) {
    if (edit(geometries[i]).geometryType == VK_GEOMETRY_TYPE_TRIANGLES_KHR) {
      edit(geometries[i]).geometry.triangles.maxVertex = build.max_vertices[i];
    }
  }
  return query_build_sizes(*call.device, info, build.primitive_counts).accelerationStructureSize;
}

// A compacted copy's size is known only once its source is built, so it gets the source's size.
uint64_t AccelerationStructures::size_for(const ReplayCall& call, ObjectId structure) {
  uint64_t size = 0;
  std::set<ObjectId> seen;
  for (std::vector<ObjectId> open{structure}; !open.empty();) {
    const ObjectId id = open.back();
    open.pop_back();
    const auto planned = plan_.structures.find(id);
    if (const auto* known = call.state.objects.attached<RequiredSize>(id)) {
      size = std::max(size, known->bytes);
    } else if (planned != plan_.structures.end() && seen.insert(id).second) {
      for (const auto& [signature, build] : planned->second.builds) {
        size = std::max(size, size_for(call, build));
      }
      open.insert(open.end(), planned->second.copied_from.begin(),
                  planned->second.copied_from.end());
    }
  }
  return size;
}

std::optional<OwnBufferRange> AccelerationStructures::replace_storage(
    const ReplayCall& call, const VkAccelerationStructureKHR& structure, uint64_t size,
    bool is_aligned) {
  const ObjectId id = call.id_of(structure);
  const uint64_t required = size_for(call, id);
  call.attach<RequiredSize>(structure, required != 0 ? required : size);
  if (required <= size && is_aligned && !is_outlived(id)) {
    return std::nullopt;
  }
  call.state.note_substitution("acceleration structure given storage of the replay's own");
  return take_own_buffer(call, call.object_of(structure).attachments, kStructureUsage,
                         {std::max(required, size), 1, UINT32_MAX});
}

void AccelerationStructures::resize_compacted_nv(const ReplayCall& call) const {
  const auto& create = call.arguments<args::vkCreateAccelerationStructureNV>();
  auto& info = edit(create.pCreateInfo);
  const auto planned = plan_.structures.find(call.id_of(edit(create.pAccelerationStructure)));
  if (info.compactedSize == 0 || planned == plan_.structures.end()) {
    return;
  }
  for (const ObjectId id : planned->second.copied_from) {
    const ReplayObject* source = call.state.objects.find(id);
    if (source != nullptr && source->type == api::HandleType::VkAccelerationStructureNV) {
      info.compactedSize =
          std::max(info.compactedSize,
                   gpu::structure_requirements(
                       *call.device, api::make_handle<VkAccelerationStructureNV>(source->handle),
                       VK_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_TYPE_OBJECT_NV)
                       .size);
    }
  }
}

void replace_scratch(const ReplayCall& call) {
  const std::vector<addresses::StructureBuild> builds =
      addresses::builds_of(call.recorded.command, call.decoded.value);
  // Only a faithful replay passes on a build with no structure.
  if (builds.empty() || builds[0].info->dstAccelerationStructure == VK_NULL_HANDLE) {
    return;
  }
  const uint64_t alignment =
      std::max(properties_of<VkPhysicalDeviceAccelerationStructurePropertiesKHR>(*call.device)
                   .minAccelerationStructureScratchOffsetAlignment,
               1U);
  uint64_t total = 0;
  for (const auto& [info, counts, offsets] : builds) {
    const auto sizes = query_build_sizes(*call.device, *info, counts);
    info->scratchData.deviceAddress = total;
    total += common::round_up(info->mode == VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR
                                  ? sizes.updateScratchSize
                                  : sizes.buildScratchSize,
                              alignment);
  }
  const uint64_t base = take_scratch(call, kScratchUsage, {total, alignment, UINT32_MAX}).address;
  for (const addresses::StructureBuild& each : builds) {
    each.info->scratchData.deviceAddress += base;
  }
}

void AccelerationStructures::replace_scratch_nv(const ReplayCall& call) const {
  auto& build = call.arguments<args::vkCmdBuildAccelerationStructureNV>();
  if (nv_scratch_.recorded_space_suffices(call)) {
    return;
  }
  const VkMemoryRequirements required = gpu::structure_requirements(
      *call.device, build.dst,
      build.update != VK_FALSE
          ? VK_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_TYPE_UPDATE_SCRATCH_NV
          : VK_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_TYPE_BUILD_SCRATCH_NV);
  // Vulkan ignores the alignment and the memory types in this answer.
  const OwnBufferRange range =
      take_scratch(call, VK_BUFFER_USAGE_RAY_TRACING_BIT_NV, {required.size, 1, UINT32_MAX});
  build.scratch = range.buffer;
  build.scratchOffset = range.offset;
}

bool AccelerationStructures::is_outlived(ObjectId structure) const {
  const auto planned = plan_.structures.find(structure);
  return planned != plan_.structures.end() && planned->second.is_outlived;
}

void AccelerationStructures::keep_if_outlived(const ReplayCall& call) const {
  const ObjectId id =
      call.id_at(api::address_of(*api::destroyed_by(call.command()), call.decoded.value));
  if (ReplayObject* object = is_outlived(id) ? call.state.objects.find(id) : nullptr) {
    object->outlives_destroy = true;
  }
}

}  // namespace vkreel::replay
