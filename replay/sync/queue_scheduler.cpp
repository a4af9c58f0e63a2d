#include "replay/sync/queue_scheduler.h"

#include <set>

namespace vkreel::replay {

using lifetime::BatchId;
using lifetime::QueueKey;

void QueueScheduler::create(VkSemaphore semaphore, const VkSemaphoreCreateInfo& info) {
  const auto* type = api::find_in_chain<VkSemaphoreTypeCreateInfo>(info.pNext);
  const bool is_timeline = type != nullptr && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE;
  counters_[semaphore] = std::make_shared<Counter>(
      Counter{semaphore, is_timeline, is_timeline ? type->initialValue : 0});
}

void QueueScheduler::signal(VkSemaphore semaphore, uint64_t value) {
  if (const auto found = counters_.find(semaphore); found != counters_.end()) {
    Counter& counter = *found->second;
    counter.reached = std::max(counter.reached, counter.is_timeline ? value : ++counter.signals);
    counter.last_acquire = counter.signals;
    advance();
  }
}

bool QueueScheduler::has_untaken_acquire(VkSemaphore semaphore) const {
  const auto found = counters_.find(semaphore);
  return found != counters_.end() && found->second->last_acquire > found->second->waits;
}

void QueueScheduler::share(VkSemaphore semaphore) {
  if (const auto found = counters_.find(semaphore); found != counters_.end()) {
    found->second->is_shared = true;
  }
}

QueueScheduler::Admitted QueueScheduler::admit(const common::Batch& batch, BatchId point) {
  Held held{point.number, {}, {}};
  Admitted kept;
  for (const common::SemaphoreOperation& wait : batch.waits) {
    const auto found = counters_.find(wait.semaphore);
    Counter* counter = found != counters_.end() ? found->second.get() : nullptr;
    kept.waits.push_back(counter != nullptr &&
                         (counter->is_timeline || counter->waits < counter->signals));
    if (kept.waits.back()) {
      held.waits.push_back({found->second, counter->is_timeline ? wait.value : ++counter->waits});
    }
  }
  for (const common::SemaphoreOperation& signal : batch.signals) {
    const auto found = counters_.find(signal.semaphore);
    Counter* counter = found != counters_.end() ? found->second.get() : nullptr;
    kept.signals.push_back(counter != nullptr && (counter->is_timeline || !counter->is_shared ||
                                                  counter->signals == counter->waits));
    if (kept.signals.back()) {
      held.signals.push_back(
          {found->second, counter->is_timeline ? signal.value : ++counter->signals});
    }
  }
  held_[point.queue].push_back(std::move(held));
  return kept;
}

void QueueScheduler::wait_for_host(QueueKey lane, VkEvent event) {
  std::shared_ptr<Counter>& counter = events_[event];
  if (!counter || counter->reached > 0) {
    counter = std::make_shared<Counter>(Counter{VK_NULL_HANDLE, false, 0});
  }
  held_.at(lane).back().waits.push_back({counter, 1});
}

void QueueScheduler::set_by_host(VkEvent event) {
  if (const auto waited = events_.extract(event)) {
    waited.mapped()->reached = 1;
    advance();
  }
}

void QueueScheduler::start(QueueKey lane, std::function<void()> submit) {
  held_.at(lane).back().submit = std::move(submit);
  advance();
}

void QueueScheduler::run_after_queued(QueueKey lane, std::function<void()> submit) {
  const uint64_t batch = newest_batch(lane).number;
  held_[lane].push_back({batch, {}, {}});
  start(lane, std::move(submit));
}

const QueueScheduler::Operation* QueueScheduler::unmet_wait(const Held& held) {
  const auto found = std::ranges::find_if(
      held.waits, [](const Operation& wait) { return wait.counter->reached < wait.value; });
  return found != held.waits.end() ? &*found : nullptr;
}

void QueueScheduler::advance() {
  for (bool moved = true; std::exchange(moved, false);) {
    for (auto& [lane, batches] : held_) {
      for (; !batches.empty() && unmet_wait(batches.front()) == nullptr; batches.pop_front()) {
        if (batches.front().submit) {
          batches.front().submit();
        }
        for (const auto& [counter, value] : batches.front().signals) {
          counter->reached = std::max(counter->reached, value);
        }
        moved = true;
      }
    }
  }
  std::erase_if(held_, [](const auto& entry) { return entry.second.empty(); });
}

BatchId QueueScheduler::newest_batch(QueueKey lane) const {
  const auto found = held_.find(lane);
  return {lane, found != held_.end() ? found->second.back().batch : 0};
}

bool QueueScheduler::is_blocked(BatchId point) const {
  const auto found = held_.find(point.queue);
  return found != held_.end() && found->second.front().batch <= point.number;
}

bool QueueScheduler::only_follows(QueueKey lane) const {
  const auto found = held_.find(lane);
  return found == held_.end() || unmet_wait(found->second.back()) == nullptr;
}

bool QueueScheduler::will_reach(VkSemaphore timeline, uint64_t value) const {
  const auto found = counters_.find(timeline);
  return found != counters_.end() && found->second->reached >= value;
}

bool QueueScheduler::was_forced(VkSemaphore timeline, uint64_t value) const {
  const auto found = counters_.find(timeline);
  return found != counters_.end() && found->second->forced >= std::max<uint64_t>(value, 1);
}

// Follows the wait at the front of the lane to the signal that nothing will give.
void QueueScheduler::open_one(QueueKey lane) {
  const Operation* wait = nullptr;
  for (std::set<QueueKey> visited; visited.insert(lane).second;) {
    wait = unmet_wait(held_.at(lane).front());
    const auto satisfies = [&](const Held& held) {
      return std::ranges::any_of(held.signals, [&](const Operation& signal) {
        return signal.counter == wait->counter && signal.value >= wait->value;
      });
    };
    const auto source = std::ranges::find_if(held_, [&](const auto& entry) {
      return !visited.contains(entry.first) && std::ranges::any_of(entry.second, satisfies);
    });
    lane = source != held_.end() ? source->first : lane;
  }
  if (wait->counter->is_timeline) {
    // The lower signals can run, but may not have yet, and must come first.
    constexpr uint64_t kTenSeconds = 10'000'000'000;
    const VkSemaphoreWaitInfo lower{VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO,
                                    nullptr,
                                    0,
                                    1,
                                    &wait->counter->handle,
                                    &wait->counter->reached};
    gpu::require(device_.call<api::Command::vkWaitSemaphores>(&lower, kTenSeconds),
                 "the submitted work");
    wait->counter->forced = wait->value;
    auto info = api::make<VkSemaphoreSignalInfo>();
    info.semaphore = wait->counter->handle;
    info.value = wait->value;
    gpu::require(device_.call<api::Command::vkSignalSemaphore>(&info), "vkSignalSemaphore");
  }
  wait->counter->reached = wait->value;
  advance();
}

size_t QueueScheduler::unblock(BatchId point) {
  size_t signals = 0;
  for (; is_blocked(point); ++signals) {
    open_one(point.queue);
  }
  return signals;
}

size_t QueueScheduler::unblock_finished(const FinishedBatches& known) {
  for (size_t signals = 0;; ++signals) {
    const auto due = std::ranges::find_if(held_, [&](const auto& entry) {
      return known.is_finished({entry.first, entry.second.front().batch});
    });
    if (due == held_.end()) {
      return signals;
    }
    open_one(due->first);
  }
}

size_t QueueScheduler::unblock_all() {
  size_t signals = 0;
  while (!held_.empty()) {
    signals += unblock({held_.begin()->first, UINT64_MAX});
  }
  return signals;
}

}  // namespace vkreel::replay
