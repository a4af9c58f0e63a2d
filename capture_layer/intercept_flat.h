// The fast path for the flat commands, which are most of what a game calls: it encodes straight
// into the spool. Anything unusual, such as a destroyed handle, sends a call to intercept().
#pragma once

#include "capture_layer/intercept.h"
#include "capture_layer/memory/bindings.h"
#include "capture_layer/session.h"
#include "trace_format/codec/flat_encoder.h"

namespace vkreel::layer {

// Makes it the thread's current command buffer, if its commands can take the fast path. Freeing it
// or using it on another thread takes a sequence number, so it stays current until the next one.
bool make_current(ThreadState& thread, VkCommandBuffer handle);

void track_flat_transfer(ThreadState& thread, api::Command command, void* arguments);

// `bound` has the objects of the pipeline or the sets, with none for a null handle.
template <typename Arguments>
[[gnu::always_inline]] inline void track_flat(ThreadState& thread, api::Command command,
                                              Arguments& call, const Object* const* bound) {
  CommandBuffer& buffer = *thread.current.details;
  if constexpr (std::is_same_v<Arguments, api::args::vkCmdBindPipeline>) {
    bind_shader(buffer, common::lower(call), call.pipeline != VK_NULL_HANDLE ? *bound : nullptr);
  } else if constexpr (std::is_same_v<Arguments, api::args::vkCmdBindDescriptorSets>) {
    SetBinder binder(buffer, common::lower(call));
    for (VkDescriptorSet handle : api::items(call.pDescriptorSets, call.descriptorSetCount)) {
      binder.bind_next(handle != VK_NULL_HANDLE ? *bound++ : nullptr);
    }
  } else if constexpr (requires { call.dstBuffer; }) {
    track_flat_transfer(thread, command, &call);
  } else if (const api::CommandInfo& info = api::describe(command); info.runs_shaders()) {
    track_shader_writes(buffer, info.bind_point);
  }
}

// Returns whether the call has been recorded.
template <typename Arguments>
[[gnu::always_inline]] inline bool record_flat(ThreadState& thread, api::Command command,
                                               Arguments& call) {
  using api::HandleType;
  std::array<const Object*, 16> bound;
  bound[0] = nullptr;
  size_t bound_count = 0;
  const auto identify = [&](HandleType type, uint64_t handle) __attribute__((always_inline)) {
    if (type == HandleType::VkCommandBuffer) {
      return thread.current.id;
    }
    const Object* object =
        thread.session.objects().find_live(make_key(thread.current.dispatch->index, type, handle));
    if (type == HandleType::VkDescriptorSet || type == HandleType::VkPipeline) {
      if (bound_count == bound.size()) {
        return ObjectId{0};
      }
      bound[bound_count++] = object;
    }
    return object != nullptr ? object->id : ObjectId{0};
  };
  const uint64_t size = codec::FlatSize::of(call);
  trace::Stream& stream = thread.stream;
  stream.enter(command);
  if (size > trace::Stream::kMostInPlace ||
      !codec::encode_flat(call, stream.begin_recorded_call(static_cast<size_t>(size)), identify)) {
    return false;
  }
  stream.end_recorded_call(command, static_cast<size_t>(size));
  try {
    track_flat(thread, command, call, bound.data());
  } catch (const std::exception& error) {
    thread.session.stop_tracking(error);
  }
  return true;
}

template <typename Arguments>
[[gnu::always_inline]] inline void intercept_flat(api::Command command, Arguments* call) {
  ThreadState* thread = ThreadStates::current();
  const bool is_current = thread != nullptr && !thread->in_call &&
                          ((thread->current.handle == call->commandBuffer &&
                            thread->stream.is_at(thread->current.sequence)) ||
                           make_current(*thread, call->commandBuffer));
  const PFN_vkVoidFunction function =
      is_current ? thread->current.dispatch->functions()[command] : nullptr;
  if (function == nullptr || !record_flat(*thread, command, *call)) [[unlikely]] {
    intercept(command, call);
    return;
  }
  thread->in_call = true;
  api::invoke_flat(function, *call);
  end_call(*thread);
}

}  // namespace vkreel::layer
