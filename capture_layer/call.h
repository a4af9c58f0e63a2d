// One intercepted call: its arguments, and the program's objects as seen from it.
#pragma once

#include "capture_layer/details.h"
#include "capture_layer/object_table.h"
#include "capture_layer/output_canaries.h"
#include "capture_layer/pass_down.h"
#include "capture_layer/stack_cache.h"
#include "trace_format/codec/encoder.h"
#include "trace_format/container/stream.h"

namespace vkreel::layer {

class MemoryTracker;
class Session;

// What each thread keeps from call to call, so that recording one allocates nothing.
struct ThreadState {
  struct Use {
    Object* object;
    const api::Field* field;
  };

  // The command buffer of the thread's last flat command.
  struct CurrentCommandBuffer {
    VkCommandBuffer handle = VK_NULL_HANDLE;
    uint64_t sequence = UINT64_MAX;  // The trace's counter when it was looked up.
    ObjectId id = 0;
    // Retained, since a faulty program may free it on another thread before the counter changes.
    std::shared_ptr<CommandBuffer> details;
    Dispatch* dispatch = nullptr;
  };

  explicit ThreadState(Session& owner);

  Session& session;
  bool in_call = false;
  CurrentCommandBuffer current;
  trace::Stream stream;
  ByteBuffer encoded;
  codec::Arena scratch;
  std::vector<Use> inputs;  // Of a vkCmd* call, or of vkCreateFramebuffer.
  std::vector<Object*> new_objects;
  std::vector<OutputCanaries::MarkedWord> canaries;
  StackCache stacks;
};

class Call final : public DriverCall, public codec::ProgramState {
 public:
  Call(ThreadState& caller, Dispatch* next, api::Command which, void* packed)
      : DriverCall(next, which, packed, caller.scratch), thread(caller) {}

  ThreadState& thread;
  bool names_invalid_handle = false;  // Known once the call has been encoded.

  uint64_t result() const;
  VkResult status() const;

  // Also retires the objects that the call destroys, and gives ids to those that it returns.
  // The bytes last until the thread next encodes.
  Bytes encode(codec::Outputs outputs);

  template <typename Plain>
  ByteBuffer encode_struct(const Plain& value) {
    ByteBuffer bytes;
    codec::encode(api::describe<Plain>(), &value, codec::Outputs::Written, *this, scratch, bytes);
    return bytes;
  }

  Object* find(api::HandleType type, uint64_t handle) const;

  template <api::HandleType Type, typename Handle>
  ObjectId id_of(Handle handle) const {
    const Object* object = find(Type, api::handle_value(handle));
    return object != nullptr ? object->id : 0;
  }

  template <api::HandleType Type, typename Handle>
  auto* details(Handle handle) const {
    return details_of<typename DetailsOf<Type>::Type>(find(Type, api::handle_value(handle)));
  }

  template <api::HandleType Type, typename Handle>
  auto shared_details(Handle handle) const {
    const Object* object = find(Type, api::handle_value(handle));
    return std::static_pointer_cast<typename DetailsOf<Type>::Type>(
        object != nullptr ? object->details : nullptr);
  }

  // None unless the memory is host-visible.
  MemoryRange memory_range(VkDeviceMemory handle, uint64_t offset = 0,
                           uint64_t size = VK_WHOLE_SIZE) const;

  MemoryTracker& memory() const;

  // Gives details to an object that this call has just returned. A handle that an older, live
  // object shares keeps the details that it has.
  template <api::HandleType Type, typename Handle>
  void attach(Handle handle, std::shared_ptr<typename DetailsOf<Type>::Type> details) const {
    Object* object = find(Type, api::handle_value(handle));
    if (object != nullptr && object->alive && !object->details) {
      object->details = std::move(details);
    }
  }

  // Likewise for a call that returns only one object, whose details are made from `values`. If two
  // threads retrieve the same object, such as a queue, only the first of them does this.
  template <api::HandleType Type, typename... Values>
  void attach_new(Values&&... values) const {
    if (!thread.new_objects.empty() && thread.new_objects.front()->alive) {
      thread.new_objects.front()->details =
          std::make_shared<typename DetailsOf<Type>::Type>(std::forward<Values>(values)...);
    }
  }

  ObjectId identify(api::HandleType type, uint64_t handle, const api::Field& field) override;
  ObjectId adopt(api::HandleType type, uint64_t handle) override;
  AllocatorId identify(const VkAllocationCallbacks& callbacks) override;
  void note(std::string_view imperfection) override;
  bool is_live(VkRenderPass render_pass) override;
  bool is_secondary(VkCommandBuffer commands) override;
  codec::SubpassUse subpass_use(VkRenderPass render_pass, uint32_t subpass) override;
  bool set_has_immutable_sampler(VkDescriptorSet set, uint32_t binding) override;
  bool layout_has_immutable_sampler(VkPipelineLayout layout, uint32_t set,
                                    uint32_t binding) override;
  std::span<const VkDescriptorUpdateTemplateEntry> entries_of(
      VkDescriptorUpdateTemplate update_template) override;
  codec::ImageShape shape_of(VkImage image) override;
  uint64_t raw_copy_size(VkImage image, const VkImageSubresource& part) override;
  std::span<const api::ClearWords> words_on_load(VkRenderPass render_pass) override;
  std::optional<uint32_t> values_per_query(VkQueryPool pool) override;
  uint32_t group_handle_size() override;
  bool is_binary(VkSemaphore semaphore) override;
  VkFormat image_format(VkImage image) override;
  VkFormat view_format(VkImageView view) override;
  VkFormat color_format(VkCommandBuffer commands, uint32_t attachment) override;

 private:
  Object* owner_ = nullptr;
  const bool lists_inputs_ =
      info.order == api::Order::Recorded || command == api::Command::vkCreateFramebuffer;
};

}  // namespace vkreel::layer
