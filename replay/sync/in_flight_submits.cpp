#include "replay/sync/in_flight_submits.h"

namespace vkreel::replay {
namespace {

using enum api::Command;

// A program that is this far ahead may never say what it knows, so the device is asked.
constexpr size_t kMaxUnpolledSubmits = 64;

}  // namespace

VkFence InFlightSubmits::add(lifetime::BatchId point, VkFence fence) {
  std::deque<Submit>& flights = queues_[point.queue].submits;
  while (flights.size() > kMaxUnpolledSubmits &&
         !is_running({point.queue, flights.front().batch})) {
  }
  const bool lends = fence == VK_NULL_HANDLE;
  return flights.emplace_back(Submit{point.number, lends ? take_own_fence() : fence, lends, {}})
      .fence;
}

void InFlightSubmits::add(lifetime::BatchId point,
                          const std::shared_ptr<gpu::QueueFence>& present) {
  add(point, present->handle());
  queues_[point.queue].submits.back().present = present;
}

VkFence InFlightSubmits::take_own_fence() {
  VkFence fence = !spare_fences_.empty() ? spare_fences_.front() : VK_NULL_HANDLE;
  if (fence != VK_NULL_HANDLE && device_.call<vkGetFenceStatus>(fence) == VK_SUCCESS) {
    spare_fences_.pop_front();
    gpu::require(device_.call<vkResetFences>(1U, &fence), "vkResetFences");
  } else {
    const auto info = api::make<VkFenceCreateInfo>();
    gpu::require(device_.call<vkCreateFence>(&info, nullptr, &fence), "vkCreateFence");
  }
  return fence;
}

void InFlightSubmits::retire_oldest(Queue& queue) {
  const Submit& flight = queue.submits.front();
  if (flight.owns_fence) {
    spare_fences_.push_back(flight.fence);
  }
  queue.last_finished = flight.batch;
  queue.submits.pop_front();
}

bool InFlightSubmits::wait(lifetime::BatchId point, std::chrono::nanoseconds timeout) {
  const auto lane = queues_.find(point.queue);
  if (lane == queues_.end()) {
    return true;
  }
  std::deque<Submit>& flights = lane->second.submits;
  const auto flight = std::ranges::lower_bound(flights, point.number, {}, &Submit::batch);
  if (flight == flights.end() || point.number <= lane->second.last_finished) {
    return true;
  }
  const VkResult result = device_.call<vkWaitForFences>(1U, &flight->fence, VK_TRUE,
                                                        static_cast<uint64_t>(timeout.count()));
  gpu::require(result, "the submitted work");
  for (const uint64_t done = flight->batch;
       result == VK_SUCCESS && !flights.empty() && flights.front().batch <= done;) {
    retire_oldest(lane->second);
  }
  return result == VK_SUCCESS;
}

bool InFlightSubmits::is_any_running() {
  return std::ranges::any_of(queues_, [this](const auto& entry) {
    return !entry.second.submits.empty() &&
           is_running({entry.first, entry.second.submits.back().batch});
  });
}

void InFlightSubmits::wait_for_unblocked(const std::function<bool(lifetime::BatchId)>& is_held,
                                         std::chrono::nanoseconds timeout) {
  for (const auto& [lane, queue] : queues_) {
    const auto last = std::find_if(
        queue.submits.rbegin(), queue.submits.rend(),
        [&, own = lane](const Submit& flight) { return !is_held({own, flight.batch}); });
    if (last != queue.submits.rend()) {
      wait({lane, last->batch}, timeout);
    }
  }
}

void InFlightSubmits::drop_finished(const FinishedBatches& known, const Wait& wait) {
  for (auto& [lane, queue] : queues_) {
    while (!queue.submits.empty() && known.is_finished({lane, queue.submits.front().batch})) {
      wait(queue.submits.front().fence);
      retire_oldest(queue);
    }
  }
}

void InFlightSubmits::drop(VkFence fence) {
  for (auto& [lane, queue] : queues_) {
    std::erase_if(queue.submits, [&](const Submit& flight) { return flight.fence == fence; });
  }
}

void InFlightSubmits::destroy_fences() {
  for (auto& [lane, queue] : queues_) {
    while (!queue.submits.empty()) {
      retire_oldest(queue);
    }
  }
  for (VkFence fence : std::exchange(spare_fences_, {})) {
    device_.call<vkDestroyFence>(fence, nullptr);
  }
}

}  // namespace vkreel::replay
