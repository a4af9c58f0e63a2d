#include "replay/lifetime/fast_path.h"

#include "replay/addresses/tracker.h"
#include "replay/lifetime/rules/rules.h"
#include "trace_format/codec/flat_decoder.h"

namespace vkreel::lifetime {
namespace {

// The fast path takes no call for which one of these holds. No flat command has a result.
constexpr unsigned kRuledOut =
    kUnusualHandle | kTimed | kHasAllocator | kMissingDispatcher | kDeviceLost;

// Whether FastPath::take does for this command all that the row would.
bool is_implemented(const Rule& rule, const api::CommandInfo& info) {
  using enum api::Command;
  return rule.run == add_references || rule.run == check_draw ||
         (rule.run == track_binds && one_of<vkCmdBindDescriptorSets, vkCmdBindPipeline>(info));
}

}  // namespace

FastPath::FastPath(Model& model, const RuleTable& rules) : model_(model) {
  for (size_t i = 0; i < api::kCommandCount; ++i) {
    const std::span<const Rule> rows = rules.rules_for(static_cast<api::Command>(i));
    const auto can_skip = [&](const Rule& rule) {
      return (rule.conditions & kRuledOut) != 0 || is_implemented(rule, api::commands[i]);
    };
    if (std::ranges::all_of(rows, can_skip)) {
      routes_[i] =
          std::ranges::count(rows, &check_draw, &Rule::run) > 0 ? Route::FastDraw : Route::Fast;
    }
  }
}

[[gnu::noinline]] bool FastPath::switch_to(ObjectId command_buffer) {
  ++generation_;
  const Object* object = model_.graph.find(command_buffer, api::HandleType::VkCommandBuffer);
  const bool is_usual = object != nullptr && object->is_usable_on(object->device) &&
                        object->is_recording() && !object->get<Recording>()->invalidation;
  command_buffer_ = is_usual ? command_buffer : 0;
  if (is_usual) {
    device_ = object->device;
    recording_ = object->share<Recording>();
  }
  return is_usual;
}

// If a later handle of the call makes it fall back, add_references would add this one all the same.
[[gnu::noinline]] bool FastPath::add_reference_to(ObjectId id, api::HandleType type,
                                                  const trace::Call& call) {
  Object* object = model_.graph.find(id, type);
  if (object == nullptr || !object->is_usable_on(device_)) {
    return false;
  }
  if (is_referenced_by_recordings(type)) {
    model_.graph.add_reference(recording_, *object, site_of(call));
  }
  return true;
}

template <bool kFollowsAddresses>
[[gnu::always_inline]] inline bool FastPath::take(const trace::Call& call) {
  const Route route = routes_[static_cast<size_t>(call.command)];
  const auto is_usual = [&](ObjectId id, api::HandleType type) __attribute__((always_inline)) {
    // This is the dispatcher: a command with a second command buffer has rows of its own.
    if (type == api::HandleType::VkCommandBuffer) {
      return id == command_buffer_ || switch_to(id);
    }
    const uint64_t type_and_id = uint64_t{static_cast<uint8_t>(type)} << 32U | id;
    CachedHandle& cached = cache_[id % kCachedHandles];
    if (cached.type_and_id != type_and_id || cached.generation != generation_) {
      if (!add_reference_to(id, type, call)) {
        return false;
      }
      cached = {type_and_id, generation_};
    }
    return true;
  };
  const auto resolve = [&](ObjectId id, api::HandleType type)
                           __attribute__((always_inline)) { return is_usual(id, type) ? id : 0; };
  const auto use = [&](auto& arguments) __attribute__((always_inline)) {
    if constexpr (kFollowsAddresses) {
      model_.address_tracker->observe_command(call, &arguments);
    }
    if constexpr (requires { common::lower(arguments); }) {
      apply_bind(model_, *recording_, common::lower(arguments));
    } else if (route == Route::FastDraw) {
      use_bound_sets(model_, recording_, call);
    }
    return true;
  };
  return route != Route::Table && codec::decode_flat(call.command, call.arguments, resolve, use);
}

template <bool kFollowsAddresses>
FastPath::Stop FastPath::take_calls(trace::Reader& reader, const trace::Call& call) {
  do {
    if (!take<kFollowsAddresses>(call)) {
      return Stop::BeforeCall;
    }
    // The only finding here is a stale descriptor, which makes the draw unsafe.
    if (model_.outcome.is_unsafe) {
      return Stop::AtOutcome;
    }
  } while (reader.next_short_call());
  return Stop::AfterRun;
}

FastPath::Stop FastPath::take_run(trace::Reader& reader, const trace::Call& call) {
  command_buffer_ = 0;
  model_.outcome.clear();
  // Two copies, so that without addresses the compiler can leave unused arguments undecoded.
  return model_.address_tracker != nullptr ? take_calls<true>(reader, call)
                                           : take_calls<false>(reader, call);
}

}  // namespace vkreel::lifetime
