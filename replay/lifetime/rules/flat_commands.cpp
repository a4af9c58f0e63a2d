#include "replay/lifetime/rules/flat_commands.h"

#include "replay/lifetime/rules/rules.h"
#include "trace_format/codec/flat_decoder.h"

namespace vkreel::lifetime {

[[gnu::noinline]] bool FlatCommands::switch_to(ObjectId buffer) {
  ++run_;
  buffer_ = model_.graph.find(buffer, api::HandleType::VkCommandBuffer);
  recording_ = buffer_ != nullptr ? buffer_->get<Recording>() : nullptr;
  const bool is_in_order = recording_ != nullptr && recording_->state == Recording::State::Open &&
                           !recording_->invalidation && !buffer_->invalidation &&
                           buffer_->device != 0;
  buffer_id_ = is_in_order ? buffer : 0;
  return is_in_order;
}

// If a later handle of the call is not in order, the other rules refer to this one all the same.
[[gnu::noinline]] bool FlatCommands::refer(ObjectId id, api::HandleType type,
                                           const trace::Call& call) {
  Object* object = model_.graph.find(id, type);
  if (object == nullptr || object->invalidation || object->device != buffer_->device) {
    return false;
  }
  model_.graph.add_reference(buffer_->share<Recording>(), *object, site_of(call));
  return true;
}

[[gnu::always_inline]] inline bool FlatCommands::take(const trace::Call& call) {
  namespace args = api::args;
  const auto is_in_order = [&](ObjectId id, api::HandleType type) __attribute__((always_inline)) {
    if (type == api::HandleType::VkCommandBuffer) {
      return id == buffer_id_ || switch_to(id);
    }
    const uint64_t key = uint64_t{static_cast<uint8_t>(type)} << 32U | id;
    Named& named = named_[id % kRemembered];
    if (named.key != key || named.run != run_) {
      if (!refer(id, type, call)) {
        return false;
      }
      named = {key, run_};
    }
    return true;
  };
  const auto resolve = [&](ObjectId id, api::HandleType type) __attribute__((always_inline)) {
    return is_in_order(id, type) ? id : 0;
  };
  const auto use = [&]<typename Arguments>(Arguments& arguments) __attribute__((always_inline)) {
    if constexpr (std::is_same_v<Arguments, args::vkCmdBindPipeline>) {
      bind_pipeline(*recording_, arguments.pipelineBindPoint, codec::id_of(arguments.pipeline));
    } else if constexpr (std::is_same_v<Arguments, args::vkCmdBindDescriptorSets>) {
      bind_sets(model_, *recording_, arguments);
    } else if (api::describe(call.command).runs_shaders()) {
      run_shaders(model_, {call, {}, site_of(call), buffer_, {}});
    }
    return true;
  };
  return codec::decode_flat(call.command, call.arguments, resolve, use);
}

FlatCommands::Stop FlatCommands::take_run(trace::Reader& reader, const trace::Call& call) {
  buffer_id_ = 0;
  do {
    if (!take(call)) {
      return Stop::BeforeCall;
    }
    // All that it can find is a stale descriptor.
    if (model_.outcome.is_unsafe) {
      return Stop::AtOutcome;
    }
  } while (reader.next_short_call());
  return Stop::AfterRun;
}

}  // namespace vkreel::lifetime
