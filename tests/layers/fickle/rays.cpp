#include "tests/layers/fickle/fickle.h"
#include "tests/layers/plumbing.h"

namespace vkreel::test::fickle {
namespace {

using enum api::Command;

constexpr uint32_t kHandleSize = 32;

struct Structure {
  std::string name;
  uint64_t room = 0;      // The bytes of storage that it was given.
  uint64_t capacity = 0;  // How many primitives it was created for.
  uint64_t compacted_size = 0;
  uint64_t reference = 0;
  uint64_t primitives = 0;
};

struct Rays {
  std::map<uint64_t, Structure> structures;
  uint64_t created = 0;
  uint64_t queried_size = 0;
  uint64_t stack = UINT64_MAX;
};

Rays& rays() {
  static auto* const own = new Rays;
  return *own;
}

Structure& structure(auto handle) { return rays().structures.at(api::handle_value(handle)); }

uint64_t structure_size(uint64_t primitives) { return state().run * (1024 + 64 * primitives); }
uint64_t scratch_size(uint64_t primitives) { return state().run * (512 + 96 * primitives); }
uint64_t stack_size() { return state().run * 100; }
uint32_t base_alignment() { return state().run % 2 == 0 ? 256 : 64; }
uint32_t stride_alignment() { return state().run % 2 == 0 ? 32 : 8; }
uint32_t scratch_alignment() { return state().run % 2 == 0 ? 512 : 128; }

// As on some GPUs, a handle is mostly zeros.
std::array<uint32_t, kHandleSize / 4> handle_of_group(uint32_t group) {
  return {0, 0, static_cast<uint32_t>(state().run * 10) + group};
}

template <typename Handle>
Structure& add_structure(Handle* handle) {
  *handle = api::make_handle<Handle>(0x5700 + ++rays().created);
  return rays().structures[api::handle_value(*handle)] = {"structure " +
                                                          std::to_string(rays().created)};
}

void destroy_structure(VkDevice /*device*/, uint64_t handle) {
  if (const auto ended = rays().structures.extract(handle)) {
    state().objects.erase(ended.mapped().reference);
  }
}

VkResult create_khr(VkDevice /*device*/, const VkAccelerationStructureCreateInfoKHR* info,
                    const VkAllocationCallbacks* /*allocator*/,
                    VkAccelerationStructureKHR* handle) {
  Structure& made = add_structure(handle);
  made.room = info->size;
  made.reference = address_of(info->buffer, info->offset);
  expect(info->offset % 256 == 0 && bytes_at(made.reference).size() >= info->size,
         "a structure does not fit its buffer");
  expect(state().objects.emplace(made.reference, made.name).second, "two structures overlap");
  return VK_SUCCESS;
}

// An NV structure's handle is a small number.
VkResult create_nv(VkDevice /*device*/, const VkAccelerationStructureCreateInfoNV* info,
                   const VkAllocationCallbacks* /*allocator*/, VkAccelerationStructureNV* handle) {
  Structure& made = add_structure(handle);
  made.capacity = info->info.geometryCount > 0
                      ? info->info.pGeometries->geometry.triangles.vertexCount / 3
                      : info->info.instanceCount;
  made.compacted_size = info->compactedSize;
  made.reference = state().run % 2 == 0 ? state().run * 100 + rays().created : state().run;
  while (!state().objects.emplace(made.reference, made.name).second) {
    ++made.reference;
  }
  return VK_SUCCESS;
}

void ask_nv(VkDevice /*device*/, const VkAccelerationStructureMemoryRequirementsInfoNV* info,
            VkMemoryRequirements2* answer) {
  const Structure& own = structure(info->accelerationStructure);
  answer->memoryRequirements = {
      info->type != VK_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_TYPE_OBJECT_NV
          ? scratch_size(own.capacity)
      : own.compacted_size != 0 ? own.compacted_size
                                : structure_size(own.capacity),
      256, 0xFFFF};
}

VkResult bind_nv(VkDevice /*device*/, uint32_t count,
                 const VkBindAccelerationStructureMemoryInfoNV* binds) {
  for (const auto& bind : std::span(binds, count)) {
    Structure& own = structure(bind.accelerationStructure);
    own.room = std::min(state().memory.at(bind.memory).bytes.size() - bind.memoryOffset,
                        own.compacted_size != 0 ? own.compacted_size : UINT64_MAX);
  }
  return VK_SUCCESS;
}

void build(Structure& built, uint64_t count, uint64_t scratch, bool is_top, uint64_t input,
           bool are_pointers = false) {
  built.primitives = count;
  expect(built.room >= structure_size(count), built.name + " is too small");
  expect(bytes_at(scratch).size() >= scratch_size(count), "there is too little scratch space");
  log("built " + built.name + " of " + std::to_string(count) +
      (count > 0 ? " from " + name_of_address(input) : ""));
  for (size_t i = 0; is_top && i < count; ++i) {
    const std::span<std::byte> slot = bytes_at(input + i * (are_pointers ? 8 : 64));
    const std::span<std::byte> bytes =
        are_pointers && !slot.empty() ? bytes_at(api::load<uint64_t>(slot.data())) : slot;
    if (bytes.size() < sizeof(VkAccelerationStructureInstanceKHR)) {
      expect(false, "an instance is in no buffer");
      return;
    }
    const auto instance = api::load<VkAccelerationStructureInstanceKHR>(bytes.data());
    const uint64_t reference = instance.accelerationStructureReference;
    log("  " + (reference != 0 ? name_of_object(reference) : "nothing") + ", transform " +
        std::to_string(api::load<uint64_t>(&instance.transform)));
  }
}

void build_khr(VkCommandBuffer commands, uint32_t count,
               const VkAccelerationStructureBuildGeometryInfoKHR* infos,
               const VkAccelerationStructureBuildRangeInfoKHR* const* ranges) {
  for (uint32_t i = 0; i < count; ++i) {
    later(commands, [info = infos[i], geometry = *infos[i].pGeometries, range = *ranges[i]] {
      const bool is_top = geometry.geometryType == VK_GEOMETRY_TYPE_INSTANCES_KHR;
      expect(info.scratchData.deviceAddress % scratch_alignment() == 0, "scratch is misaligned");
      build(structure(info.dstAccelerationStructure), range.primitiveCount,
            info.scratchData.deviceAddress, is_top,
            is_top ? geometry.geometry.instances.data.deviceAddress
                   : geometry.geometry.triangles.vertexData.deviceAddress,
            geometry.geometry.instances.arrayOfPointers == VK_TRUE);
    });
  }
}

void build_nv(VkCommandBuffer commands, const VkAccelerationStructureInfoNV* info,
              VkBuffer instances, VkDeviceSize offset, VkBool32 /*update*/,
              VkAccelerationStructureNV target, VkAccelerationStructureNV /*source*/,
              VkBuffer scratch, VkDeviceSize scratch_offset) {
  const bool is_top = info->geometryCount == 0;
  const auto triangles = is_top ? VkGeometryTrianglesNV{} : info->pGeometries->geometry.triangles;
  later(commands, [=, count = info->instanceCount] {
    build(structure(target), is_top ? count : triangles.vertexCount / 3,
          address_of(scratch, scratch_offset), is_top,
          is_top ? address_of(instances, offset)
                 : address_of(triangles.vertexData, triangles.vertexOffset));
  });
}

void compact(VkCommandBuffer commands, uint64_t target, uint64_t source) {
  later(commands, [=] {
    expect(structure(target).room >= structure_size(structure(source).primitives) / 2,
           structure(target).name + " is too small");
    log("compacted " + structure(source).name + " into " + structure(target).name);
  });
}

void read_table(const char* name, uint64_t address, uint64_t stride, uint64_t count) {
  expect(address % base_alignment() == 0, "a table is misaligned");
  for (uint64_t i = 0; i < count; ++i) {
    const std::span<std::byte> record = bytes_at(address + i * stride);
    uint32_t group = 0;
    while (group < 10 &&
           (record.size() < kHandleSize + sizeof(uint64_t) ||
            std::memcmp(record.data(), handle_of_group(group).data(), kHandleSize) != 0)) {
      ++group;
    }
    expect(group < 10, "a record has no group's handle");
    const uint64_t data = group < 10 ? api::load<uint64_t>(&record[kHandleSize]) : 0;
    log(std::string(name) + " group " + std::to_string(group) +
        (data != 0 ? " with " + name_of_address(data) : ""));
  }
}

void trace_khr(VkCommandBuffer commands, const VkStridedDeviceAddressRegionKHR* first,
               const VkStridedDeviceAddressRegionKHR* miss,
               const VkStridedDeviceAddressRegionKHR* hit) {
  for (const auto& [name, table] :
       {std::pair("first", first), std::pair("miss", miss), std::pair("hit", hit)}) {
    later(commands, [name, region = *table] {
      expect(rays().stack >= stack_size(), "the stack is too small");
      expect(region.stride % stride_alignment() == 0, "a table's stride is misaligned");
      read_table(name, region.deviceAddress, region.stride,
                 region.stride != 0 ? region.size / region.stride : 1);
    });
  }
}

void trace_nv(VkCommandBuffer commands, VkBuffer first, VkDeviceSize first_offset, VkBuffer miss,
              VkDeviceSize miss_offset, VkDeviceSize /*miss_stride*/, VkBuffer hit,
              VkDeviceSize hit_offset, VkDeviceSize hit_stride) {
  later(commands, [=] {
    read_table("first", address_of(first, first_offset), 0, 1);
    read_table("miss", address_of(miss, miss_offset), 0, 1);
    read_table("hit", address_of(hit, hit_offset), hit_stride, 2);
  });
}

template <typename Properties>
Properties* editable(const VkPhysicalDeviceProperties2& properties) {
  return const_cast<Properties*>(api::find_in_chain<Properties>(&properties));
}

}  // namespace

void change_properties(VkPhysicalDeviceProperties2& properties) {
  if (auto* khr = editable<VkPhysicalDeviceRayTracingPipelinePropertiesKHR>(properties)) {
    khr->shaderGroupHandleSize = kHandleSize;
    khr->shaderGroupBaseAlignment = base_alignment();
    khr->shaderGroupHandleAlignment = stride_alignment();
  }
  if (auto* nv = editable<VkPhysicalDeviceRayTracingPropertiesNV>(properties)) {
    nv->shaderGroupHandleSize = kHandleSize;
    nv->shaderGroupBaseAlignment = base_alignment();
  }
  if (auto* builds = editable<VkPhysicalDeviceAccelerationStructurePropertiesKHR>(properties)) {
    builds->minAccelerationStructureScratchOffsetAlignment = scratch_alignment();
  }
}

PFN_vkVoidFunction ray_function(api::Command command) {
  switch (command) {
    case vkCreateAccelerationStructureKHR: return erased(create_khr);
    case vkCreateAccelerationStructureNV: return erased(create_nv);
    case vkDestroyAccelerationStructureKHR:
    case vkDestroyAccelerationStructureNV: return erased(destroy_structure);
    case vkGetAccelerationStructureMemoryRequirementsNV: return erased(ask_nv);
    case vkBindAccelerationStructureMemoryNV: return erased(bind_nv);
    case vkGetAccelerationStructureBuildSizesKHR:
      return erased(+[](VkDevice, VkAccelerationStructureBuildTypeKHR, const void*,
                        const uint32_t* most, VkAccelerationStructureBuildSizesInfoKHR* sizes) {
        sizes->accelerationStructureSize = structure_size(*most);
        sizes->buildScratchSize = sizes->updateScratchSize = scratch_size(*most);
      });
    case vkGetAccelerationStructureDeviceAddressKHR:
      return erased(+[](VkDevice, const VkAccelerationStructureDeviceAddressInfoKHR* info) {
        return structure(info->accelerationStructure).reference;
      });
    case vkGetAccelerationStructureHandleNV:
      return erased(+[](VkDevice, VkAccelerationStructureNV handle, size_t, void* data) {
        api::store(data, structure(handle).reference);
        return VK_SUCCESS;
      });
    case vkCmdBuildAccelerationStructuresKHR: return erased(build_khr);
    case vkCmdBuildAccelerationStructureNV: return erased(build_nv);
    case vkCmdCopyAccelerationStructureNV: return erased(compact);
    case vkCmdCopyAccelerationStructureKHR:
      return erased(+[](VkCommandBuffer commands, const VkCopyAccelerationStructureInfoKHR* info) {
        compact(commands, api::handle_value(info->dst), api::handle_value(info->src));
      });
    case vkCmdWriteAccelerationStructuresPropertiesKHR:
    case vkCmdWriteAccelerationStructuresPropertiesNV:
      return erased(+[](VkCommandBuffer commands, uint32_t, const uint64_t* handles) {
        later(commands, [first = *handles] {
          rays().queried_size = structure_size(structure(first).primitives) / 2;
        });
      });
    case vkGetQueryPoolResults:
      return erased(+[](VkDevice, VkQueryPool, uint32_t, uint32_t, size_t, void* data) {
        api::store(data, rays().queried_size);
        return VK_SUCCESS;
      });
    case vkGetRayTracingShaderGroupHandlesKHR:
    case vkGetRayTracingShaderGroupHandlesNV:
      return erased(
          +[](VkDevice, VkPipeline, uint32_t first, uint32_t count, size_t, std::byte* data) {
            for (uint32_t i = 0; i < count; ++i) {
              api::store(data + size_t{i} * kHandleSize, handle_of_group(first + i));
            }
            return VK_SUCCESS;
          });
    case vkGetRayTracingShaderGroupStackSizeKHR: return erased(stack_size);
    case vkCmdSetRayTracingPipelineStackSizeKHR:
      return erased(+[](VkCommandBuffer commands, uint32_t size) {
        later(commands, [=] { rays().stack = size; });
      });
    case vkCmdTraceRaysKHR: return erased(trace_khr);
    case vkCmdTraceRaysNV: return erased(trace_nv);
    default: return nullptr;
  }
}

}  // namespace vkreel::test::fickle
