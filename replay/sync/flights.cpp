#include "replay/sync/flights.h"

namespace vkreel::replay {
namespace {

using enum api::Command;

// A program that is this far ahead may never say what it knows, so the device is asked.
constexpr size_t kMostUnasked = 64;

}  // namespace

VkFence Flights::add(lifetime::Point point, VkFence fence) {
  std::deque<Flight>& flights = lanes_[point.lane].flights;
  while (flights.size() > kMostUnasked && !is_running({point.lane, flights.front().batch})) {
  }
  const bool lends = fence == VK_NULL_HANDLE;
  return flights.emplace_back(Flight{point.batch, lends ? lend() : fence, lends, {}}).fence;
}

void Flights::add(lifetime::Point point, const std::shared_ptr<gpu::QueueFence>& present) {
  add(point, present->handle());
  lanes_[point.lane].flights.back().present = present;
}

VkFence Flights::lend() {
  VkFence fence = !returned_.empty() ? returned_.front() : VK_NULL_HANDLE;
  if (fence != VK_NULL_HANDLE && device_.call<vkGetFenceStatus>(fence) == VK_SUCCESS) {
    returned_.pop_front();
    gpu::require(device_.call<vkResetFences>(1U, &fence), "vkResetFences");
  } else {
    const auto info = api::make<VkFenceCreateInfo>();
    gpu::require(device_.call<vkCreateFence>(&info, nullptr, &fence), "vkCreateFence");
  }
  return fence;
}

void Flights::land(Queue& queue) {
  const Flight& flight = queue.flights.front();
  if (flight.is_lent) {
    returned_.push_back(flight.fence);
  }
  queue.landed = flight.batch;
  queue.flights.pop_front();
}

bool Flights::wait(lifetime::Point point, std::chrono::nanoseconds timeout) {
  const auto lane = lanes_.find(point.lane);
  if (lane == lanes_.end()) {
    return true;
  }
  std::deque<Flight>& flights = lane->second.flights;
  const auto flight = std::ranges::lower_bound(flights, point.batch, {}, &Flight::batch);
  if (flight == flights.end() || point.batch <= lane->second.landed) {
    return true;
  }
  const VkResult result = device_.call<vkWaitForFences>(1U, &flight->fence, VK_TRUE,
                                                        static_cast<uint64_t>(timeout.count()));
  gpu::require(result, "the submitted work");
  for (const uint64_t done = flight->batch;
       result == VK_SUCCESS && !flights.empty() && flights.front().batch <= done;) {
    land(lane->second);
  }
  return result == VK_SUCCESS;
}

bool Flights::is_any_running() {
  return std::ranges::any_of(lanes_, [this](const auto& entry) {
    return !entry.second.flights.empty() &&
           is_running({entry.first, entry.second.flights.back().batch});
  });
}

void Flights::settle(const std::function<bool(lifetime::Point)>& is_held,
                     std::chrono::nanoseconds timeout) {
  for (const auto& [lane, queue] : lanes_) {
    const auto last = std::find_if(
        queue.flights.rbegin(), queue.flights.rend(),
        [&, own = lane](const Flight& flight) { return !is_held({own, flight.batch}); });
    if (last != queue.flights.rend()) {
      wait({lane, last->batch}, timeout);
    }
  }
}

void Flights::drop_finished(const Known& known, const Wait& wait) {
  for (auto& [lane, queue] : lanes_) {
    while (!queue.flights.empty() && known.is_finished({lane, queue.flights.front().batch})) {
      wait(queue.flights.front().fence);
      land(queue);
    }
  }
}

void Flights::drop(VkFence fence) {
  for (auto& [lane, queue] : lanes_) {
    std::erase_if(queue.flights, [&](const Flight& flight) { return flight.fence == fence; });
  }
}

void Flights::destroy_fences() {
  for (auto& [lane, queue] : lanes_) {
    while (!queue.flights.empty()) {
      land(queue);
    }
  }
  for (VkFence fence : std::exchange(returned_, {})) {
    device_.call<vkDestroyFence>(fence, nullptr);
  }
}

}  // namespace vkreel::replay
