// The state of the recorded program that the encoder needs in order to encode its calls.
#pragma once

#include <span>
#include <string_view>

#include "trace_format/api/clear_values.h"
#include "trace_format/ids.h"

namespace vkreel::codec {

struct SubpassUse {
  bool color = false;
  bool depth_stencil = false;
};

struct ImageShape {
  VkFormat format = VK_FORMAT_UNDEFINED;
  uint32_t layers = 0;

  uint32_t layers_in(const VkImageSubresourceLayers& part) const {
    const bool remaining = part.layerCount == VK_REMAINING_ARRAY_LAYERS;
    return remaining ? layers - std::min(layers, part.baseArrayLayer) : part.layerCount;
  }
};

class ProgramState {
 public:
  virtual ~ProgramState() = default;

  // The object ids of the non-null handles that a call takes and returns.
  virtual ObjectId identify(api::HandleType type, uint64_t handle, const api::Field& field) = 0;
  virtual ObjectId adopt(api::HandleType type, uint64_t handle) = 0;
  virtual AllocatorId identify(const VkAllocationCallbacks& callbacks) = 0;

  // Counts something that the trace cannot hold faithfully.
  virtual void note(std::string_view imperfection) = 0;

  // State that decides whether Vulkan reads a field, and how much of it.
  virtual bool is_live(VkRenderPass render_pass) = 0;
  virtual bool is_secondary(VkCommandBuffer commands) = 0;
  virtual SubpassUse subpass_use(VkRenderPass render_pass, uint32_t subpass) = 0;
  virtual bool set_has_immutable_sampler(VkDescriptorSet set, uint32_t binding) = 0;
  virtual bool layout_has_immutable_sampler(VkPipelineLayout layout, uint32_t set,
                                            uint32_t binding) = 0;
  virtual std::span<const VkDescriptorUpdateTemplateEntry> entries_of(
      VkDescriptorUpdateTemplate update_template) = 0;
  virtual ImageShape shape_of(VkImage image) = 0;
  virtual uint64_t raw_copy_size(VkImage image, const VkImageSubresource& part) = 0;
  virtual std::span<const api::ClearWords> words_on_load(VkRenderPass render_pass) = 0;
  virtual std::optional<uint32_t> values_per_query(VkQueryPool pool) = 0;
  virtual uint32_t group_handle_size() = 0;
  virtual bool is_binary(VkSemaphore semaphore) = 0;

  // An unknown format is VK_FORMAT_UNDEFINED. color_format() uses the current subpass or rendering.
  virtual VkFormat image_format(VkImage image) = 0;
  virtual VkFormat view_format(VkImageView view) = 0;
  virtual VkFormat color_format(VkCommandBuffer commands, uint32_t attachment) = 0;
};

}  // namespace vkreel::codec
