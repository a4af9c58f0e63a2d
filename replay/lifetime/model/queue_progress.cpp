#include "replay/lifetime/model/queue_progress.h"

namespace vkreel::lifetime {
namespace {

using enum api::Command;
using api::as;
using codec::id_of;
namespace args = api::args;

// A queue's lane is its id, and these lie above all ids.
QueueKey acquire_queue_of(ObjectId swapchain, uint32_t image) {
  return QueueKey{swapchain} << 32U | image;
}

template <typename T>
void extend(std::vector<T>& to, const std::vector<T>& more) {
  to.insert(to.end(), more.begin(), more.end());
}

// Keeps in `known` only what `other` has too.
template <typename Key>
void intersect(std::map<Key, uint64_t>& known, const std::map<Key, uint64_t>& other) {
  for (auto& [key, value] : known) {
    const auto found = other.find(key);
    value = found != other.end() ? std::min(value, found->second) : 0;
  }
}

}  // namespace

std::vector<BatchId> QueueProgress::submit(const common::Submission& submission, ObjectId device,
                                           const CallSite& site) {
  current_call_ = site;
  const QueueKey lane = id_of(submission.queue);
  std::vector<BatchId> points;
  for (const common::Batch& batch : submission.batches) {
    Prerequisites before;
    for (const common::SemaphoreOperation& wait : batch.waits) {
      add_wait(before, id_of(wait.semaphore), wait.value);
    }
    const BatchId point = points.emplace_back(append(lane, device, std::move(before)));
    for (const common::SemaphoreOperation& each : batch.signals) {
      const bool counts = strictness_ == Strictness::Lenient || each.covers_all_work();
      signal(id_of(each.semaphore), counts ? point : BatchId{}, each.value);
    }
  }
  if (points.empty()) {
    points.push_back(append(lane, device, {}));
  }
  signal(id_of(submission.fence), points.back());
  return points;
}

BatchId QueueProgress::append(QueueKey lane, ObjectId device, Prerequisites before) {
  QueueState& progress = queues_[lane];
  ++revision_;
  progress.device = device;

  progress.pending.push_back({current_call_, std::move(before)});
  return {lane, progress.submitted()};
}

void QueueProgress::add_wait(Prerequisites& proof, ObjectId semaphore, uint64_t value) {
  if (const auto timeline = timelines_.find(semaphore); timeline != timelines_.end()) {
    proof.waits.emplace_back(timeline->second, value);
  } else if (const auto signal = signals_.extract(semaphore)) {
    extend(proof.batches, signal.mapped().prerequisites.batches);
  }
}

void QueueProgress::signal(ObjectId object, BatchId point, uint64_t value) {
  if (const auto found = timelines_.find(object); found != timelines_.end()) {
    Timeline& timeline = *found->second;
    // A program that learns from fences alone would leave these here for ever.
    for (auto oldest = timeline.signals.begin();
         oldest != timeline.signals.end() && is_finished(oldest->second);
         oldest = timeline.signals.erase(oldest)) {
      timeline.reached = std::max(timeline.reached, oldest->first);
    }
    timeline.signals.emplace(value, point);
    timeline.highest_signal = std::max(timeline.highest_signal, value);
  } else if (object != 0) {
    signals_[object] = {{{point}, {}}};
  }
  if (exported_.contains(object)) {
    mark_exported({{point}, {}});
  }
}

void QueueProgress::host_signals(VkSemaphore semaphore, uint64_t value) {
  if (const auto found = timelines_.find(id_of(semaphore)); found != timelines_.end()) {
    found->second->reached = std::max(found->second->reached, value);
    found->second->highest_signal = std::max(found->second->highest_signal, value);
  }
}

void QueueProgress::add_implied(ImpliedProgress& reach, Prerequisites proof) const {
  while (!proof.batches.empty() || !proof.waits.empty()) {
    // A timeline's values only grow, so every signal up to the first that satisfies a wait is done.
    for (auto [timeline, value] : std::exchange(proof.waits, {})) {
      const auto& signals = timeline->signals;
      const auto first = signals.lower_bound(value);
      reach.is_final &=
          value <= timeline->reached || (first != signals.end() && first->first == value);
      value = value > timeline->reached && first != signals.end() ? first->first : value;
      uint64_t& known = reach.values[timeline];
      for (auto next = signals.upper_bound(known); next != signals.end() && next->first <= value;
           ++next) {
        proof.batches.push_back(next->second);
      }
      known = std::max(known, value);
    }
    for (const BatchId& point : std::exchange(proof.batches, {})) {
      if (is_finished(point)) {
        continue;
      }
      const QueueState& progress = queues_.at(point.queue);
      uint64_t& known = reach.batches.try_emplace(point.queue, progress.finished).first->second;
      for (known = std::max(known, progress.finished);
           known < std::min(point.number, progress.submitted()); ++known) {
        const Prerequisites& before = progress.pending[known - progress.finished].before;
        extend(proof.batches, before.batches);
        extend(proof.waits, before.waits);
      }
    }
  }
}

void QueueProgress::mark_finished(Prerequisites proof) {
  ImpliedProgress reach;
  add_implied(reach, std::move(proof));
  commit(reach);
}

// A candidate is one point or one value.
const QueueProgress::ImpliedProgress& QueueProgress::implied_by_alternative(Prerequisites proof) {
  const bool is_point = proof.waits.empty();
  const uint64_t goal = is_point ? proof.batches.at(0).number : proof.waits[0].second;
  auto& [last_goal, reach] = wait_any_cache_[{is_point ? proof.batches[0].queue : 0,
                                              is_point ? nullptr : proof.waits[0].first}];
  if (std::exchange(last_goal, goal) > goal || !reach.is_final) {
    reach = {};
  }
  add_implied(reach, std::move(proof));
  return reach;
}

void QueueProgress::commit(const ImpliedProgress& reach) {
  for (const auto& [lane, batch] : reach.batches) {
    QueueState& progress = queues_.at(lane);
    if (progress.finished < batch) {
      newly_finished_.push_back({lane, batch});
      ++revision_;
    }
    for (; progress.finished < batch; ++progress.finished) {
      progress.last_wait = {progress.pending.front().site, current_call_};
      progress.pending.pop_front();
    }
  }
  for (const auto& [timeline, value] : reach.values) {
    timeline->reached = std::max(timeline->reached, value);
    timeline->signals.erase(timeline->signals.begin(), timeline->signals.upper_bound(value));
  }
}

// One of them holds, so only what they all imply is known.
void QueueProgress::mark_any_finished(std::vector<Prerequisites> candidates) {
  const auto says_nothing = [this](const Prerequisites& proof) {
    return std::ranges::all_of(proof.batches, [this](BatchId each) { return is_finished(each); }) &&
           proof.waits.empty();
  };
  if (candidates.empty() || std::ranges::any_of(candidates, says_nothing)) {
    return;
  }
  // Of those on one lane or timeline, the least is all that counts.
  const auto place = [](const Prerequisites& proof) {
    return proof.waits.empty()
               ? std::tuple(proof.batches[0].queue, SharedTimeline(), proof.batches[0].number)
               : std::tuple(QueueKey{0}, proof.waits[0].first, proof.waits[0].second);
  };
  std::ranges::sort(candidates, {}, place);
  const auto repeats = std::ranges::unique(candidates, {}, [&](const Prerequisites& proof) {
    const auto [lane, timeline, goal] = place(proof);
    return std::pair(lane, timeline);
  });
  candidates.erase(repeats.begin(), repeats.end());

  ImpliedProgress common = implied_by_alternative(std::move(candidates[0]));
  for (Prerequisites& candidate : std::span(candidates).subspan(1)) {
    const ImpliedProgress& other = implied_by_alternative(std::move(candidate));
    intersect(common.batches, other.batches);
    intersect(common.values, other.values);
  }
  commit(common);
}

void QueueProgress::mark_device_idle(ObjectId device) {
  for (const auto& [lane, progress] : queues_) {
    if (progress.device == device) {
      mark_queue_idle(lane);
    }
  }
}

QueueProgress::Prerequisites QueueProgress::prerequisites_of(ObjectId fence) const {
  const auto found = signals_.find(fence);
  return found != signals_.end() ? found->second.prerequisites : Prerequisites{};
}

std::optional<BatchId> QueueProgress::observe(const trace::Call& call, const void* arguments,
                                              ObjectId device) {
  current_call_ = site_of(call);
  newly_finished_.clear();
  const api::Command command = call.info().canonical;
  std::optional<BatchId> point;
  // A present that fails because of its surface still waits for its semaphores.
  if (command == vkQueuePresentKHR) {
    const auto& present_call = as<args::vkQueuePresentKHR>(arguments);
    point = present(id_of(present_call.queue), present_call.pPresentInfo, device);
  }
  if (call.status() == VK_ERROR_DEVICE_LOST) {
    mark_device_idle(device);
  }
  const bool took_effect = call.returned || call.info().order == api::Order::OnEntry;
  if (!took_effect || (call.status() != VK_SUCCESS && call.status() != VK_SUBOPTIMAL_KHR)) {
    return point;
  }
  if (command == vkAcquireNextImageKHR) {
    const auto& info = as<args::vkAcquireNextImageKHR>(arguments);
    return acquire(&info, info.pImageIndex, device);
  }
  if (command == vkAcquireNextImage2KHR) {
    const auto& outer = as<args::vkAcquireNextImage2KHR>(arguments);
    return acquire(outer.pAcquireInfo, outer.pImageIndex, device);
  }
  observe_success(command, arguments, device);
  return point;
}

void QueueProgress::observe_success(api::Command command, const void* arguments, ObjectId device) {
  switch (command) {
    case vkCreateSemaphore: create_semaphore(as<args::vkCreateSemaphore>(arguments)); break;
    case vkCreateFence: {
      const auto& create = as<args::vkCreateFence>(arguments);
      if (create.pCreateInfo != nullptr && create.pFence != nullptr &&
          (create.pCreateInfo->flags & VK_FENCE_CREATE_SIGNALED_BIT) != 0) {
        signal(id_of(*create.pFence), {});
      }
      break;
    }
    case vkGetFenceStatus:
      mark_finished(prerequisites_of(id_of(as<args::vkGetFenceStatus>(arguments).fence)));
      break;
    case vkWaitForFences: wait_for_fences(as<args::vkWaitForFences>(arguments)); break;
    case vkResetFences: {
      const auto& reset = as<args::vkResetFences>(arguments);
      for (VkFence fence : api::items(reset.pFences, reset.fenceCount)) {
        reset_fence(id_of(fence));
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
    case vkQueueWaitIdle: mark_queue_idle(id_of(as<args::vkQueueWaitIdle>(arguments).queue)); break;
    case vkDeviceWaitIdle: mark_device_idle(device); break;
    case vkWaitForPresentKHR: {
      const auto& wait = as<args::vkWaitForPresentKHR>(arguments);
      wait_for_present(wait.swapchain, wait.presentId);
      break;
    }
    case vkWaitForPresent2KHR: {
      const auto& wait = as<args::vkWaitForPresent2KHR>(arguments);
      for (const auto& info : api::items(wait.pPresentWait2Info, 1)) {
        wait_for_present(wait.swapchain, info.presentId);
      }
      break;
    }
    case vkGetFenceFdKHR:
      for (const auto& get : api::items(as<args::vkGetFenceFdKHR>(arguments).pGetFdInfo, 1)) {
        export_object(id_of(get.fence),
                      get.handleType != VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT);
      }
      break;
    case vkGetSemaphoreFdKHR:
      for (const auto& get : api::items(as<args::vkGetSemaphoreFdKHR>(arguments).pGetFdInfo, 1)) {
        export_object(id_of(get.semaphore),
                      get.handleType != VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT);
      }
      break;
    case vkImportFenceFdKHR:
      for (const auto& info :
           api::items(as<args::vkImportFenceFdKHR>(arguments).pImportFenceFdInfo, 1)) {
        export_object(id_of(info.fence), (info.flags & VK_FENCE_IMPORT_TEMPORARY_BIT) == 0);
      }
      break;
    case vkImportSemaphoreFdKHR:
      for (const auto& info :
           api::items(as<args::vkImportSemaphoreFdKHR>(arguments).pImportSemaphoreFdInfo, 1)) {
        export_object(id_of(info.semaphore), (info.flags & VK_SEMAPHORE_IMPORT_TEMPORARY_BIT) == 0);
      }
      break;
    default: break;
  }
}

void QueueProgress::create_semaphore(const args::vkCreateSemaphore& create) {
  const auto* type = api::find_in_chain<VkSemaphoreTypeCreateInfo>(create.pCreateInfo);
  if (type != nullptr && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE &&
      create.pSemaphore != nullptr) {
    timelines_[id_of(*create.pSemaphore)] =
        std::make_shared<Timeline>(Timeline{{}, type->initialValue, type->initialValue});
  }
}

// If it was reset too soon, and a wait then succeeds, that wait has still seen the work finish.
void QueueProgress::reset_fence(ObjectId fence) {
  if (const auto found = signals_.find(fence); found != signals_.end()) {
    found->second.was_reset = true;
  }
}

void QueueProgress::wait_for_fences(const args::vkWaitForFences& wait) {
  std::vector<Prerequisites> candidates;
  for (VkFence fence : api::items(wait.pFences, wait.fenceCount)) {
    if (wait.waitAll != VK_FALSE || wait.fenceCount == 1) {
      mark_finished(prerequisites_of(id_of(fence)));
    } else if (will_signal(id_of(fence))) {
      candidates.push_back(prerequisites_of(id_of(fence)));
    }
  }
  mark_any_finished(std::move(candidates));
}

void QueueProgress::wait_for_semaphores(const VkSemaphoreWaitInfo& wait) {
  const bool any = (wait.flags & VK_SEMAPHORE_WAIT_ANY_BIT) != 0 && wait.semaphoreCount > 1;
  std::vector<Prerequisites> candidates;
  for (uint32_t i = 0;
       wait.pSemaphores != nullptr && wait.pValues != nullptr && i < wait.semaphoreCount; ++i) {
    const auto found = timelines_.find(id_of(wait.pSemaphores[i]));
    if (found == timelines_.end()) {
      continue;
    }
    const Prerequisites proof{{}, {{found->second, wait.pValues[i]}}};
    if (!any) {
      mark_finished(proof);
    } else if (wait.pValues[i] <= std::max(found->second->highest_signal, found->second->reached)) {
      candidates.push_back(proof);
    }
  }
  mark_any_finished(std::move(candidates));
}

void QueueProgress::wait_for_present(VkSwapchainKHR swapchain, uint64_t id) {
  auto& presents = swapchains_[id_of(swapchain)].by_present_id;
  for (auto next = presents.begin(); next != presents.end() && next->first <= id;
       next = presents.erase(next)) {
    mark_finished({{next->second}, {}});
  }
}

// The program may be waiting on the other end of it.
void QueueProgress::export_object(ObjectId object, bool lasting) {
  if (strictness_ != Strictness::Lenient) {
    return;
  }

  if (lasting) {
    exported_.insert(object);
  }
  const auto timeline = timelines_.find(object);
  mark_exported(timeline != timelines_.end()
                    ? Prerequisites{{}, {{timeline->second, timeline->second->highest_signal}}}
                    : prerequisites_of(object));
}

void QueueProgress::mark_exported(Prerequisites proof) {
  ImpliedProgress reach;
  add_implied(reach, std::move(proof));
  commit(reach);
  for (const auto& [lane, batch] : reach.batches) {
    queues_.at(lane).exported = batch;
  }
}

std::optional<BatchId> QueueProgress::present(ObjectId queue, const VkPresentInfoKHR* info,
                                              ObjectId device) {
  if (info == nullptr || info->pSwapchains == nullptr || info->pImageIndices == nullptr) {
    return std::nullopt;
  }
  Prerequisites before;
  for (VkSemaphore semaphore : api::items(info->pWaitSemaphores, info->waitSemaphoreCount)) {
    add_wait(before, id_of(semaphore), 0);
  }
  const BatchId point = append(queue, device, std::move(before));

  for (uint32_t i = 0; i < info->swapchainCount; ++i) {
    swapchains_[id_of(info->pSwapchains[i])].presented[info->pImageIndices[i]] = point;
  }
  if (const auto* fences = api::find_in_chain<VkSwapchainPresentFenceInfoKHR>(info->pNext)) {
    for (VkFence fence : api::items(fences->pFences, fences->swapchainCount)) {
      signal(id_of(fence), point);
    }
  }
  note_present_ids<VkPresentIdKHR>(*info, point);
  note_present_ids<VkPresentId2KHR>(*info, point);
  return point;
}

template <typename Ids>
void QueueProgress::note_present_ids(const VkPresentInfoKHR& info, BatchId point) {
  const auto* ids = api::find_in_chain<Ids>(info.pNext);
  for (uint32_t i = 0; ids != nullptr && ids->pPresentIds != nullptr &&
                       i < std::min(ids->swapchainCount, info.swapchainCount);
       ++i) {
    auto& presents = swapchains_[id_of(info.pSwapchains[i])].by_present_id;
    while (!presents.empty() && is_finished(presents.begin()->second)) {
      presents.erase(presents.begin());
    }
    if (ids->pPresentIds[i] != 0) {
      presents[ids->pPresentIds[i]] = point;
    }
  }
}

// An image can be acquired again only after its last present has waited for its semaphores.
template <typename Acquire>
std::optional<BatchId> QueueProgress::acquire(const Acquire* info, const uint32_t* index,
                                              ObjectId device) {
  if (info == nullptr || index == nullptr) {
    return std::nullopt;
  }
  const ObjectId swapchain = id_of(info->swapchain);
  const BatchId point = append(acquire_queue_of(swapchain, *index), device,
                               {{swapchains_[swapchain].presented[*index]}, {}});
  signal(id_of(info->fence), point);
  signal(id_of(info->semaphore), point);
  return point;
}

void QueueProgress::forget(ObjectId object) {
  const auto timeline = timelines_.extract(object);
  if (!timeline.empty()) {
    wait_any_cache_.erase({0, timeline.mapped()});
  }
  signals_.erase(object);
  exported_.erase(object);
  if (queues_.erase(object) + swapchains_.erase(object) > 0) {
    ++revision_;
    wait_any_cache_.clear();
    queues_.erase(queues_.lower_bound(acquire_queue_of(object, 0)),
                  queues_.upper_bound(acquire_queue_of(object, UINT32_MAX)));
  }
}

std::vector<BatchId> QueueProgress::finished() const {
  std::vector<BatchId> points;
  points.reserve(queues_.size());
  for (const auto& [lane, progress] : queues_) {
    points.push_back({lane, progress.finished});
  }
  return points;
}

bool QueueProgress::is_finished(BatchId point) const {
  const auto found = queues_.find(point.queue);
  return found == queues_.end() || point.number <= found->second.finished;
}

bool QueueProgress::is_idle() const {
  return std::ranges::all_of(queues_,
                             [](const auto& entry) { return entry.second.pending.empty(); });
}

bool QueueProgress::was_exported(BatchId point) const {
  const auto found = queues_.find(point.queue);
  return found != queues_.end() && point.number <= found->second.exported;
}

LastWait QueueProgress::last_wait_on(QueueKey lane) const {
  const auto found = queues_.find(lane);
  return found != queues_.end() ? found->second.last_wait : LastWait{};
}

bool QueueProgress::will_signal(ObjectId fence) const {
  const auto found = signals_.find(fence);
  return found != signals_.end() && !found->second.was_reset;
}

}  // namespace vkreel::lifetime
