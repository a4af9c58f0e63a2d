#include "replay/sync/in_flight_submits.h"

namespace vkreel::replay {
namespace {

using enum api::Command;

// A program that is this far ahead may never wait for its submits, so the device is polled.
constexpr size_t kMaxUnpolledSubmits = 64;

}  // namespace

VkFence InFlightSubmits::add(lifetime::BatchId last_batch, VkFence fence) {
  std::deque<Submit>& submits = queues_[last_batch.queue].submits;
  // A poll retires the submit if it has finished.
  while (submits.size() > kMaxUnpolledSubmits &&
         !is_running({last_batch.queue, submits.front().last_batch})) {
  }
  Submit submit{last_batch.number, fence};
  if (fence == VK_NULL_HANDLE) {
    submit.own_fence = take_own_fence();
    submit.fence = submit.own_fence.get();
  }
  return submits.emplace_back(std::move(submit)).fence;
}

void InFlightSubmits::add(lifetime::BatchId batch,
                          const std::shared_ptr<gpu::QueueFence>& present) {
  add(batch, present->handle());
  queues_[batch.queue].submits.back().present = present;
}

OwnedFence InFlightSubmits::take_own_fence() {
  if (spare_fences_.empty() ||
      device_.call<vkGetFenceStatus>(spare_fences_.front().get()) != VK_SUCCESS) {
    return OwnedFence::create<vkCreateFence>(device_, api::make<VkFenceCreateInfo>());
  }
  OwnedFence fence = std::move(spare_fences_.front());
  spare_fences_.pop_front();
  VkFence handle = fence.get();
  gpu::require(device_.call<vkResetFences>(1U, &handle), "vkResetFences");
  return fence;
}

void InFlightSubmits::retire_oldest(Queue& queue) {
  Submit& oldest = queue.submits.front();
  if (oldest.own_fence.get() != VK_NULL_HANDLE) {
    spare_fences_.push_back(std::move(oldest.own_fence));
  }
  queue.last_finished = oldest.last_batch;
  queue.submits.pop_front();
}

bool InFlightSubmits::wait(lifetime::BatchId batch, std::chrono::nanoseconds timeout) {
  const auto found = queues_.find(batch.queue);
  if (found == queues_.end()) {
    return true;
  }
  Queue& queue = found->second;
  const auto submit =
      std::ranges::lower_bound(queue.submits, batch.number, {}, &Submit::last_batch);
  if (submit == queue.submits.end() || batch.number <= queue.last_finished) {
    return true;
  }
  const VkResult result = device_.call<vkWaitForFences>(1U, &submit->fence, VK_TRUE,
                                                        static_cast<uint64_t>(timeout.count()));
  gpu::require(result, "the submitted work");
  for (const uint64_t done = submit->last_batch; result == VK_SUCCESS && !queue.submits.empty() &&
                                                 queue.submits.front().last_batch <= done;) {
    retire_oldest(queue);
  }
  return result == VK_SUCCESS;
}

bool InFlightSubmits::is_any_running() {
  return std::ranges::any_of(queues_, [this](const auto& entry) {
    return !entry.second.submits.empty() &&
           is_running({entry.first, entry.second.submits.back().last_batch});
  });
}

void InFlightSubmits::wait_for_unblocked(const std::function<bool(lifetime::BatchId)>& is_blocked,
                                         std::chrono::nanoseconds timeout) {
  for (const auto& [key, queue] : queues_) {
    const auto last = std::find_if(
        queue.submits.rbegin(), queue.submits.rend(),
        [&, own = key](const Submit& submit) { return !is_blocked({own, submit.last_batch}); });
    if (last != queue.submits.rend()) {
      wait({key, last->last_batch}, timeout);
    }
  }
}

void InFlightSubmits::drop_finished(const FinishedBatches& finished,
                                    const std::function<void(VkFence)>& wait) {
  for (auto& [key, queue] : queues_) {
    while (!queue.submits.empty() &&
           finished.is_finished({key, queue.submits.front().last_batch})) {
      wait(queue.submits.front().fence);
      retire_oldest(queue);
    }
  }
}

void InFlightSubmits::drop(VkFence fence) {
  for (auto& [key, queue] : queues_) {
    std::erase_if(queue.submits, [&](const Submit& submit) { return submit.fence == fence; });
  }
}

void InFlightSubmits::clear() {
  queues_.clear();
  spare_fences_.clear();
}

}  // namespace vkreel::replay
