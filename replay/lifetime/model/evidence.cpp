#include "replay/lifetime/model/evidence.h"

namespace vkreel::lifetime {
namespace {

using enum api::Command;
using api::as;
using codec::id_of;
namespace args = api::args;

// A queue's lane is its id, and these lie above all ids.
Lane lane_of(ObjectId swapchain, uint32_t image) { return Lane{swapchain} << 32U | image; }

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

std::vector<Point> Evidence::submit(const common::Submission& submission, ObjectId device,
                                    const Site& site) {
  now_ = site;
  const Lane lane = id_of(submission.queue);
  std::vector<Point> points;
  for (const common::Batch& batch : submission.batches) {
    Proof before;
    for (const common::SemaphoreOperation& wait : batch.waits) {
      add_wait(before, id_of(wait.semaphore), wait.value);
    }
    const Point point = points.emplace_back(append(lane, device, std::move(before)));
    for (const common::SemaphoreOperation& each : batch.signals) {
      const bool counts = standard_ == Standard::Hints || each.covers_all_work();
      signal(id_of(each.semaphore), counts ? point : Point{}, each.value);
    }
  }
  if (points.empty()) {
    points.push_back(append(lane, device, {}));
  }
  signal(id_of(submission.fence), points.back());
  return points;
}

Point Evidence::append(Lane lane, ObjectId device, Proof before) {
  Progress& progress = lanes_[lane];
  ++revision_;
  progress.device = device;

  progress.pending.push_back({now_, std::move(before)});
  return {lane, progress.submitted()};
}

void Evidence::add_wait(Proof& proof, ObjectId semaphore, uint64_t value) {
  if (const auto timeline = timelines_.find(semaphore); timeline != timelines_.end()) {
    proof.waits.emplace_back(timeline->second, value);
  } else if (const auto signal = signals_.extract(semaphore)) {
    extend(proof.points, signal.mapped().proof.points);
  }
}

void Evidence::signal(ObjectId object, Point point, uint64_t value) {
  if (const auto found = timelines_.find(object); found != timelines_.end()) {
    Timeline& timeline = *found->second;
    // A program that learns from fences alone would leave these here for ever.
    for (auto oldest = timeline.signals.begin();
         oldest != timeline.signals.end() && is_finished(oldest->second);
         oldest = timeline.signals.erase(oldest)) {
      timeline.reached = std::max(timeline.reached, oldest->first);
    }
    timeline.signals.emplace(value, point);
    timeline.promised = std::max(timeline.promised, value);
  } else if (object != 0) {
    signals_[object] = {{{point}, {}}};
  }
  if (exported_.contains(object)) {
    accept_exported({{point}, {}});
  }
}

void Evidence::host_signals(VkSemaphore semaphore, uint64_t value) {
  if (const auto found = timelines_.find(id_of(semaphore)); found != timelines_.end()) {
    found->second->reached = std::max(found->second->reached, value);
    found->second->promised = std::max(found->second->promised, value);
  }
}

void Evidence::extend_reach(Reach& reach, Proof proof) const {
  while (!proof.points.empty() || !proof.waits.empty()) {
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
        proof.points.push_back(next->second);
      }
      known = std::max(known, value);
    }
    for (const Point& point : std::exchange(proof.points, {})) {
      if (is_finished(point)) {
        continue;
      }
      const Progress& progress = lanes_.at(point.lane);
      uint64_t& known = reach.batches.try_emplace(point.lane, progress.finished).first->second;
      for (known = std::max(known, progress.finished);
           known < std::min(point.batch, progress.submitted()); ++known) {
        const Proof& before = progress.pending[known - progress.finished].before;
        extend(proof.points, before.points);
        extend(proof.waits, before.waits);
      }
    }
  }
}

void Evidence::accept(Proof proof) {
  Reach reach;
  extend_reach(reach, std::move(proof));
  commit(reach);
}

// A candidate is one point or one value.
const Evidence::Reach& Evidence::reach_of_candidate(Proof proof) {
  const bool is_point = proof.waits.empty();
  const uint64_t goal = is_point ? proof.points.at(0).batch : proof.waits[0].second;
  auto& [last_goal, reach] =
      candidates_[{is_point ? proof.points[0].lane : 0, is_point ? nullptr : proof.waits[0].first}];
  if (std::exchange(last_goal, goal) > goal || !reach.is_final) {
    reach = {};
  }
  extend_reach(reach, std::move(proof));
  return reach;
}

void Evidence::commit(const Reach& reach) {
  for (const auto& [lane, batch] : reach.batches) {
    Progress& progress = lanes_.at(lane);
    if (progress.finished < batch) {
      advances_.push_back({lane, batch});
      ++revision_;
    }
    for (; progress.finished < batch; ++progress.finished) {
      progress.waited = {progress.pending.front().site, now_};
      progress.pending.pop_front();
    }
  }
  for (const auto& [timeline, value] : reach.values) {
    timeline->reached = std::max(timeline->reached, value);
    timeline->signals.erase(timeline->signals.begin(), timeline->signals.upper_bound(value));
  }
}

// One of them holds, so only what they all imply is known.
void Evidence::accept_any(std::vector<Proof> candidates) {
  const auto says_nothing = [this](const Proof& proof) {
    return std::ranges::all_of(proof.points, [this](Point each) { return is_finished(each); }) &&
           proof.waits.empty();
  };
  if (candidates.empty() || std::ranges::any_of(candidates, says_nothing)) {
    return;
  }
  // Of those on one lane or timeline, the least is all that counts.
  const auto place = [](const Proof& proof) {
    return proof.waits.empty()
               ? std::tuple(proof.points[0].lane, SharedTimeline(), proof.points[0].batch)
               : std::tuple(Lane{0}, proof.waits[0].first, proof.waits[0].second);
  };
  std::ranges::sort(candidates, {}, place);
  const auto repeats = std::ranges::unique(candidates, {}, [&](const Proof& proof) {
    const auto [lane, timeline, goal] = place(proof);
    return std::pair(lane, timeline);
  });
  candidates.erase(repeats.begin(), repeats.end());

  Reach common = reach_of_candidate(std::move(candidates[0]));
  for (Proof& candidate : std::span(candidates).subspan(1)) {
    const Reach& other = reach_of_candidate(std::move(candidate));
    intersect(common.batches, other.batches);
    intersect(common.values, other.values);
  }
  commit(common);
}

void Evidence::accept_device_idle(ObjectId device) {
  for (const auto& [lane, progress] : lanes_) {
    if (progress.device == device) {
      accept_idle(lane);
    }
  }
}

Evidence::Proof Evidence::proof_of(ObjectId fence) const {
  const auto found = signals_.find(fence);
  return found != signals_.end() ? found->second.proof : Proof{};
}

std::optional<Point> Evidence::observe(const trace::Call& call, const void* arguments,
                                       ObjectId device) {
  now_ = site_of(call);
  advances_.clear();
  const api::Command command = call.info().canonical;
  std::optional<Point> point;
  // A present that fails because of its surface still waits for its semaphores.
  if (command == vkQueuePresentKHR) {
    const auto& present_call = as<args::vkQueuePresentKHR>(arguments);
    point = present(id_of(present_call.queue), present_call.pPresentInfo, device);
  }
  if (call.status() == VK_ERROR_DEVICE_LOST) {
    accept_device_idle(device);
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

void Evidence::observe_success(api::Command command, const void* arguments, ObjectId device) {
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
      accept(proof_of(id_of(as<args::vkGetFenceStatus>(arguments).fence)));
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
    case vkQueueWaitIdle: accept_idle(id_of(as<args::vkQueueWaitIdle>(arguments).queue)); break;
    case vkDeviceWaitIdle: accept_device_idle(device); break;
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

void Evidence::create_semaphore(const args::vkCreateSemaphore& create) {
  const auto* type = api::find_in_chain<VkSemaphoreTypeCreateInfo>(create.pCreateInfo);
  if (type != nullptr && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE &&
      create.pSemaphore != nullptr) {
    timelines_[id_of(*create.pSemaphore)] =
        std::make_shared<Timeline>(Timeline{{}, type->initialValue, type->initialValue});
  }
}

// If it was reset too soon, and a wait then succeeds, that wait has still seen the work finish.
void Evidence::reset_fence(ObjectId fence) {
  if (const auto found = signals_.find(fence); found != signals_.end()) {
    found->second.withdrawn = true;
  }
}

void Evidence::wait_for_fences(const args::vkWaitForFences& wait) {
  std::vector<Proof> candidates;
  for (VkFence fence : api::items(wait.pFences, wait.fenceCount)) {
    if (wait.waitAll != VK_FALSE || wait.fenceCount == 1) {
      accept(proof_of(id_of(fence)));
    } else if (will_signal(id_of(fence))) {
      candidates.push_back(proof_of(id_of(fence)));
    }
  }
  accept_any(std::move(candidates));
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
    const Proof proof{{}, {{found->second, wait.pValues[i]}}};
    if (!any) {
      accept(proof);
    } else if (wait.pValues[i] <= std::max(found->second->promised, found->second->reached)) {
      candidates.push_back(proof);
    }
  }
  accept_any(std::move(candidates));
}

void Evidence::wait_for_present(VkSwapchainKHR swapchain, uint64_t id) {
  auto& presents = swapchains_[id_of(swapchain)].by_present_id;
  for (auto next = presents.begin(); next != presents.end() && next->first <= id;
       next = presents.erase(next)) {
    accept({{next->second}, {}});
  }
}

// The program may be waiting on the other end of it.
void Evidence::export_object(ObjectId object, bool lasting) {
  if (standard_ != Standard::Hints) {
    return;
  }

  if (lasting) {
    exported_.insert(object);
  }
  const auto timeline = timelines_.find(object);
  accept_exported(timeline != timelines_.end()
                      ? Proof{{}, {{timeline->second, timeline->second->promised}}}
                      : proof_of(object));
}

void Evidence::accept_exported(Proof proof) {
  Reach reach;
  extend_reach(reach, std::move(proof));
  commit(reach);
  for (const auto& [lane, batch] : reach.batches) {
    lanes_.at(lane).exported = batch;
  }
}

std::optional<Point> Evidence::present(ObjectId queue, const VkPresentInfoKHR* info,
                                       ObjectId device) {
  if (info == nullptr || info->pSwapchains == nullptr || info->pImageIndices == nullptr) {
    return std::nullopt;
  }
  Proof before;
  for (VkSemaphore semaphore : api::items(info->pWaitSemaphores, info->waitSemaphoreCount)) {
    add_wait(before, id_of(semaphore), 0);
  }
  const Point point = append(queue, device, std::move(before));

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
void Evidence::note_present_ids(const VkPresentInfoKHR& info, Point point) {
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
std::optional<Point> Evidence::acquire(const Acquire* info, const uint32_t* index,
                                       ObjectId device) {
  if (info == nullptr || index == nullptr) {
    return std::nullopt;
  }
  const ObjectId swapchain = id_of(info->swapchain);
  const Point point =
      append(lane_of(swapchain, *index), device, {{swapchains_[swapchain].presented[*index]}, {}});
  signal(id_of(info->fence), point);
  signal(id_of(info->semaphore), point);
  return point;
}

void Evidence::forget(ObjectId object) {
  const auto timeline = timelines_.extract(object);
  if (!timeline.empty()) {
    candidates_.erase({0, timeline.mapped()});
  }
  signals_.erase(object);
  exported_.erase(object);
  if (lanes_.erase(object) + swapchains_.erase(object) > 0) {
    ++revision_;
    candidates_.clear();
    lanes_.erase(lanes_.lower_bound(lane_of(object, 0)),
                 lanes_.upper_bound(lane_of(object, UINT32_MAX)));
  }
}

std::vector<Point> Evidence::finished() const {
  std::vector<Point> points;
  points.reserve(lanes_.size());
  for (const auto& [lane, progress] : lanes_) {
    points.push_back({lane, progress.finished});
  }
  return points;
}

bool Evidence::is_finished(Point point) const {
  const auto found = lanes_.find(point.lane);
  return found == lanes_.end() || point.batch <= found->second.finished;
}

bool Evidence::is_idle() const {
  return std::ranges::all_of(lanes_,
                             [](const auto& entry) { return entry.second.pending.empty(); });
}

bool Evidence::was_exported(Point point) const {
  const auto found = lanes_.find(point.lane);
  return found != lanes_.end() && point.batch <= found->second.exported;
}

Waited Evidence::last_waited(Lane lane) const {
  const auto found = lanes_.find(lane);
  return found != lanes_.end() ? found->second.waited : Waited{};
}

bool Evidence::will_signal(ObjectId fence) const {
  const auto found = signals_.find(fence);
  return found != signals_.end() && !found->second.withdrawn;
}

}  // namespace vkreel::lifetime
