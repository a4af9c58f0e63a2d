#pragma once

#include <string>
#include <vector>

#include "trace_format/api/access.h"
#include "trace_format/codec/encoder.h"

namespace vkreel::test {

// The encoder's view of a made-up program: each handle is its own id, and its low bits give the
// object's properties.
class FakeProgram : public codec::ProgramState {
 public:
  template <typename T>
  ByteBuffer encode(const T& value) {
    return encode(api::describe<T>(), &value);
  }

  ByteBuffer encode(const api::StructInfo& type, const void* value,
                    codec::Outputs outputs = codec::Outputs::Written) {
    ByteBuffer bytes;
    codec::encode(type, value, outputs, *this, scratch, bytes);
    return bytes;
  }

  ObjectId identify(api::HandleType /*type*/, uint64_t handle,
                    const api::Field& /*field*/) override {
    return static_cast<ObjectId>(handle);
  }
  ObjectId adopt(api::HandleType /*type*/, uint64_t handle) override {
    return static_cast<ObjectId>(handle);
  }
  AllocatorId identify(const VkAllocationCallbacks& /*callbacks*/) override { return kAllocator; }
  void note(std::string_view imperfection) override { notes.emplace_back(imperfection); }
  bool is_live(VkRenderPass render_pass) override { return is_odd(render_pass); }
  bool is_secondary(VkCommandBuffer commands) override { return is_odd(commands); }
  codec::SubpassUse subpass_use(VkRenderPass render_pass, uint32_t /*subpass*/) override {
    return {is_odd(render_pass), (api::handle_value(render_pass) & 2U) != 0};
  }
  bool set_has_immutable_sampler(VkDescriptorSet set, uint32_t /*binding*/) override {
    return is_odd(set);
  }
  bool layout_has_immutable_sampler(VkPipelineLayout layout, uint32_t /*set*/,
                                    uint32_t /*binding*/) override {
    return is_odd(layout);
  }
  std::span<const VkDescriptorUpdateTemplateEntry> entries_of(
      VkDescriptorUpdateTemplate /*which*/) override {
    return entries;
  }
  codec::ImageShape shape_of(VkImage /*image*/) override { return {VK_FORMAT_R8G8B8A8_UNORM, 4}; }
  uint64_t raw_copy_size(VkImage /*image*/, const VkImageSubresource& /*part*/) override {
    return 24;
  }
  std::span<const api::ClearWords> words_on_load(VkRenderPass /*render_pass*/) override {
    return kWordsOnLoad;
  }
  std::optional<uint32_t> values_per_query(VkQueryPool pool) override {
    return is_odd(pool) ? std::optional(2U) : std::nullopt;
  }
  uint32_t group_handle_size() override { return 4; }
  bool is_binary(VkSemaphore semaphore) override { return is_odd(semaphore); }
  VkFormat image_format(VkImage /*image*/) override { return VK_FORMAT_R8G8_UNORM; }
  VkFormat view_format(VkImageView /*view*/) override { return VK_FORMAT_R32_UINT; }
  VkFormat color_format(VkCommandBuffer /*commands*/, uint32_t /*attachment*/) override {
    return VK_FORMAT_A8_UNORM;
  }

  static constexpr std::array<api::ClearWords, 2> kWordsOnLoad{0, api::kStencilWord};

  static constexpr AllocatorId kAllocator = 7;

  std::vector<VkDescriptorUpdateTemplateEntry> entries{
      {0, 0, 2, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 8, 40},
      {1, 1, 2, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 104, 32},
      {2, 0, 12, VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK, 203, 999},
      {3, 0, 2, VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR, 304, 16}};
  std::vector<std::string> notes;
  codec::Arena scratch;

 private:
  static bool is_odd(auto handle) { return (api::handle_value(handle) & 1U) != 0; }
};

}  // namespace vkreel::test
