#include "replay/sync/in_flight_submits.h"

namespace vkreel::replay {
namespace {

using enum api::Command;

// A program that is this far ahead may never wait for its submits, so the device is polled.
constexpr size_t kMaxUnpolledSubmits = 64;

}  // namespace

bool has_finished(const gpu::Device& device, VkFence fence, std::chrono::nanoseconds timeout) {
  const VkResult result =
      device.call<vkWaitForFences>(1U, &fence, VK_TRUE, static_cast<uint64_t>(timeout.count()));
  gpu::require(result, "the submitted work");
  return result == VK_SUCCESS;
}

VkFence InFlightSubmits::add(lifetime::BatchId last_batch, VkFence fence) {
  std::deque<Submit>& submits = queues_[last_batch.queue].submits;
  // A poll drops the submit if it has finished.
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
  if (!has_finished(device_, submit->fence, timeout)) {
    return false;
  }
  drop_up_to({batch.queue, submit->last_batch}, [](VkFence /*signalled*/) {});
  return true;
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

void InFlightSubmits::drop_up_to(lifetime::BatchId finished,
                                 const std::function<void(VkFence)>& wait) {
  const auto found = queues_.find(finished.queue);
  if (found == queues_.end()) {
    return;
  }
  auto& [submits, last_finished] = found->second;
  for (; !submits.empty() && submits.front().last_batch <= finished.number; submits.pop_front()) {
    Submit& oldest = submits.front();
    wait(oldest.fence);
    if (oldest.own_fence.get() != VK_NULL_HANDLE) {
      spare_fences_.push_back(std::move(oldest.own_fence));
    }
    last_finished = oldest.last_batch;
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
