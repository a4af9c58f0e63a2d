#include "replay/replayer.h"

#include <fmt/core.h>

#include "replay/adjustments.h"
#include "replay/waits.h"

namespace vkreel::replay {
namespace {

using enum api::Command;

}  // namespace

Replayer::Replayer(const trace::Trace& trace, const Options& options, Listener listener)
    : state_{trace, options, report_, {}},
      listener_(std::move(listener)),
      reader_(trace),
      memory_(state_),
      pictures_(state_),
      swapchains_({[this](FrameNumber frame) { return pictures_.wants(frame); },
                   [this](FrameNumber frame, gpu::Picture picture) {
                     pictures_.take(frame, std::move(picture));
                   }}) {}

const Report& Replayer::report() {
  report_.validation_errors = devices_.validation_errors();
  return report_;
}

void Replayer::run() {
  CallNumber last_call = 0;
  while (const trace::Event* event = reader_.next()) {
    if (const auto* call = std::get_if<trace::Call>(event)) {
      last_call = call->number;
      listener_.reached(*call);
      replay(*call);
    } else if (const auto* write = std::get_if<const fb::HostWrite*>(event)) {
      memory_.apply(**write);
    } else if (const auto* mark = std::get_if<const fb::QueueMark*>(event)) {
      memory_.add(**mark);
    } else if (const auto* result = std::get_if<const fb::DeviceWrite*>(event)) {
      memory_.check(**result, last_call);
    } else {
      pictures_.compare(*std::get<const fb::Screenshot*>(*event));
    }
  }
  // The last work of a killed program may wait for a signal that never came.
  const bool ended_early = reader_.ending().kind != trace::End::Exited;
  if (!devices_.settle_all(state_.options.patience / (ended_early ? 5 : 1))) {
    state_.substitute("work left unfinished at the end");
  }
}

void Replayer::replay(const trace::Call& call) {
  const codec::Decoded* decoded = reader_.decode(call);
  if (decoded == nullptr) {
    return;
  }
  const lifetime::Outcome& outcome = checker_.observe(call, *decoded);
  for (const size_t index : outcome.new_findings) {
    listener_.found(checker_.findings()[index]);
  }
  Step step{state_, call, *decoded, reader_.arena()};
  if (is_executed(call) && translate(step)) {
    if (call.info().destroys()) {
      destroy(step, outcome);
    } else {
      dispatch(step);
    }
  }
  for (const ObjectId id : outcome.ended) {
    state_.objects.erase(id);
  }
  std::erase_if(postponed_until_,
                [&](lifetime::Point point) { return checker_.evidence().is_finished(point); });
  if (postponed_until_.empty()) {
    run_postponed();
  }
}

bool Replayer::is_executed(const trace::Call& call) {
  // Other threads may have seen the effect of a call that was placed on entry.
  if (!call.returned && call.info().order != api::Order::OnEntry) {
    state_.substitute("call that never returned left out");
    return false;
  }
  if (call.status() < 0 && call.command != vkQueuePresentKHR &&
      !call.info().outputs_survive_errors) {
    // To a question about a device, an error is just an answer.
    if (call.info().level != api::Level::PhysicalDevice || call.info().creates) {
      state_.substitute("call that failed in the recording left out");
    }
    return false;
  }
  return true;
}

// Replaces ids by the replay's handles. Returns whether the call can be made.
bool Replayer::translate(Step& step) {
  if (step.decoded.allocator != 0) {
    api::store<const void*>(step.decoded.allocator_location, nullptr);
    state_.substitute("allocation callbacks left out");
  }
  for (const codec::HandleUse& use : step.decoded.handles) {
    if (use.output) {
      continue;
    }
    const auto found = state_.objects.find(use.id);
    const bool exists = found != state_.objects.end() && found->second.type == use.type;
    if (!exists && use.field->kind == api::Kind::AnyHandle) {
      state_.substitute("name or tag of an unknown object left out");
      return false;
    }
    if (!exists && use.field != api::destroyed_by(step.call.command)) {
      throw Error(use.id == kUnknownObject
                      ? fmt::format("{} is a {} that was never created", use.field->name,
                                    api::name_of(use.type))
                      : fmt::format("{} is {} #{}, which has been destroyed", use.field->name,
                                    api::name_of(use.type), use.id));
    }
    if (!exists) {
      state_.substitute("destroy of an object that does not exist left out");
    }
    api::store_unsigned(use.location, use.field->element_size, exists ? found->second.handle : 0);
    if (exists && use.location == step.decoded.value) {
      step.instance = found->second.instance;
      step.device = found->second.device;
    }
  }
  const api::Level level = step.call.info().level;
  if (level == api::Level::Device ? step.device == nullptr
                                  : level != api::Level::Global && step.instance == nullptr) {
    if (step.call.info().destroys()) {
      return false;
    }
    throw Error("it has no instance or device");
  }
  return true;
}

void Replayer::dispatch(Step& step) {
  const bool handled = step.call.info().order == api::Order::Recorded
                           ? devices_.handle(step) || adjust(step)
                           : swapchains_.handle(step) || devices_.handle(step) ||
                                 memory_.handle(step) || handle_wait(step, checker_.evidence()) ||
                                 adjust(step) || require_same_answer(step);
  if (!handled) {
    step.execute();
  }
}

// Destroying what the device still uses could crash the driver. Such a destroy waits until the
// program learns that the work is done, and so do all that follow it, as they may be of its memory.
void Replayer::destroy(Step& step, const lifetime::Outcome& outcome) {
  const api::Command command = step.command();
  const api::StructInfo& type = api::arguments_of(command);
  const api::Field& target = *api::destroyed_by(command);
  const ObjectId id = step.id_at(api::address_of(target, step.decoded.value));

  // What goes back to a pool is needed again at once, and a swapchain is not the driver's.
  const bool can_wait = step.call.info().level == api::Level::Device &&
                        target.shape == api::Shape::Value && command != vkDestroyDevice &&
                        command != vkDestroySwapchainKHR;
  if (can_wait && (!outcome.still_using.empty() || !postponed_.empty())) {
    Postponed& later = postponed_.emplace_back(
        Postponed{step.call.command, step.function(),
                  std::vector<uint64_t>(type.size / sizeof(uint64_t) + 1), id});
    std::memcpy(later.arguments.data(), step.decoded.value, type.size);
    postponed_until_.insert(postponed_until_.end(), outcome.still_using.begin(),
                            outcome.still_using.end());
    state_.substitute("destroy postponed until pending work was done");
    return;
  }
  if (command == vkDestroyDevice || !outcome.still_using.empty()) {
    if (!step.device->settle(state_.options.patience)) {
      state_.substitute("destroy left out, as pending work did not finish");
      return;
    }
    if (command != vkDestroyDevice) {
      state_.substitute("pending work waited for before a free");
    }
  }
  if (command == vkDestroyDevice) {
    run_postponed();
    swapchains_.release_device(*step.device);
    memory_.release_device(*step.device);
  }
  dispatch(step);
  memory_.release(id);
}

void Replayer::run_postponed() {
  for (Postponed& each : postponed_) {
    api::invokers[static_cast<size_t>(each.command)](each.function, each.arguments.data());
    memory_.release(each.object);
  }
  postponed_.clear();
}

}  // namespace vkreel::replay
