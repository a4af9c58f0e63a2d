#include "capture_layer/intercept_flat.h"

#include "capture_layer/tracking.h"

namespace vkreel::layer {

bool make_current(ThreadState& thread, VkCommandBuffer handle) {
  // The counter is read first. A stop after the test changes it, and so ends the fast path.
  const uint64_t sequence = thread.stream.catch_up();
  if (!thread.session.is_recording()) {
    return false;
  }
  Dispatch* dispatch = find_dispatch(handle);
  const Object* object = thread.session.objects().find_live(
      make_key(0, api::HandleType::VkCommandBuffer, api::handle_value(handle)));
  auto* buffer = details_of<CommandBuffer>(object);
  if (dispatch == nullptr || buffer == nullptr || buffer->last_thread != thread.stream.thread()) {
    return false;
  }
  ThreadState::CurrentCommandBuffer& current = thread.current;
  if (current.details.get() != buffer) {
    current.details = std::static_pointer_cast<CommandBuffer>(object->details);
  }
  current.handle = handle;
  current.sequence = current.details ? sequence : UINT64_MAX;
  current.id = object->id;
  current.dispatch = dispatch;
  return current.details != nullptr;
}

void track_flat_transfer(ThreadState& thread, api::Command command, void* arguments) {
  Call call(thread, thread.current.dispatch, command, arguments);
  thread.inputs.clear();
  track_effects(call, *thread.current.details);
}

}  // namespace vkreel::layer
