#include "replay/lifetime/model/queue_progress.h"

namespace vkreel::lifetime {
namespace {

using enum api::Command;
using api::as;
using codec::id_of;
namespace args = api::args;

// A real queue's key is its object id, and these keys lie above all ids.
QueueKey acquire_queue_of(ObjectId swapchain, uint32_t image) {
  return QueueKey{swapchain} << 32U | image;
}

template <typename Key>
void keep_least(std::map<Key, uint64_t>& values, const Key& key, uint64_t value) {
  uint64_t& least = values.try_emplace(key, value).first->second;
  least = std::min(least, value);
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
  const QueueKey queue_key = id_of(submission.queue);
  std::vector<BatchId> batch_ids;
  for (const common::Batch& batch : submission.batches) {
    Prerequisites before;
    for (const common::SemaphoreOperation& wait : batch.waits) {
      add_wait(before, id_of(wait.semaphore), wait.value);
    }
    const BatchId batch_id = batch_ids.emplace_back(append(queue_key, device, std::move(before)));
    for (const common::SemaphoreOperation& each : batch.signals) {
      const bool counts = strictness_ == Strictness::Lenient || each.covers_all_work();
      signal(id_of(each.semaphore), counts ? batch_id : BatchId{}, each.value);
    }
  }
  if (batch_ids.empty()) {
    batch_ids.push_back(append(queue_key, device, {}));
  }
  signal(id_of(submission.fence), batch_ids.back());
  return batch_ids;
}

BatchId QueueProgress::append(QueueKey queue_key, ObjectId device, Prerequisites before) {
  QueueState& state = queues_[queue_key];
  state.device = device;
  state.pending.push_back({current_call_, std::move(before)});
  return {queue_key, state.submitted()};
}

void QueueProgress::add_wait(Prerequisites& prerequisites, ObjectId semaphore, uint64_t value) {
  if (const auto timeline = timelines_.find(semaphore); timeline != timelines_.end()) {
    prerequisites.waits.emplace_back(timeline->second, value);
  } else if (const auto signal = signals_.extract(semaphore)) {
    prerequisites.batches.push_back(signal.mapped().batch);
  }
}

void QueueProgress::signal(ObjectId object, BatchId batch_id, uint64_t value) {
  if (const auto found = timelines_.find(object); found != timelines_.end()) {
    Timeline& timeline = *found->second;
    // Drops finished signals, which would pile up in a program that waits only on fences.
    for (auto oldest = timeline.signals.begin();
         oldest != timeline.signals.end() && is_finished(oldest->second);
         oldest = timeline.signals.erase(oldest)) {
      timeline.reached = std::max(timeline.reached, oldest->first);
    }
    timeline.signals.emplace(value, batch_id);
    timeline.highest_signal = std::max(timeline.highest_signal, value);
  } else if (object != 0) {
    signals_[object] = {batch_id};
  }
  if (exported_.contains(object)) {
    mark_exported({{batch_id}, {}});
  }
}

void QueueProgress::host_signals(VkSemaphore semaphore, uint64_t value) {
  if (const auto found = timelines_.find(id_of(semaphore)); found != timelines_.end()) {
    found->second->reached = std::max(found->second->reached, value);
    found->second->highest_signal = std::max(found->second->highest_signal, value);
  }
}

void QueueProgress::add_implied(ImpliedProgress& implied, Prerequisites prerequisites) const {
  while (!prerequisites.batches.empty() || !prerequisites.waits.empty()) {
    // A timeline's values only grow, so every signal up to the first that satisfies a wait is done.
    for (auto [timeline, value] : std::exchange(prerequisites.waits, {})) {
      const auto& signals = timeline->signals;
      const auto first = signals.lower_bound(value);
      implied.is_final &=
          value <= timeline->reached || (first != signals.end() && first->first == value);
      value = value > timeline->reached && first != signals.end() ? first->first : value;
      uint64_t& known = implied.values[timeline];
      for (auto next = signals.upper_bound(known); next != signals.end() && next->first <= value;
           ++next) {
        prerequisites.batches.push_back(next->second);
      }
      known = std::max(known, value);
    }
    for (const BatchId& batch_id : std::exchange(prerequisites.batches, {})) {
      if (is_finished(batch_id)) {
        continue;
      }
      const QueueState& state = queues_.at(batch_id.queue);
      uint64_t& known = implied.batches.try_emplace(batch_id.queue, state.finished).first->second;
      for (known = std::max(known, state.finished);
           known < std::min(batch_id.number, state.submitted()); ++known) {
        const Prerequisites& before = state.pending[known - state.finished].before;
        std::ranges::copy(before.batches, std::back_inserter(prerequisites.batches));
        std::ranges::copy(before.waits, std::back_inserter(prerequisites.waits));
      }
    }
  }
}

QueueProgress::ImpliedProgress QueueProgress::mark_finished(Prerequisites prerequisites) {
  ImpliedProgress implied;
  add_implied(implied, std::move(prerequisites));
  commit(implied);
  return implied;
}

void QueueProgress::commit(const ImpliedProgress& implied) {
  for (const auto& [queue_key, batch] : implied.batches) {
    QueueState& state = queues_.at(queue_key);
    if (state.finished < batch) {
      newly_finished_.push_back({queue_key, batch});
    }
    for (; state.finished < batch; ++state.finished) {
      state.last_wait = {state.pending.front().site, current_call_};
      state.pending.pop_front();
    }
  }
  for (const auto& [timeline, value] : implied.values) {
    timeline->reached = std::max(timeline->reached, value);
    timeline->signals.erase(timeline->signals.begin(), timeline->signals.upper_bound(value));
  }
}

// At least one alternative has finished, so only what all of them imply is known.
void QueueProgress::mark_any_finished(const Alternatives& alternatives) {
  const auto is_already_known = [this](const Alternatives::value_type& alternative) {
    const auto& [queue_key, timeline] = alternative.first;
    return !timeline && is_finished({queue_key, alternative.second});
  };
  if (alternatives.empty() || std::ranges::any_of(alternatives, is_already_known)) {
    return;
  }
  ImpliedProgress common;
  for (const auto& [counter, goal] : alternatives) {
    auto& [last_goal, implied] = wait_any_cache_[counter];
    if (std::exchange(last_goal, goal) > goal || !implied.is_final) {
      implied = {};
    }
    const auto& [queue_key, timeline] = counter;
    add_implied(implied, timeline ? Prerequisites{{}, {{timeline, goal}}}
                                  : Prerequisites{{{queue_key, goal}}, {}});
    if (counter == alternatives.begin()->first) {
      common = implied;
    }
    intersect(common.batches, implied.batches);
    intersect(common.values, implied.values);
  }
  commit(common);
}

void QueueProgress::mark_device_idle(ObjectId device) {
  for (const auto& [queue_key, state] : queues_) {
    if (state.device == device) {
      mark_batch_finished({queue_key, UINT64_MAX});
    }
  }
}

// For a fence or a binary semaphore that nothing signals, a batch that counts as finished.
BatchId QueueProgress::signaller_of(ObjectId object) const {
  const auto found = signals_.find(object);
  return found != signals_.end() ? found->second.batch : BatchId{};
}

std::optional<BatchId> QueueProgress::observe(const trace::Call& call, const void* arguments,
                                              ObjectId device) {
  current_call_ = site_of(call);
  newly_finished_.clear();
  const api::Command command = call.info().canonical;
  std::optional<BatchId> batch_id;
  // A present that fails because of its surface still waits for its semaphores.
  if (command == vkQueuePresentKHR) {
    const auto& present_call = as<args::vkQueuePresentKHR>(arguments);
    batch_id = present(id_of(present_call.queue), present_call.pPresentInfo, device);
  }
  if (call.status() == VK_ERROR_DEVICE_LOST) {
    mark_device_idle(device);
  }
  const bool took_effect = call.returned || call.info().order == api::Order::OnEntry;
  if (!took_effect || (call.status() != VK_SUCCESS && call.status() != VK_SUBOPTIMAL_KHR)) {
    return batch_id;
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
  return batch_id;
}

void QueueProgress::observe_success(api::Command command, const void* arguments, ObjectId device) {
  switch (command) {
    case vkCreateSemaphore: {
      const auto& create = as<args::vkCreateSemaphore>(arguments);
      const std::optional<uint64_t> value = common::initial_timeline_value(create.pCreateInfo);
      if (value && create.pSemaphore != nullptr) {
        timelines_[id_of(*create.pSemaphore)] =
            std::make_shared<Timeline>(Timeline{{}, *value, *value});
      }
      break;
    }
    case vkCreateFence: {
      const auto& create = as<args::vkCreateFence>(arguments);
      if (create.pCreateInfo != nullptr && create.pFence != nullptr &&
          (create.pCreateInfo->flags & VK_FENCE_CREATE_SIGNALED_BIT) != 0) {
        signal(id_of(*create.pFence), {});
      }
      break;
    }
    case vkGetFenceStatus:
      mark_batch_finished(signaller_of(id_of(as<args::vkGetFenceStatus>(arguments).fence)));
      break;
    case vkWaitForFences: wait_for_fences(as<args::vkWaitForFences>(arguments)); break;
    case vkResetFences: {
      // The signal is kept. If a fence is reset while pending and a later wait succeeds, that wait
      // has still seen the work finish.
      const auto& reset = as<args::vkResetFences>(arguments);
      for (VkFence fence : api::items(reset.pFences, reset.fenceCount)) {
        if (const auto found = signals_.find(id_of(fence)); found != signals_.end()) {
          found->second.was_reset = true;
        }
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
    case vkQueueWaitIdle:
      mark_batch_finished({id_of(as<args::vkQueueWaitIdle>(arguments).queue), UINT64_MAX});
      break;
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

void QueueProgress::wait_for_fences(const args::vkWaitForFences& wait) {
  Alternatives alternatives;
  for (VkFence fence : api::items(wait.pFences, wait.fenceCount)) {
    const BatchId batch_id = signaller_of(id_of(fence));
    if (wait.waitAll != VK_FALSE || wait.fenceCount == 1) {
      mark_batch_finished(batch_id);
    } else if (will_signal(id_of(fence))) {
      keep_least(alternatives, {batch_id.queue, nullptr}, batch_id.number);
    }
  }
  mark_any_finished(alternatives);
}

void QueueProgress::wait_for_semaphores(const VkSemaphoreWaitInfo& wait) {
  const bool any = (wait.flags & VK_SEMAPHORE_WAIT_ANY_BIT) != 0 && wait.semaphoreCount > 1;
  Alternatives alternatives;
  for (uint32_t i = 0;
       wait.pSemaphores != nullptr && wait.pValues != nullptr && i < wait.semaphoreCount; ++i) {
    const auto found = timelines_.find(id_of(wait.pSemaphores[i]));
    if (found == timelines_.end()) {
      continue;
    }
    const SharedTimeline& timeline = found->second;
    if (!any) {
      mark_finished({{}, {{timeline, wait.pValues[i]}}});
    } else if (wait.pValues[i] <= std::max(timeline->highest_signal, timeline->reached)) {
      keep_least(alternatives, {0, timeline}, wait.pValues[i]);
    }
  }
  mark_any_finished(alternatives);
}

void QueueProgress::wait_for_present(VkSwapchainKHR swapchain, uint64_t id) {
  auto& presents = swapchains_[id_of(swapchain)].by_present_id;
  for (auto next = presents.begin(); next != presents.end() && next->first <= id;
       next = presents.erase(next)) {
    mark_batch_finished(next->second);
  }
}

// The program may wait on the exported or imported file descriptor, which a trace does not show.
void QueueProgress::export_object(ObjectId object, bool is_permanent) {
  if (strictness_ != Strictness::Lenient) {
    return;
  }
  if (is_permanent) {
    exported_.insert(object);
  }
  const auto timeline = timelines_.find(object);
  mark_exported(timeline != timelines_.end()
                    ? Prerequisites{{}, {{timeline->second, timeline->second->highest_signal}}}
                    : Prerequisites{{signaller_of(object)}, {}});
}

void QueueProgress::mark_exported(Prerequisites prerequisites) {
  const ImpliedProgress implied = mark_finished(std::move(prerequisites));
  for (const auto& [queue_key, batch] : implied.batches) {
    queues_.at(queue_key).exported = batch;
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
  const BatchId batch_id = append(queue, device, std::move(before));

  for (uint32_t i = 0; i < info->swapchainCount; ++i) {
    swapchains_[id_of(info->pSwapchains[i])].presented[info->pImageIndices[i]] = batch_id;
  }
  if (const auto* fences = api::find_in_chain<VkSwapchainPresentFenceInfoKHR>(info->pNext)) {
    for (VkFence fence : api::items(fences->pFences, fences->swapchainCount)) {
      signal(id_of(fence), batch_id);
    }
  }
  note_present_ids<VkPresentIdKHR>(*info, batch_id);
  note_present_ids<VkPresentId2KHR>(*info, batch_id);
  return batch_id;
}

template <typename Ids>
void QueueProgress::note_present_ids(const VkPresentInfoKHR& info, BatchId batch_id) {
  const auto* ids = api::find_in_chain<Ids>(info.pNext);
  for (uint32_t i = 0; ids != nullptr && ids->pPresentIds != nullptr &&
                       i < std::min(ids->swapchainCount, info.swapchainCount);
       ++i) {
    auto& presents = swapchains_[id_of(info.pSwapchains[i])].by_present_id;
    while (!presents.empty() && is_finished(presents.begin()->second)) {
      presents.erase(presents.begin());
    }
    if (ids->pPresentIds[i] != 0) {
      presents[ids->pPresentIds[i]] = batch_id;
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
  const BatchId batch_id = append(acquire_queue_of(swapchain, *index), device,
                                  {{swapchains_[swapchain].presented[*index]}, {}});
  signal(id_of(info->fence), batch_id);
  signal(id_of(info->semaphore), batch_id);
  return batch_id;
}

void QueueProgress::forget(ObjectId object) {
  const auto timeline = timelines_.extract(object);
  if (!timeline.empty()) {
    wait_any_cache_.erase({0, timeline.mapped()});
  }
  signals_.erase(object);
  exported_.erase(object);
  if (queues_.erase(object) + swapchains_.erase(object) > 0) {
    wait_any_cache_.clear();
    queues_.erase(queues_.lower_bound(acquire_queue_of(object, 0)),
                  queues_.upper_bound(acquire_queue_of(object, UINT32_MAX)));
  }
}

bool QueueProgress::is_finished(BatchId batch_id) const {
  const auto found = queues_.find(batch_id.queue);
  return found == queues_.end() || batch_id.number <= found->second.finished;
}

bool QueueProgress::is_idle() const {
  return std::ranges::all_of(queues_,
                             [](const auto& entry) { return entry.second.pending.empty(); });
}

bool QueueProgress::was_exported(BatchId batch_id) const {
  const auto found = queues_.find(batch_id.queue);
  return found != queues_.end() && batch_id.number <= found->second.exported;
}

LastWait QueueProgress::last_wait_on(QueueKey queue_key) const {
  const auto found = queues_.find(queue_key);
  return found != queues_.end() ? found->second.last_wait : LastWait{};
}

bool QueueProgress::will_signal(ObjectId fence) const {
  const auto found = signals_.find(fence);
  return found != signals_.end() && !found->second.was_reset;
}

}  // namespace vkreel::lifetime
