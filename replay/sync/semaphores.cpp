#include "replay/sync/semaphores.h"

#include "replay/sync/stalls.h"

namespace vkreel::replay {
namespace {

bool will_finish(const ReplayCall& call, const VkSemaphoreWaitInfo& info) {
  uint32_t reachable = 0;
  for (uint32_t i = 0;
       info.pSemaphores != nullptr && info.pValues != nullptr && i < info.semaphoreCount; ++i) {
    reachable += call.device->scheduler.will_reach(info.pSemaphores[i], info.pValues[i]) ? 1 : 0;
  }
  const bool finishes = (info.flags & VK_SEMAPHORE_WAIT_ANY_BIT) != 0
                            ? reachable > 0
                            : reachable == info.semaphoreCount;
  if (!finishes) {
    call.state.note_substitution(kWaitLeftOut);
  }
  return finishes;
}

}  // namespace

void track_semaphore(const ReplayCall& call) {
  const VkSemaphore& semaphore = edit(call.arguments<args::vkCreateSemaphore>().pSemaphore);
  // The driver may reuse its handle.
  call.object_of(semaphore).attachments.on_release([&device = *call.device, semaphore] {
    device.scheduler.forget(api::handle_value(semaphore), api::HandleType::VkSemaphore);
  });
}

void schedule_by_semaphores(const ReplayCall& call) {
  call.device->scheduler.observe_semaphores(call.command(), call.decoded.value);
}

bool was_signal_forced(const ReplayCall& call) {
  const auto& info = edit(call.arguments<args::vkSignalSemaphore>().pSignalInfo);
  return call.device->scheduler.was_forced(info.semaphore, info.value);
}

void wait_for_semaphores(const ReplayCall& call) {
  auto& wait = call.arguments<args::vkWaitSemaphores>();
  const bool waits =
      call.recorded.status() == VK_SUCCESS && will_finish(call, edit(wait.pWaitInfo));
  wait.timeout = waits ? UINT64_MAX : 0;
  call.invoke();
}

void get_semaphore_value(const ReplayCall& call) {
  const auto& get = call.arguments<args::vkGetSemaphoreCounterValue>();
  const uint64_t recorded = edit(get.pValue);
  const VkSemaphoreWaitInfo wait{
      VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, nullptr, 0, 1, &get.semaphore, &recorded};
  call.invoke();
  if (*get.pValue < recorded && will_finish(call, wait)) {
    gpu::require(call.device->call<vkWaitSemaphores>(&wait, UINT64_MAX), "the wait");
  }
}

}  // namespace vkreel::replay
