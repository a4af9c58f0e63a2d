// Which struct the layer attaches to the objects of each handle type. An object may lack it: it may
// be unknown, destroyed, or of no interest.
#pragma once

#include "capture_layer/memory/command_buffer.h"

namespace vkreel::layer {

struct RenderPass {
  struct Subpass {
    codec::SubpassUse use;
    std::vector<VkFormat> color_formats;
  };

  std::vector<Subpass> subpasses;
  std::vector<api::ClearWords> words_on_load;  // For each attachment.
};

struct Queue {
  uint32_t family = 0;
};

struct QueryPool {
  std::optional<uint32_t> values;  // For each query, if that is known.
  bool counts_work;
};

struct Swapchain {
  codec::ImageShape shape;
  VkExtent2D extent;
  VkImageLayout presented_layout;
  bool can_be_copied;
};

template <api::HandleType Type>
struct DetailsOf;

#define VKREEL_DETAILS(Handle, Struct)        \
  template <>                                 \
  struct DetailsOf<api::HandleType::Handle> { \
    using Type = Struct;                      \
  }

VKREEL_DETAILS(VkAccelerationStructureKHR, MemoryRange);
VKREEL_DETAILS(VkBuffer, Resource);
VKREEL_DETAILS(VkBufferView, View);
VKREEL_DETAILS(VkCommandBuffer, CommandBuffer);
VKREEL_DETAILS(VkDataGraphPipelineSessionARM, View);
VKREEL_DETAILS(VkDescriptorSet, DescriptorSet);
VKREEL_DETAILS(VkDescriptorSetLayout, common::SetLayout);
VKREEL_DETAILS(VkDescriptorUpdateTemplate, UpdateTemplate);
VKREEL_DETAILS(VkDevice, IndirectShaders);
VKREEL_DETAILS(VkDeviceMemory, Allocation);
VKREEL_DETAILS(VkEvent, SyncObject);
VKREEL_DETAILS(VkFramebuffer, View);
VKREEL_DETAILS(VkImage, Resource);
VKREEL_DETAILS(VkImageView, View);
VKREEL_DETAILS(VkIndirectExecutionSetEXT, IndirectShaders);
VKREEL_DETAILS(VkMicromapEXT, MemoryRange);
VKREEL_DETAILS(VkPipeline, ShaderWrites);
VKREEL_DETAILS(VkPipelineLayout, common::PipelineLayout);
VKREEL_DETAILS(VkQueryPool, QueryPool);
VKREEL_DETAILS(VkQueue, Queue);
VKREEL_DETAILS(VkRenderPass, RenderPass);
VKREEL_DETAILS(VkSemaphore, SyncObject);  // Only a timeline semaphore has it.
VKREEL_DETAILS(VkShaderEXT, ShaderWrites);
VKREEL_DETAILS(VkShaderModule, common::ShaderModule);
VKREEL_DETAILS(VkSwapchainKHR, Swapchain);
VKREEL_DETAILS(VkTensorARM, Resource);
VKREEL_DETAILS(VkTensorViewARM, View);

#undef VKREEL_DETAILS

}  // namespace vkreel::layer
