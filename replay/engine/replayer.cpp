#include "replay/engine/replayer.h"

#include <fmt/format.h>

#include <cstdlib>

#include "replay/engine/destroys.h"
#include "replay/engine/queries.h"
#include "replay/sync/external_objects.h"
#include "replay/sync/stalls.h"

namespace vkreel::replay {

Replayer::Replayer(const trace::Trace& trace, const ReplaySettings& options,
                   const portability::Survey* survey, Listener listener)
    : state_{trace, options, survey, report_},
      listener_(std::move(listener)),
      checker_(trace, listener_.keep),
      reader_(trace, [this](size_t /*chunk*/) { return checker_.next_chunk(); }) {}

const ReplayReport& Replayer::report() {
  state_.validation.add_to(report_);
  report_.has_skipped_work = state_.has_diverged;
  report_.host_memory = handles_.allocators().usage();
  return report_;
}

void Replayer::run() {
  run_until(UINT64_MAX);
  // The last work of a killed program may wait for a signal that never came.
  const bool ended_early = reader_.ending().kind != trace::End::Exited;
  for (Device& device : devices_.live()) {
    if (!drain_device(state_, device, state_.options.wait_timeout / (ended_early ? 5 : 1))) {
      state_.note_substitution("work left unfinished at the end");
    }
  }
  if (std::getenv("VKREEL_COUNT_PATHS") != nullptr) {
    fmt::print(stderr, "calls on the fast path: {}\ncalls through the command table: {}\n",
               fast_calls_, table_calls_);
  }
}

bool Replayer::run_until(CallNumber end) {
  if (next_ == nullptr) {
    if (Relocation::is_needed(state_.trace)) {
      memory_.translate_with(relocation_.emplace(state_, listener_.position).translator());
    }
    add_instance_handlers();
    frames_.start_clock();
    next_ = reader_.next();
  }
  for (const trace::Event* event = next_; event != nullptr; event = reader_.next()) {
    const auto* call = std::get_if<trace::Call>(event);
    if (call == nullptr) {
      apply(*event);
      continue;
    }
    if (call->number >= end) {
      next_ = event;
      return true;
    }
    // The fast path does not tell ValidationErrors whose call it is making.
    const bool is_done = reach(*call) && !call->timed && call->returned && call->has_arguments &&
                         !state_.options.validate && replay_flat_calls(*call);
    last_call_ = call->number;
    if (is_done) {
      continue;
    }
    if (frames_.window_was_closed()) {
      throw ReplayInterrupted();
    }
    replay(*call);
    if (call->command == vkQueuePresentKHR) {
      frames_.end_frame(call->frame);
    }
  }
  return false;
}

// For the records that are not calls.
void Replayer::apply(const trace::Event& record) {
  if (const auto* write = std::get_if<const fb::HostWrite*>(&record)) {
    if ((*write)->restores()) {
      heartbeat();
      snapshots_.restore(**write, last_call_);
    } else {
      memory_.apply(**write);
    }
  } else if (const auto* mark = std::get_if<const fb::QueueMark*>(&record)) {
    memory_.add(**mark);
  } else if (const auto* result = std::get_if<const fb::DeviceWrite*>(&record)) {
    memory_.check(**result, last_call_);
  } else if (const auto* address = std::get_if<const fb::OpaqueAddress*>(&record)) {
    if (relocation_) {
      relocation_->note(**address, reader_.thread());
    }
  } else if (const auto* state = std::get_if<const fb::ObjectState*>(&record)) {
    heartbeat();
    snapshots_.restore(**state, last_call_);
    note_restored_queries(state_, **state);
  } else {
    frames_.compare(*std::get<const fb::Screenshot*>(record));
  }
}

void Replayer::replay(const trace::Call& recorded) {
  const codec::Decoded* decoded = reader_.decode(recorded);
  if (decoded == nullptr) {
    return;
  }
  ++table_calls_;
  for (const lifetime::Finding& finding : checker_.new_findings()) {
    report_finding(finding);
  }
  ReplayCall call{
      state_,         recorded, *decoded, checker_.outcome(), checker_.unsignalled_fences(),
      reader_.arena()};
  if (relocation_) {
    relocation_->observe(recorded, *decoded);
  }
  const bool is_made = is_executed(recorded) && handles_.translate(call);
  const bool is_host_call = recorded.info().order != api::Order::Recorded;
  if (is_host_call) {
    state_.has_diverged |= recorded.status() == VK_ERROR_DEVICE_LOST;
    catch_up_with_program(call);
  }
  if (is_made) {
    // A device's own table would be destroyed while it runs vkDestroyDevice.
    const bool is_on_device = call.device != nullptr && call.command() != vkDestroyDevice;
    (is_on_device ? call.device->handlers : instance_handlers_).run(call);
  }
  if (is_host_call) {
    release_destroyed(call, is_made);
    std::ranges::for_each(devices_.live(), run_postponed);
  }
  if (relocation_) {
    relocation_->after_call(call, memory_);
  }
  if (state_.options.validate) {
    state_.validation.note(call);
  }
}

bool Replayer::is_executed(const trace::Call& call) {
  // A call that took its number on entry is made even if it never returned, since other threads may
  // have seen its effect.
  if (!call.returned && call.info().order != api::Order::OnEntry) {
    state_.note_substitution("call that never returned left out");
    return false;
  }
  if (call.status() < 0 && call.command != vkQueuePresentKHR &&
      !call.info().outputs_survive_errors) {
    // For a query of a physical device an error is just an answer, and not worth reporting.
    if (call.info().level != api::Level::PhysicalDevice || call.info().creates) {
      state_.note_substitution("call that failed in the recording left out");
    }
    return false;
  }
  return true;
}

// Before a call: lets all the work finish that the program learned from it to be finished.
void Replayer::catch_up_with_program(const ReplayCall& call) {
  if (!call.outcome.finished.empty()) {
    for (Device& device : devices_.live()) {
      release_finished_work(state_, device, call.outcome.finished);
    }
  }
  if (names_imported_object(call)) {
    for (Device& device : devices_.live()) {
      device.in_flight.wait_for_unblocked(
          [&](lifetime::BatchId batch) { return device.scheduler.is_blocked(batch); },
          state_.options.wait_timeout);
    }
  }
}

void Replayer::report_finding(const lifetime::Finding& finding) {
  std::optional<bool> still_running;
  if (finding.pending) {
    still_running = false;
    for (const lifetime::PendingUse& use : finding.pending->uses) {
      for (Device& device : devices_.live()) {
        *still_running |= device.in_flight.is_running(use.submit->batch);
      }
    }
  }
  listener_.found(finding, still_running);
}

}  // namespace vkreel::replay
