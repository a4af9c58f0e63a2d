// The fast path: a flat command that needs nothing but the replay's handles goes from its bytes
// straight to the driver. It gives up on a command that has a handler on that device, and on any
// call that is unusual.
#include "replay/engine/replayer.h"
#include "trace_format/codec/flat_decoder.h"

namespace vkreel::replay {

// Makes the call that was reached, and the flat calls that follow it; the reader updates `call` for
// each. Returns false if it has stopped at a call that was reached, but must go through the table.
bool Replayer::replay_flat_calls(const trace::Call& call) {
  ObjectId commands_id = 0;
  uint64_t commands = 0;
  const Device* device = nullptr;
  AddressTranslator* const translator = relocation_ ? relocation_->translator() : nullptr;
  const auto resolve = [&](ObjectId id, api::HandleType type) __attribute__((always_inline)) {
    const bool is_commands = type == api::HandleType::VkCommandBuffer;
    if (is_commands && id == commands_id) {
      return commands;
    }
    const ReplayObject* object = state_.objects.find(id);
    if (object == nullptr || object->type != type || object->is_incomplete ||
        (is_commands && object->device == nullptr)) {
      return uint64_t{0};
    }
    if (is_commands) {
      commands_id = id;
      commands = object->handle;
      device = object->device;
    }
    // The offsets into a padded buffer must be rewritten. The command buffer has come first.
    if (type == api::HandleType::VkBuffer && !device->front_paddings.empty() &&
        device->front_paddings.contains(api::make_handle<VkBuffer>(object->handle))) {
      return uint64_t{0};
    }
    return object->handle;
  };
  const auto invoke =
      [&]<typename Arguments>(const Arguments& arguments) __attribute__((always_inline)) {
        const PFN_vkVoidFunction function = device->fast_functions[call.command];
        if (function == nullptr) {
          return false;
        }
        if constexpr (std::is_same_v<Arguments, args::vkCmdPushConstants>) {
          if (translator != nullptr &&
              !translator->scanner().try_plain_push(
                  commands_id, arguments.offset,
                  api::items(static_cast<const std::byte*>(arguments.pValues), arguments.size))) {
            return false;
          }
        }
        api::invoke_flat(function, arguments);
        return true;
      };
  while (codec::decode_flat(call.command, call.arguments, resolve, invoke)) {
    ++fast_calls_;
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
