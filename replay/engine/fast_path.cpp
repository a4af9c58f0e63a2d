// The short way for flat commands that need nothing but the replay's handles: from their bytes
// straight to the driver.
#include "replay/engine/replayer.h"
#include "trace_format/codec/flat_decoder.h"

namespace vkreel::replay {

// Makes the call that was reached, and those like it that follow. Returns false if it has stopped
// at one that has been reached, but needs the general way.
bool Replayer::replay_flat_run(const trace::Call& call) {
  ObjectId buffer_id = 0;
  uint64_t buffer = 0;
  const Device* device = nullptr;
  const auto resolve = [&](ObjectId id, api::HandleType type) __attribute__((always_inline)) {
    const bool is_buffer = type == api::HandleType::VkCommandBuffer;
    if (is_buffer && id == buffer_id) {
      return buffer;
    }
    const ReplayObject* object = state_.objects.find(id);
    if (object == nullptr || object->type != type || object->is_incomplete ||
        (is_buffer && (object->device == nullptr || object->device->plan != nullptr))) {
      return uint64_t{0};
    }
    if (is_buffer) {
      buffer_id = id;
      buffer = object->handle;
      device = object->device;
    }
    return object->handle;
  };
  const auto invoke =
      [&]<typename Arguments>(const Arguments& arguments) __attribute__((always_inline)) {
        if (std::is_same_v<Arguments, api::args::vkCmdPushConstants> && relocation_) {
          return false;
        }
        const PFN_vkVoidFunction function = device->functions[call.command];
        if (function != nullptr) {
          api::invoke_flat(function, arguments);
        }
        return function != nullptr;
      };
  while (codec::decode_flat(call.command, call.arguments, resolve, invoke)) {
    if (!reader_.next_short_call()) {
      return true;
    }
    if (!reach(call)) {
      break;
    }
  }
  return false;
}

}  // namespace vkreel::replay
