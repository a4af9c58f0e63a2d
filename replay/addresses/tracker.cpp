#include "replay/addresses/tracker.h"

namespace vkreel::addresses {
namespace {

// If more are blocked, they are taken to have run long ago, on a signal from outside the trace.
constexpr size_t kMaxBlockedBatches = 1024;

}  // namespace

void AddressTracker::apply(const AddressScanner::Change& change) {
  locations_.clear(change.storage, change.range);
  if (!change.has_candidates) {
    return;
  }
  const bool knows_buffers = simulator_.classifies() && !sparse_memory_.contains(change.storage);
  for_each_overlapping(
      scanner_.candidates(change.storage), change.range, [&](const AddressCandidate& each) {
        locations_.add(change.storage, each.offset, each);
        if (knows_buffers && !scanner_.is_device_readable(change.storage, each.offset)) {
          simulator_.classify(each, CandidateUse::Data);
        }
      });
}

void AddressTracker::observe(const fb::HostWrite& write) {
  scanner_.observe(write, std::bind_front(&AddressTracker::apply, this));
}

void AddressTracker::observe_command(const trace::Call& call, void* arguments) {
  scanner_.observe_command(call, arguments);
  simulator_.refill_budget();
  // Any other command only sets dynamic state or the like.
  if (call.info().runs_shaders() || takes_address_or_object(call.command)) {
    command_buffers_.record(call.command, arguments);
    if (simulator_.classifies()) {
      scheduler_.observe_events(call.command, arguments);
    }
  }
}

void AddressTracker::observe(const trace::Call& call, const codec::Decoded& decoded) {
  if (call.info().order == api::Order::Recorded) {
    observe_command(call, decoded.value);
    return;
  }
  scanner_.observe(call, decoded);
  simulator_.refill_budget();
  if (call.status() < 0 && !call.info().outputs_survive_errors) {
    return;
  }
  command_buffers_.observe(call.command, decoded.value);
  sets_.observe(call.command, decoded.value);
  shaders_.observe(call.command, decoded.value);
  scanner_.commit_returned(std::bind_front(&AddressTracker::apply, this));
  if (call.command == api::Command::vkQueueBindSparse) {
    for (const codec::HandleUse& use : decoded.handles) {
      if (use.type == api::HandleType::VkDeviceMemory) {
        sparse_memory_.insert(use.id);
      }
    }
  }
  if (call.info().command_class == api::CommandClass::Submit) {
    last_batch_.queue = dispatcher_of(decoded.value);
  } else if (simulator_.classifies()) {
    scheduler_.observe_semaphores(call.command, decoded.value);
    scheduler_.observe_events(call.command, decoded.value);
  }
}

ReachedAddresses AddressTracker::run(const common::Batch& batch) {
  Recordings recordings;
  for (VkCommandBuffer handle : batch.command_buffers) {
    if (auto recording = command_buffers_.find(handle)) {
      recording->run(simulator_);
      recordings.push_back(std::move(recording));
    }
  }
  if (!recordings.empty() && std::ranges::any_of(sparse_memory_, [this](ObjectId memory) {
        return !scanner_.candidates(memory).empty();
      })) {
    simulator_.lose_track();
  }
  ReachedAddresses reached = simulator_.finish();
  if (simulator_.classifies()) {
    ++last_batch_.number;
    run_again_when_unblocked(batch, std::move(recordings));
  }
  return reached;
}

// A blocked batch reads what is written after its submit, so it is simulated a second time when it
// can start. That run only adds locations: the first may have overwritten the source of a copy.
void AddressTracker::run_again_when_unblocked(const common::Batch& batch, Recordings recordings) {
  scheduler_.add(last_batch_, batch, [this, number = last_batch_.number] {
    if (const auto unblocked = blocked_.extract(number)) {
      locations_.set_add_only(true);
      for (const auto& recording : unblocked.mapped()) {
        recording->run(simulator_);
      }
      locations_.set_add_only(false);
      simulator_.finish();
    }
  });
  scheduler_.run_ready();
  if (scheduler_.is_blocked(last_batch_)) {
    blocked_[last_batch_.number] = std::move(recordings);
  }
  if (blocked_.size() > kMaxBlockedBatches) {
    blocked_.clear();
    scheduler_.unblock([](common::BatchId) { return true; });
  }
}

void AddressTracker::forget(ObjectId object) {
  simulator_.forget(object);
  scanner_.forget(object);
  locations_.forget(object);
  sets_.forget(object);
  shaders_.forget(object);
  command_buffers_.forget(object);
  scheduler_.forget(object);
  sparse_memory_.erase(object);
}

}  // namespace vkreel::addresses
