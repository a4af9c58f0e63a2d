#include "replay/addresses/tracker.h"

namespace vkreel::addresses {
namespace {

constexpr size_t kMostWaiting = 16;

}  // namespace

void AddressTracker::apply(const AddressScanner::Change& change) {
  locations_.clear(change.storage, change.range);
  if (!change.has_candidates) {
    return;
  }
  for_each_overlapping(scanner_.candidates(change.storage), change.range,
                       [&](const AddressCandidate& each) {
                         locations_.add(change.storage, each.offset, each);
                         if (simulator_.classifies() && !sparse_memory_.contains(change.storage) &&
                             !scanner_.is_device_readable(change.storage, each.offset)) {
                           simulator_.classify(each, CandidateUse::Data);
                         }
                       });
}

void AddressTracker::observe(const fb::HostWrite& write) {
  scanner_.observe(write, std::bind_front(&AddressTracker::apply, this));
}

void AddressTracker::observe(const trace::Call& call, const codec::Decoded& decoded) {
  using enum api::Command;
  scanner_.observe(call, decoded);
  simulator_.refill_budget();
  if (decoded.handles.empty() || (call.status() < 0 && !call.info().outputs_survive_errors)) {
    return;
  }
  command_buffers_.observe(call, decoded);
  if (call.info().order == api::Order::Recorded) {
    return;
  }
  const api::Command command = call.info().canonical;
  sets_.observe(command, decoded);
  shaders_.observe(call, decoded);
  scanner_.commit_returned(std::bind_front(&AddressTracker::apply, this));
  if (command == vkCreateSemaphore) {
    if (const auto* type = api::find_in_chain<VkSemaphoreTypeCreateInfo>(
            api::as<api::args::vkCreateSemaphore>(decoded.value).pCreateInfo);
        type != nullptr && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE) {
      timelines_[decoded.handles.back().id] = type->initialValue;
    }
  } else if (command == vkQueueBindSparse) {
    for (const codec::HandleUse& use : decoded.handles) {
      if (use.type == api::HandleType::VkDeviceMemory) {
        sparse_memory_.insert(use.id);
      }
    }
  } else if (command == vkSignalSemaphore) {
    for (const auto& info :
         api::items(api::as<api::args::vkSignalSemaphore>(decoded.value).pSignalInfo, 1)) {
      timelines_[codec::id_of(info.semaphore)] = info.value;
    }
  }
  if (command == vkSignalSemaphore || command == vkSetEvent) {
    run_released(command == vkSetEvent);
  }
}

bool AddressTracker::is_held(const Waiting& batch) const {
  return std::ranges::any_of(batch.waits, [this](const common::SemaphoreOperation& wait) {
    const auto found = timelines_.find(codec::id_of(wait.semaphore));
    return found != timelines_.end() && found->second < wait.value;
  });
}

void AddressTracker::signal(const Waiting& batch) {
  for (const common::SemaphoreOperation& operation : batch.signals) {
    if (const auto found = timelines_.find(codec::id_of(operation.semaphore));
        found != timelines_.end()) {
      found->second = std::max(found->second, operation.value);
    }
  }
}

ReachedAddresses AddressTracker::run(const common::Batch& batch) {
  Waiting own{batch.waits, batch.signals};
  for (VkCommandBuffer handle : batch.command_buffers) {
    if (auto recording = command_buffers_.find(handle)) {
      recording->run(simulator_);
      own.waits_for_event |= recording->waits_for_event;
      own.recordings.push_back(std::move(recording));
    }
  }
  if (!own.recordings.empty() && std::ranges::any_of(sparse_memory_, [this](ObjectId memory) {
        return !scanner_.candidates(memory).empty();
      })) {
    simulator_.lose_track();
  }
  ReachedAddresses reach = simulator_.finish();
  own.is_held = is_held(own);
  if (!own.is_held) {
    signal(own);
  }
  if (simulator_.classifies() && (own.is_held || own.waits_for_event)) {
    waiting_.push_back(std::move(own));
  }
  if (waiting_.size() > kMostWaiting) {
    waiting_.pop_front();
  }
  run_released(false);
  return reach;
}

// Such work is played through a second time.
void AddressTracker::run_released(bool by_event) {
  for (Waiting& batch : waiting_) {
    if (batch.is_held ? is_held(batch) : !by_event) {
      continue;
    }
    for (const auto& recording : batch.recordings) {
      recording->run(simulator_);
    }
    simulator_.finish();
    signal(batch);
    batch.is_held = false;
  }
  std::erase_if(waiting_,
                [](const Waiting& each) { return !each.is_held && !each.waits_for_event; });
}

void AddressTracker::forget(ObjectId object) {
  simulator_.forget(object);
  scanner_.forget(object);
  locations_.forget(object);
  sets_.forget(object);
  shaders_.forget(object);
  command_buffers_.forget(object);
  timelines_.erase(object);
  sparse_memory_.erase(object);
}

}  // namespace vkreel::addresses
