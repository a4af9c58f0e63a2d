#include "replay/lifetime/evidence.h"

namespace vkreel::lifetime {
namespace {

using enum api::Command;
using api::as;
using codec::id_of;
namespace args = api::args;

template <typename T>
void append(std::vector<T>& to, const std::vector<T>& more) {
  to.insert(to.end(), more.begin(), more.end());
}

}  // namespace

std::vector<Point> Evidence::submit(const api::Submission& submission, ObjectId device) {
  const ObjectId queue_id = id_of(submission.queue);
  Queue& queue = queues_[queue_id];
  queue.device = device;
  std::vector<Point> points;
  for (const api::Batch& batch : submission.batches) {
    const Point point = points.emplace_back(Point{queue_id, ++queue.submitted});
    Proof before;
    for (const auto& [semaphore, value] : batch.waits) {
      add_wait(before, id_of(semaphore), value);
    }
    if (!before.points.empty() || !before.waits.empty()) {
      queue.dependencies.emplace_back(point.batch, std::move(before));
    }
    for (const auto& [semaphore, value] : batch.signals) {
      if (const auto timeline = timelines_.find(id_of(semaphore)); timeline != timelines_.end()) {
        timeline->second->signals.emplace(value, point);
        timeline->second->promised = std::max(timeline->second->promised, value);
      } else {
        signals_[id_of(semaphore)] = {{point}, {}};
      }
    }
  }
  if (points.empty()) {
    points.push_back({queue_id, ++queue.submitted});
  }
  signal_fence(submission.fence, {{points.back()}, {}});
  return points;
}

void Evidence::add_wait(Proof& proof, ObjectId semaphore, uint64_t value) {
  if (const auto timeline = timelines_.find(semaphore); timeline != timelines_.end()) {
    proof.waits.push_back({timeline->second, value});
  } else if (const auto signal = signals_.extract(semaphore)) {
    std::ranges::copy_if(signal.mapped().points, std::back_inserter(proof.points),
                         [&](Point point) { return !is_finished(point); });
    append(proof.waits, signal.mapped().waits);
  }
}

void Evidence::observe(const trace::Call& call, const void* arguments) {
  const api::Command command = call.info().canonical;
  // A present that fails because of its surface still waits for its semaphores.
  if (command == vkQueuePresentKHR) {
    for (const auto& info : api::items(as<args::vkQueuePresentKHR>(arguments).pPresentInfo, 1)) {
      present(info);
    }
  }
  const bool took_effect = call.returned || call.info().order == api::Order::OnEntry;
  if (!took_effect || (call.status() != VK_SUCCESS && call.status() != VK_SUBOPTIMAL_KHR)) {
    return;
  }
  switch (command) {
    case vkCreateSemaphore: create_semaphore(as<args::vkCreateSemaphore>(arguments)); break;
    case vkCreateFence: {
      const auto& create = as<args::vkCreateFence>(arguments);
      if (create.pCreateInfo != nullptr && create.pFence != nullptr &&
          (create.pCreateInfo->flags & VK_FENCE_CREATE_SIGNALED_BIT) != 0) {
        signal_fence(*create.pFence, {});
      }
      break;
    }
    case vkGetFenceStatus:
      accept(proof_of(id_of(as<args::vkGetFenceStatus>(arguments).fence)));
      break;
    case vkWaitForFences: wait_for_fences(as<args::vkWaitForFences>(arguments)); break;
    case vkResetFences: {
      const auto& reset = as<args::vkResetFences>(arguments);
      for (VkFence fence : api::items(reset.pFences, reset.fenceCount)) {
        signals_.erase(id_of(fence));
      }
      break;
    }
    case vkWaitSemaphores:
      for (const auto& wait : api::items(as<args::vkWaitSemaphores>(arguments).pWaitInfo, 1)) {
        wait_for_semaphores(wait);
      }
      break;
    case vkGetSemaphoreCounterValue: {
      const auto& read = as<args::vkGetSemaphoreCounterValue>(arguments);
      wait_for_semaphores({{}, nullptr, 0, 1, &read.semaphore, read.pValue});
      break;
    }
    case vkSignalSemaphore:
      for (const auto& signal : api::items(as<args::vkSignalSemaphore>(arguments).pSignalInfo, 1)) {
        host_signals(signal.semaphore, signal.value);
      }
      break;
    case vkLatencySleepNV:
      for (const auto& sleep : api::items(as<args::vkLatencySleepNV>(arguments).pSleepInfo, 1)) {
        host_signals(sleep.signalSemaphore, sleep.value);
      }
      break;
    case vkQueueWaitIdle: {
      const ObjectId queue = id_of(as<args::vkQueueWaitIdle>(arguments).queue);
      accept({{{queue, UINT64_MAX}}, {}});
      break;
    }
    case vkDeviceWaitIdle:
      device_finished(id_of(as<args::vkDeviceWaitIdle>(arguments).device));
      break;
    case vkAcquireNextImageKHR: {
      const auto& info = as<args::vkAcquireNextImageKHR>(arguments);
      acquire(info, info.pImageIndex);
      break;
    }
    case vkAcquireNextImage2KHR: {
      const auto& outer = as<args::vkAcquireNextImage2KHR>(arguments);
      for (const auto& info : api::items(outer.pAcquireInfo, 1)) {
        acquire(info, outer.pImageIndex);
      }
      break;
    }
    case vkGetFenceFdKHR:
    case vkGetSemaphoreFdKHR:
      exporting_devices_.insert(id_of(api::load<VkDevice>(arguments)));
      break;
    default: break;
  }
}

void Evidence::create_semaphore(const args::vkCreateSemaphore& create) {
  const auto* type = api::find_in_chain<VkSemaphoreTypeCreateInfo>(create.pCreateInfo);
  if (type != nullptr && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE &&
      create.pSemaphore != nullptr) {
    timelines_[id_of(*create.pSemaphore)] =
        std::make_shared<Timeline>(Timeline{{}, type->initialValue, type->initialValue});
  }
}

void Evidence::host_signals(VkSemaphore semaphore, uint64_t value) {
  if (const auto found = timelines_.find(id_of(semaphore)); found != timelines_.end()) {
    found->second->reached = std::max(found->second->reached, value);
    found->second->promised = std::max(found->second->promised, value);
  }
}

Evidence::Proof Evidence::proof_of(ObjectId fence) const {
  const auto found = signals_.find(fence);
  return found != signals_.end() ? found->second : Proof{};
}

void Evidence::wait_for_fences(const args::vkWaitForFences& wait) {
  std::vector<Proof> candidates;
  for (VkFence fence : api::items(wait.pFences, wait.fenceCount)) {
    if (wait.waitAll != VK_FALSE) {
      accept(proof_of(id_of(fence)));
    } else if (will_signal(id_of(fence))) {
      candidates.push_back(proof_of(id_of(fence)));
    }
  }
  accept_any(candidates);
}

void Evidence::wait_for_semaphores(const VkSemaphoreWaitInfo& wait) {
  const bool any = (wait.flags & VK_SEMAPHORE_WAIT_ANY_BIT) != 0 && wait.semaphoreCount > 1;
  std::vector<Proof> candidates;
  for (uint32_t i = 0;
       wait.pSemaphores != nullptr && wait.pValues != nullptr && i < wait.semaphoreCount; ++i) {
    const auto found = timelines_.find(id_of(wait.pSemaphores[i]));
    if (found == timelines_.end()) {
      continue;
    }
    const Timeline& timeline = *found->second;
    if (!any) {
      accept({{}, {{found->second, wait.pValues[i]}}});
    } else if (wait.pValues[i] <= timeline.reached) {
      candidates.emplace_back();
    } else if (const auto signal = timeline.signals.lower_bound(wait.pValues[i]);
               signal != timeline.signals.end()) {
      candidates.push_back({{signal->second}, {}});
    }
  }
  accept_any(candidates);
}

// One of them holds, so only what they all imply is known.
void Evidence::accept_any(const std::vector<Proof>& candidates) {
  if (candidates.size() == 1) {
    accept(candidates[0]);
    return;
  }
  std::optional<Point> common;
  for (const Proof& candidate : candidates) {
    if (candidate.points.size() != 1 || (common && common->queue != candidate.points[0].queue)) {
      return;
    }
    if (!common || candidate.points[0].batch < common->batch) {
      common = candidate.points[0];
    }
  }
  if (common) {
    accept({{*common}, {}});
  }
}

void Evidence::present(const VkPresentInfoKHR& info) {
  Proof proof;
  for (VkSemaphore semaphore : api::items(info.pWaitSemaphores, info.waitSemaphoreCount)) {
    add_wait(proof, id_of(semaphore), 0);
  }
  for (uint32_t i = 0;
       info.pSwapchains != nullptr && info.pImageIndices != nullptr && i < info.swapchainCount;
       ++i) {
    presented_[id_of(info.pSwapchains[i])][info.pImageIndices[i]] = proof;
  }
  if (const auto* fences = api::find_in_chain<VkSwapchainPresentFenceInfoKHR>(info.pNext)) {
    for (VkFence fence : api::items(fences->pFences, fences->swapchainCount)) {
      signal_fence(fence, proof);
    }
  }
}

// An image can be acquired again only after its last present has waited for its semaphores.
template <typename Acquire>
void Evidence::acquire(const Acquire& info, const uint32_t* index) {
  if (index == nullptr) {
    return;
  }
  const Proof proof = std::exchange(presented_[id_of(info.swapchain)][*index], {});
  signal_fence(info.fence, proof);
  if (info.semaphore != VK_NULL_HANDLE) {
    signals_[id_of(info.semaphore)] = proof;
  }
}

void Evidence::signal_fence(VkFence fence, Proof proof) {
  if (fence != VK_NULL_HANDLE) {
    signals_[id_of(fence)] = std::move(proof);
  }
}

// A timeline's values only grow, so every signal up to the first that satisfies the wait is done.
void Evidence::resolve(const TimelineWait& wait, std::vector<Point>& points) {
  Timeline& timeline = *wait.timeline;
  uint64_t reached = wait.value;
  if (const auto first = timeline.signals.lower_bound(wait.value);
      wait.value > timeline.reached && first != timeline.signals.end()) {
    reached = first->first;
  }
  timeline.reached = std::max(timeline.reached, reached);
  for (auto signal = timeline.signals.begin();
       signal != timeline.signals.end() && signal->first <= reached;
       signal = timeline.signals.erase(signal)) {
    points.push_back(signal->second);
  }
}

void Evidence::accept(Proof proof) {
  while (!proof.points.empty() || !proof.waits.empty()) {
    for (const TimelineWait& wait : std::exchange(proof.waits, {})) {
      resolve(wait, proof.points);
    }
    for (const Point& point : std::exchange(proof.points, {})) {
      const auto found = queues_.find(point.queue);
      if (found == queues_.end()) {
        continue;
      }
      Queue& queue = found->second;
      queue.finished = std::max(queue.finished, std::min(point.batch, queue.submitted));
      for (; !queue.dependencies.empty() && queue.dependencies.front().first <= queue.finished;
           queue.dependencies.pop_front()) {
        append(proof.points, queue.dependencies.front().second.points);
        append(proof.waits, queue.dependencies.front().second.waits);
      }
    }
  }
}

void Evidence::device_finished(ObjectId device) {
  for (const auto& [id, queue] : queues_) {
    if (queue.device == device) {
      accept({{{id, queue.submitted}}, {}});
    }
  }
}

void Evidence::forget(ObjectId object) {
  queues_.erase(object);
  signals_.erase(object);
  timelines_.erase(object);
  presented_.erase(object);
}

bool Evidence::is_finished(Point point) const {
  const auto found = queues_.find(point.queue);
  return found == queues_.end() || point.batch <= found->second.finished;
}

bool Evidence::will_reach(ObjectId timeline, uint64_t value) const {
  const auto found = timelines_.find(timeline);
  return found != timelines_.end() && value <= found->second->promised;
}

bool Evidence::may_wait_unseen(ObjectId queue) const {
  const auto found = queues_.find(queue);
  return found != queues_.end() && exporting_devices_.contains(found->second.device);
}

}  // namespace vkreel::lifetime
