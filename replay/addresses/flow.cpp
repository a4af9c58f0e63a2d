#include "replay/addresses/flow.h"

namespace vkreel::addresses {
namespace {

constexpr size_t kMostWaiting = 16;

}  // namespace

void Flow::take(const Scanner::Change& change) {
  holdings_.clear(change.space, change.range);
  if (!change.has_sightings) {
    return;
  }
  for_each_overlapping(scanner_.sightings(change.space), change.range, [&](const Sighting& each) {
    holdings_.add(change.space, each.offset, each);
    if (work_.judges() && !sparse_memory_.contains(change.space) &&
        !scanner_.is_within_reach(change.space, each.offset)) {
      work_.judge(each, Verdict::Data);
    }
  });
}

void Flow::observe(const fb::HostWrite& write) {
  scanner_.observe(write, std::bind_front(&Flow::take, this));
}

void Flow::observe(const trace::Call& call, const codec::Decoded& decoded) {
  using enum api::Command;
  scanner_.observe(call, decoded);
  work_.earn();
  if (decoded.handles.empty() || (call.status() < 0 && !call.info().outputs_survive_errors)) {
    return;
  }
  commands_.observe(call, decoded);
  if (call.info().order == api::Order::Recorded) {
    return;
  }
  const api::Command command = call.info().canonical;
  sets_.observe(command, decoded);
  programs_.observe(call, decoded);
  scanner_.settle(std::bind_front(&Flow::take, this));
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

bool Flow::is_held(const Waiting& batch) const {
  return std::ranges::any_of(batch.waits, [this](const common::SemaphoreOperation& wait) {
    const auto found = timelines_.find(codec::id_of(wait.semaphore));
    return found != timelines_.end() && found->second < wait.value;
  });
}

void Flow::signal(const Waiting& batch) {
  for (const common::SemaphoreOperation& operation : batch.signals) {
    if (const auto found = timelines_.find(codec::id_of(operation.semaphore));
        found != timelines_.end()) {
      found->second = std::max(found->second, operation.value);
    }
  }
}

Reach Flow::run(const common::Batch& batch) {
  Waiting own{batch.waits, batch.signals};
  for (VkCommandBuffer handle : batch.command_buffers) {
    if (auto recording = commands_.find(handle)) {
      recording->run(work_);
      own.waits_for_event |= recording->waits_for_event;
      own.recordings.push_back(std::move(recording));
    }
  }
  if (!own.recordings.empty() && std::ranges::any_of(sparse_memory_, [this](ObjectId memory) {
        return !scanner_.sightings(memory).empty();
      })) {
    work_.lose_track();
  }
  Reach reach = work_.finish();
  own.is_held = is_held(own);
  if (!own.is_held) {
    signal(own);
  }
  if (work_.judges() && (own.is_held || own.waits_for_event)) {
    waiting_.push_back(std::move(own));
  }
  if (waiting_.size() > kMostWaiting) {
    waiting_.pop_front();
  }
  run_released(false);
  return reach;
}

// Such work is played through a second time.
void Flow::run_released(bool by_event) {
  for (Waiting& batch : waiting_) {
    if (batch.is_held ? is_held(batch) : !by_event) {
      continue;
    }
    for (const auto& recording : batch.recordings) {
      recording->run(work_);
    }
    work_.finish();
    signal(batch);
    batch.is_held = false;
  }
  std::erase_if(waiting_,
                [](const Waiting& each) { return !each.is_held && !each.waits_for_event; });
}

void Flow::forget(ObjectId object) {
  work_.forget(object);
  scanner_.forget(object);
  holdings_.forget(object);
  sets_.forget(object);
  programs_.forget(object);
  commands_.forget(object);
  timelines_.erase(object);
  sparse_memory_.erase(object);
}

}  // namespace vkreel::addresses
