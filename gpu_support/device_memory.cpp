#include "gpu_support/device_memory.h"

#include <tuple>

#include "base/error.h"
#include "base/text.h"

namespace vkreel::gpu {

using enum api::Command;

uint32_t memory_types_with(const VkPhysicalDeviceMemoryProperties& memory,
                           VkMemoryPropertyFlags flag) {
  uint32_t types = 0;
  for (uint32_t type = 0; type < memory.memoryTypeCount; ++type) {
    types |= (memory.memoryTypes[type].propertyFlags & flag) != 0 ? 1U << type : 0;
  }
  return types;
}

std::vector<uint32_t> rank_memory_types(const VkPhysicalDeviceMemoryProperties& memory,
                                        const MemoryRequest& request) {
  constexpr VkMemoryPropertyFlags kOnRequest =
      VK_MEMORY_PROPERTY_PROTECTED_BIT | VK_MEMORY_PROPERTY_LAZILY_ALLOCATED_BIT;
  const bool is_mapped = request.usage != MemoryUsage::DeviceOnly;
  // Device-coherent memory needs a feature, which the program may not have enabled.
  const uint32_t allowed =
      request.type_bits &
      ~memory_types_with(
          memory, (kOnRequest & ~request.resembles) | VK_MEMORY_PROPERTY_DEVICE_COHERENT_BIT_AMD) &
      (is_mapped ? memory_types_with(memory, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) : UINT32_MAX);
  std::vector<uint32_t> types;
  for (uint32_t type = 0; type < memory.memoryTypeCount; ++type) {
    if ((allowed >> type & 1U) != 0) {
      types.push_back(type);
    }
  }
  const VkMemoryPropertyFlags first_wish = !is_mapped ? VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT
                                           : request.usage == MemoryUsage::Mapped
                                               ? VK_MEMORY_PROPERTY_HOST_COHERENT_BIT
                                               : VK_MEMORY_PROPERTY_HOST_CACHED_BIT;
  // On a GPU with one kind of memory, a type is host-visible whether or not the program wanted
  // that. So the host's flags are ignored for memory that is never mapped.
  const VkMemoryPropertyFlags wanted =
      first_wish | (is_mapped ? request.resembles | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT
                              : request.resembles & kOnRequest);
  std::ranges::sort(types, {}, [&](uint32_t type) {
    const VkMemoryPropertyFlags differs = memory.memoryTypes[type].propertyFlags ^ wanted;
    return std::tuple(differs & VK_MEMORY_PROPERTY_PROTECTED_BIT, differs & first_wish,
                      differs & VK_MEMORY_PROPERTY_HOST_CACHED_BIT, std::popcount(differs), type);
  });
  return types;
}

DeviceMemory allocate_memory(const Device& device, const MemoryRequest& request) {
  auto extra = api::make<VkMemoryAllocateFlagsInfo>();
  extra.flags = request.flags;
  auto info = api::make<VkMemoryAllocateInfo>(request.flags != 0 ? &extra : nullptr);
  info.allocationSize = std::max<uint64_t>(request.size, 1);
  VkDeviceMemory handle = VK_NULL_HANDLE;
  VkResult result = VK_ERROR_OUT_OF_DEVICE_MEMORY;
  for (const uint32_t type : rank_memory_types(device.memory, request)) {
    const VkMemoryHeap& heap = device.memory.memoryHeaps[device.memory.memoryTypes[type].heapIndex];
    if (result != VK_SUCCESS && info.allocationSize <= heap.size) {
      info.memoryTypeIndex = type;
      result = device.call<vkAllocateMemory>(&info, request.allocator, &handle);
    }
  }
  require(result, ("allocating " + size_text(info.allocationSize)).c_str());
  DeviceMemory memory{{device, handle, request.allocator}, info.memoryTypeIndex};
  if (request.is_cleared) {
    clear_new_memory(device, handle, info);
  }
  if (request.usage != MemoryUsage::DeviceOnly) {
    void* data = nullptr;
    require(device.call<vkMapMemory>(handle, 0U, VK_WHOLE_SIZE, 0U, &data), "vkMapMemory");
    memory.bytes =
        api::items(static_cast<std::byte*>(data), static_cast<size_t>(info.allocationSize));
  }
  return memory;
}

VkMemoryRequirements structure_requirements(const Device& device,
                                            VkAccelerationStructureNV structure,
                                            VkAccelerationStructureMemoryRequirementsTypeNV type) {
  auto query = api::make<VkAccelerationStructureMemoryRequirementsInfoNV>();
  query.type = type;
  query.accelerationStructure = structure;
  return query_requirements<vkGetAccelerationStructureMemoryRequirementsNV>(device, query);
}

VkMemoryRequirements memory_requirements(const Device& device, const common::MemoryBind& bind) {
  VkMemoryRequirements requirements{bind.size, 1, UINT32_MAX};
  switch (bind.type) {
    case api::HandleType::VkBuffer:
      device.call<vkGetBufferMemoryRequirements>(bind.object_as<VkBuffer>(), &requirements);
      return requirements;
    case api::HandleType::VkImage: {
      if (bind.slot.plane == 0) {
        device.call<vkGetImageMemoryRequirements>(bind.object_as<VkImage>(), &requirements);
        return requirements;
      }
      auto plane = api::make<VkImagePlaneMemoryRequirementsInfo>();
      plane.planeAspect = static_cast<VkImageAspectFlagBits>(bind.slot.plane);
      auto query = api::make<VkImageMemoryRequirementsInfo2>(&plane);
      query.image = bind.object_as<VkImage>();
      return query_requirements<vkGetImageMemoryRequirements2>(device, query);
    }
    case api::HandleType::VkTensorARM: {
      auto query = api::make<VkTensorMemoryRequirementsInfoARM>();
      query.tensor = bind.object_as<VkTensorARM>();
      return query_requirements<vkGetTensorMemoryRequirementsARM>(device, query);
    }
    case api::HandleType::VkDataGraphPipelineSessionARM: {
      auto query = api::make<VkDataGraphPipelineSessionMemoryRequirementsInfoARM>();
      query.session = bind.object_as<VkDataGraphPipelineSessionARM>();
      query.bindPoint = static_cast<VkDataGraphPipelineSessionBindPointARM>(bind.slot.bind_point);
      query.objectIndex = bind.slot.index;
      return query_requirements<vkGetDataGraphPipelineSessionMemoryRequirementsARM>(device, query);
    }
    case api::HandleType::VkAccelerationStructureNV:
      return structure_requirements(device, bind.object_as<VkAccelerationStructureNV>(),
                                    VK_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_TYPE_OBJECT_NV);
    default: return requirements;
  }
}

}  // namespace vkreel::gpu
