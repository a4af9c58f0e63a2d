#include "replay/sync/waits.h"

#include <thread>

namespace vkreel::replay {
namespace {

using enum api::Command;
using namespace std::chrono_literals;
namespace args = api::args;

constexpr const char* kNothingSignals = "wait left out, as nothing in the trace signals it";

void wait_for_fences(const ReplayCall& step, const FinishedBatches& known,
                     std::span<const VkFence> fences, bool all) {
  std::vector<VkFence> coming;
  size_t hopeless = 0;
  for (const VkFence& fence : fences) {
    const void* location = static_cast<const void*>(&fence);
    if (step.object_at(location).signalled) {
      if (!all) {
        return;
      }
    } else if (known.will_signal(step.id_at(location))) {
      coming.push_back(fence);
    } else {
      ++hopeless;
    }
  }
  if (all ? hopeless > 0 : coming.empty()) {
    step.state.note_substitution(kNothingSignals);
  }
  if (!coming.empty()) {
    gpu::require(
        step.device->call<vkWaitForFences>(static_cast<uint32_t>(coming.size()), coming.data(),
                                           all ? VK_TRUE : VK_FALSE, UINT64_MAX),
        "the wait");
  }
}

bool will_finish(const ReplayCall& step, const VkSemaphoreWaitInfo& info) {
  uint32_t coming = 0;
  for (uint32_t i = 0;
       info.pSemaphores != nullptr && info.pValues != nullptr && i < info.semaphoreCount; ++i) {
    coming += step.device->scheduler.will_reach(info.pSemaphores[i], info.pValues[i]) ? 1 : 0;
  }
  const bool finishes =
      (info.flags & VK_SEMAPHORE_WAIT_ANY_BIT) != 0 ? coming > 0 : coming == info.semaphoreCount;
  if (!finishes) {
    step.state.note_substitution(kNothingSignals);
  }
  return finishes;
}

template <typename Arguments>
bool& last_seen_set(const ReplayCall& step) {
  return step.object_at(static_cast<const void*>(&step.arguments<Arguments>().event)).signalled;
}

}  // namespace

bool poll_until(const ReplayCall& step, VkResult wanted) {
  const auto deadline = std::chrono::steady_clock::now() + step.state.options.wait_timeout;
  while (step.invoke() != wanted) {
    if (step.state.has_diverged || std::chrono::steady_clock::now() > deadline) {
      step.state.note_substitution("poll given up before it gave the recorded answer");
      // Otherwise a fault of the program's explains it.
      if (!step.state.has_diverged) {
        step.state.report.untrusted.insert(std::string(step.recorded.info().name) +
                                           " never gave the answer that the program waited for");
      }
      return false;
    }
    std::this_thread::sleep_for(50us);
  }
  return true;
}

bool handle_wait(const ReplayCall& step, const FinishedBatches& known) {
  const bool succeeded = step.recorded.status() == VK_SUCCESS;
  switch (step.command()) {
    case vkWaitForFences: {
      auto& wait = step.arguments<args::vkWaitForFences>();
      if (succeeded) {
        wait_for_fences(step, known, api::items(wait.pFences, wait.fenceCount),
                        wait.waitAll != VK_FALSE);
      } else {
        wait.timeout = 0;
        step.invoke();
      }
      return true;
    }
    case vkGetFenceStatus:
      if (step.invoke() != VK_SUCCESS && succeeded) {
        wait_for_fences(step, known, {&step.arguments<args::vkGetFenceStatus>().fence, 1}, true);
      }
      return true;
    case vkWaitSemaphores: {
      auto& wait = step.arguments<args::vkWaitSemaphores>();
      wait.timeout = succeeded && will_finish(step, edit(wait.pWaitInfo)) ? UINT64_MAX : 0;
      step.invoke();
      return true;
    }
    case vkGetSemaphoreCounterValue: {
      const auto& read = step.arguments<args::vkGetSemaphoreCounterValue>();
      const uint64_t recorded = edit(read.pValue);
      const VkSemaphoreWaitInfo wait{
          VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, nullptr, 0, 1, &read.semaphore, &recorded};
      step.invoke();
      if (*read.pValue < recorded && will_finish(step, wait)) {
        gpu::require(step.device->call<vkWaitSemaphores>(&wait, UINT64_MAX), "the wait");
      }
      return true;
    }
    case vkSignalSemaphore: {
      // The replay may have had to give this signal already.
      const auto& info = edit(step.arguments<args::vkSignalSemaphore>().pSignalInfo);
      return step.device->scheduler.was_forced(info.semaphore, info.value);
    }
    case vkSetEvent: last_seen_set<args::vkSetEvent>(step) = true; return false;
    case vkResetEvent: last_seen_set<args::vkResetEvent>(step) = false; return false;
    case vkGetEventStatus: {
      // Only a change is the device's doing. A replay that is ahead must not wait for the past.
      const bool set = step.recorded.status() == VK_EVENT_SET;
      if (!std::exchange(last_seen_set<args::vkGetEventStatus>(step), set) && !set) {
        return false;
      }
      poll_until(step, step.recorded.status());
      return true;
    }
    default: return false;
  }
}

}  // namespace vkreel::replay
