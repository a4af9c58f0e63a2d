#include "replay/engine/replayer.h"

#include "replay/engine/argument_fixups.h"
#include "replay/engine/handle_translation.h"
#include "replay/engine/shader_binaries.h"
#include "replay/lifetime/rules/rules.h"
#include "replay/memory/host_image_copies.h"
#include "replay/sync/external_objects.h"
#include "replay/sync/stalls.h"
#include "replay/sync/submits.h"
#include "replay/sync/waits.h"

namespace vkreel::replay {
namespace {

using enum api::Command;

void run_postponed(Device& device) {
  const auto is_running = [&](lifetime::BatchId point) {
    return device.in_flight.is_running(point);
  };
  for (; !device.postponed.empty() &&
         std::ranges::none_of(device.postponed.front().until, is_running);
       device.postponed.pop_front()) {
    device.postponed.front().destroy();
  }
}

}  // namespace

// Saving, showing and comparing pictures is no part of a frame's time.
template <typename Work>
void Replayer::off_the_clock(Work work) {
  const Clock::time_point start = Clock::now();
  work();
  frame_start_ += Clock::now() - start;
}

void Replayer::end_frame() {
  const Clock::time_point now = Clock::now();
  report_.frame_milliseconds.push_back(
      std::chrono::duration<double, std::milli>(now - std::exchange(frame_start_, now)).count());
}

Replayer::Replayer(const trace::Trace& trace, const ReplaySettings& options,
                   const portability::Survey* survey, Listener listener)
    : state_{trace, options, survey, report_, {}},
      listener_(std::move(listener)),
      checker_(trace, listener_.keep),
      reader_(trace, [this](size_t /*chunk*/) { return checker_.next_chunk(); }),
      memory_(state_),
      pictures_(state_),
      swapchains_({[this](FrameNumber frame) {
                     return frame >= state_.trace.totals().first_frame && pictures_.wants(frame);
                   },
                   [this](PictureId id, gpu::RgbImage picture) {
                     off_the_clock([&] { pictures_.take(id, std::move(picture)); });
                   }}) {}

const ReplayReport& Replayer::report() {
  report_.validation_errors = state_.validation.errors();
  report_.own_validation_errors = state_.validation.own_errors();
  if (report_.own_validation_errors > 0) {
    report_.untrusted.insert(
        "the validation layer reports errors that the replay may have caused, first " +
        state_.validation.first_own_error());
  }
  report_.has_skipped_work = state_.has_diverged;
  report_.host_memory = allocators_.usage();
  return report_;
}

bool Replayer::run_until(CallNumber end) {
  if (next_ == nullptr) {
    if (Relocation::is_needed(state_.trace)) {
      memory_.translate_with(relocation_.emplace(state_, listener_.position).translator());
    }
    frame_start_ = Clock::now();
    next_ = reader_.next();
  }
  for (const trace::Event* event = next_; event != nullptr; event = reader_.next()) {
    const auto* call = std::get_if<trace::Call>(event);
    if (call == nullptr) {
      take(*event);
      continue;
    }
    if (call->number >= end) {
      next_ = event;
      return true;
    }
    // The fast path does not say whose call a validation error is in.
    const bool is_done = reach(*call) && !call->timed && call->returned && call->has_arguments &&
                         !state_.options.validate && replay_flat_run(*call);
    last_call_ = call->number;
    if (is_done) {
      continue;
    }
    if (pictures_.window_was_closed()) {
      throw ReplayInterrupted();
    }
    replay(*call);
    if (call->command == vkQueuePresentKHR && call->frame >= state_.trace.totals().first_frame) {
      end_frame();
    }
  }
  return false;
}

void Replayer::take(const trace::Event& record) {
  if (const auto* write = std::get_if<const fb::HostWrite*>(&record)) {
    if ((*write)->restores()) {
      beat();
      contents_.restore(**write, last_call_);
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
    beat();
    contents_.restore(**state, last_call_);
    if (const fb::QueryState* queries = (*state)->value_as_QueryState()) {
      queries_.note_restored((*state)->object(), *queries);
    }
  } else {
    off_the_clock([&] { pictures_.compare(*std::get<const fb::Screenshot*>(record)); });
  }
}

void Replayer::run() {
  run_until(UINT64_MAX);
  // The last work of a killed program may wait for a signal that never came.
  const bool ended_early = reader_.ending().kind != trace::End::Exited;
  for (Device& device : devices_.all()) {
    if (!drain_device(state_, device, state_.options.wait_timeout / (ended_early ? 5 : 1))) {
      state_.note_substitution("work left unfinished at the end");
    }
  }
}

void Replayer::replay(const trace::Call& call) {
  const codec::Decoded* decoded = reader_.decode(call);
  if (decoded == nullptr) {
    return;
  }
  for (const lifetime::Finding& finding : checker_.new_findings()) {
    announce(finding);
  }
  ReplayCall step{state_, call, *decoded, checker_.outcome(), reader_.arena()};
  if (relocation_) {
    relocation_->observe(call, *decoded);
  }
  const bool is_made = is_executed(call) && translate(step, allocators_) &&
                       !(relocation_ && relocation_->handle(step)) && !adaptation_.handle(step);
  if (call.info().order != api::Order::Recorded) {
    replay_host_call(step, is_made);
  } else if (is_made && !devices_.handle(step) && !adjust(step)) {
    step.execute();
    note_signals(step);
    queries_.note_begin(step);
  }
  if (relocation_) {
    relocation_->after_call(step, memory_);
  }
  if (state_.options.validate) {
    state_.validation.note(step);
  }
}

void Replayer::replay_host_call(ReplayCall& step, bool is_made) {
  state_.has_diverged |= step.recorded.status() == VK_ERROR_DEVICE_LOST;
  keep_up_with_program(step);
  if (names_imported_object(step)) {
    for (Device& device : devices_.all()) {
      device.in_flight.wait_for_unblocked(
          [&](lifetime::BatchId point) { return device.scheduler.is_blocked(point); },
          state_.options.wait_timeout);
    }
  }
  if (is_made) {
    execute(step);
  }
  forget(step);
  std::ranges::for_each(devices_.all(), run_postponed);
}

void Replayer::keep_up_with_program(const ReplayCall& step) {
  const FinishedBatches& known = checker_.finished_batches();
  const api::CommandInfo& info = step.recorded.info();
  const bool is_about_queues = std::exchange(known_revision_, known.revision) != known.revision ||
                               (info.order != api::Order::OnReturn && !info.destroys());
  if (!std::exchange(was_about_queues_, is_about_queues) && !is_about_queues) {
    return;
  }
  // To the checker, the work of a device that is destroyed is all finished.
  for (Device& device : devices_.all()) {
    if (&device != step.device || step.command() != vkDestroyDevice) {
      release_finished_work(state_, device, known);
    }
  }
}

void Replayer::announce(const lifetime::Finding& finding) {
  std::optional<bool> still_running;
  if (finding.pending) {
    still_running = false;
    for (const lifetime::PendingUse& use : finding.pending->uses) {
      for (Device& device : devices_.all()) {
        *still_running |= device.in_flight.is_running(use.submit->batch);
      }
    }
  }
  listener_.found(finding, still_running);
}

bool Replayer::is_executed(const trace::Call& call) {
  // Other threads may have seen the effect of a call that was placed on entry.
  if (!call.returned && call.info().order != api::Order::OnEntry) {
    state_.note_substitution("call that never returned left out");
    return false;
  }
  if (call.status() < 0 && call.command != vkQueuePresentKHR &&
      !call.info().outputs_survive_errors) {
    // To a question about a device, an error is just an answer.
    if (call.info().level != api::Level::PhysicalDevice || call.info().creates) {
      state_.note_substitution("call that failed in the recording left out");
    }
    return false;
  }
  return true;
}

void Replayer::execute(ReplayCall& step) {
  if (state_.options.faithful && !step.outcome.pending_batches.empty()) {
    for (const codec::HandleUse& use : step.decoded.handles) {
      if (use.type == api::HandleType::VkFence) {
        step.device->in_flight.drop(api::load<VkFence>(use.location));
      }
    }
  }
  if (pools_.handle(step)) {
    return;
  }
  const api::Field* target = api::destroyed_by(step.recorded.command);
  if (step.command() == vkDestroyDevice) {
    destroy_device(step);
  } else if (target != nullptr && target->shape == api::Shape::Value &&
             step.recorded.info().level == api::Level::Device) {
    destroy(step);
  } else if (!prepare_submit(step)) {
    dispatch(step);
    note_signals(step);
    pools_.note(step);
  }
}

void Replayer::dispatch(ReplayCall& step) {
  if (!swapchains_.handle(step) && !devices_.handle(step) && !handle_sharing(step) &&
      !memory_.handle(step) && !handle_wait(step, checker_.finished_batches()) &&
      !queries_.handle(step) && !handle_download(step) && !handle_shader_binaries(step) &&
      !(state_.survey != nullptr && spare_pools_.handle(step)) && !adjust(step) &&
      !require_same_answer(step)) {
    step.execute();
  }
}

// A destroy's arguments are all in one struct, so a copy of that can be executed later.
Replayer::Destroy Replayer::destroy_of(const ReplayCall& step) {
  const std::byte* target =
      api::address_of(*api::destroyed_by(step.recorded.command), step.decoded.value);
  const api::Command command = step.command();
  Destroy destroy{step.id_at(target),
                  command,
                  step.device,
                  command != vkDestroySwapchainKHR ? step.function() : nullptr,
                  api::load<uint64_t>(target),
                  {}};
  copy_short(destroy.arguments.data(), step.decoded.value,
             std::min<size_t>(api::arguments_of(command).size, sizeof destroy.arguments));
  return destroy;
}

void Replayer::destroy_now(Destroy destroy) {
  if (destroy.command == vkDestroySwapchainKHR) {
    swapchains_.release(destroy.id);
    return;
  }
  if (destroy.command == vkDestroyEvent) {
    destroy.device->events.forget(api::make_handle<VkEvent>(destroy.handle));
  } else if (destroy.command == vkDestroySemaphore) {
    destroy.device->scheduler.forget(api::make_handle<VkSemaphore>(destroy.handle));
  }
  {
    const ValidationErrors::ProgramCall scope(state_.validation, destroy.id);
    api::invokers[static_cast<size_t>(destroy.command)](destroy.function, destroy.arguments.data());
  }
  if (destroy.command == vkDestroyQueryPool) {
    queries_.release(destroy.id);
  }
  memory_.release(destroy.id);
  spare_pools_.release(destroy.id);
  if (relocation_) {
    relocation_->release(destroy.id);
  }
}

std::function<void()> Replayer::prepare_destroy(const ReplayCall& step) {
  return [this, destroy = destroy_of(step)] { destroy_now(destroy); };
}

// Destroying what the device still uses could crash the driver. Such a destroy waits until the
// work is done. Layouts and the like may go at any time, but some drivers need them for as long as
// what was made with them, so they keep their place behind it.
void Replayer::destroy(ReplayCall& step) {
  std::deque<Device::Postponed>& postponed = step.device->postponed;
  const Destroy destroy = destroy_of(step);
  // A stand-in acquire signals through a queue, and nothing that the program waits for covers that.
  const bool is_outlived =
      (relocation_ && relocation_->is_outlived(destroy.id)) ||
      (destroy.command == vkDestroySemaphore &&
       step.device->scheduler.has_untaken_acquire(api::make_handle<VkSemaphore>(destroy.handle)));
  if (!state_.options.faithful && (step.outcome.is_named_by_open_recording || is_outlived)) {
    step.device->abandoned.push_back(prepare_destroy(step));
    state_.note_substitution("destroy postponed until that of its device");
    return;
  }
  const auto type = static_cast<api::HandleType>(api::destroyed_by(step.recorded.command)->type);
  const bool follows =
      !postponed.empty() && (lifetime::is_consumed(type) || type == api::HandleType::VkRenderPass);
  if (state_.options.faithful || (step.outcome.pending_batches.empty() && !follows)) {
    destroy_now(destroy);
    return;
  }
  postponed.push_back({prepare_destroy(step), step.outcome.pending_batches});
  state_.note_substitution("destroy postponed until pending work was done");
}

void Replayer::destroy_device(ReplayCall& step) {
  Device& device = *step.device;
  const bool faithful = state_.options.faithful;
  const bool is_idle = devices_.is_live(device) &&
                       (faithful ? !device.in_flight.is_any_running()
                                 : drain_device(state_, device, state_.options.wait_timeout));
  if (is_idle) {
    device.in_flight.destroy_fences();
    run_postponed(device);
    for (const auto& destroy : device.abandoned) {
      destroy();
    }
    swapchains_.release_device(device);
    memory_.release_device(device);
    adaptation_.release_device(device);
    if (relocation_) {
      relocation_->release_device(device);
    }
  }
  if (is_idle || faithful) {
    step.invoke();
  } else {
    state_.note_substitution("device kept, as its work did not finish");
  }
  devices_.retire(device, is_idle && !faithful);
}

// A faithful replay keeps the handles, to pass them when the program did.
void Replayer::forget(const ReplayCall& step) {
  adaptation_.forget(step);
  for (const ObjectId id : step.outcome.destroyed) {
    pools_.forget(id);
    if (!state_.options.faithful) {
      state_.objects.erase(id);
    }
  }
}

}  // namespace vkreel::replay
