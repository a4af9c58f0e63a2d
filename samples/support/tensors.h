// What the samples need of VK_ARM_tensors. create_tensor makes 4 x 4 x 4 integers.
#pragma once

#include <array>

#include "samples/support/gpu.h"

namespace sample {

inline constexpr uint32_t kTensorSide = 4;
inline constexpr std::array<int64_t, 3> kTensorShape{kTensorSide, kTensorSide, kTensorSide};
inline constexpr size_t kTensorElements = size_t{kTensorSide} * kTensorSide * kTensorSide;
inline constexpr VkTensorDescriptionARM kTensorDescription{
    .sType = VK_STRUCTURE_TYPE_TENSOR_DESCRIPTION_ARM,
    .tiling = VK_TENSOR_TILING_LINEAR_ARM,
    .format = VK_FORMAT_R32_SINT,
    .dimensionCount = kTensorShape.size(),
    .pDimensions = kTensorShape.data(),
    .usage = VK_TENSOR_USAGE_DATA_GRAPH_BIT_ARM | VK_TENSOR_USAGE_TRANSFER_SRC_BIT_ARM |
             VK_TENSOR_USAGE_TRANSFER_DST_BIT_ARM};

// For a Gpu that has tensors and data graphs.
Options with_graphs();

VkTensorARM create_tensor(const Gpu& gpu, VkTensorTilingARM tiling = VK_TENSOR_TILING_LINEAR_ARM);
VkTensorARM create_tensor(const Gpu& gpu, const VkTensorDescriptionARM& description,
                          const VkAllocationCallbacks* allocator = nullptr);
VkMemoryRequirements requirements_of(const Gpu& gpu, VkTensorARM tensor);
void bind_tensor(const Gpu& gpu, VkTensorARM tensor, VkDeviceMemory memory, VkDeviceSize offset);

// Returns the view that it makes for the descriptor.
VkTensorViewARM write_tensor_descriptor(const Gpu& gpu, VkTensorARM tensor, VkDescriptorSet set,
                                        uint32_t binding,
                                        VkFormat format = kTensorDescription.format);

// Waits for all earlier writes, and copies.
void copy_tensor(const Gpu& gpu, VkCommandBuffer commands, VkTensorARM from, VkTensorARM to);

// Places several objects one behind another in one allocation.
struct MemoryPacker {
  // Returns the object's offset.
  VkDeviceSize add(const VkMemoryRequirements& needs);

  VkMemoryRequirements total{0, 1, UINT32_MAX};
};

// Host-visible, and mapped until it is freed.
struct MappedMemory {
  MappedMemory(const Gpu& gpu, const VkMemoryRequirements& needs);

  std::span<int32_t> elements_at(VkDeviceSize offset) const;

  VkDeviceMemory handle;
  void* data = nullptr;
};

}  // namespace sample
