#include "replay/sync/fences.h"

#include "replay/sync/stalls.h"

namespace vkreel::replay {
namespace {

void wait_for_signalled(const ReplayCall& call, std::span<const VkFence> fences, bool wait_all) {
  std::vector<VkFence> pending;
  size_t never_signalled = 0;
  for (const VkFence& fence : fences) {
    if (fence_state(call.object_of(fence)).counts_as_signalled) {
      if (!wait_all) {
        return;
      }
    } else if (std::ranges::count(call.unsignalled_fences, call.id_of(fence)) == 0) {
      pending.push_back(fence);
    } else {
      ++never_signalled;
    }
  }
  if (wait_all ? never_signalled > 0 : pending.empty()) {
    call.state.note_substitution(kWaitLeftOut);
  }
  if (!pending.empty()) {
    gpu::require(
        call.device->call<vkWaitForFences>(static_cast<uint32_t>(pending.size()), pending.data(),
                                           wait_all ? VK_TRUE : VK_FALSE, UINT64_MAX),
        "the wait");
  }
}

}  // namespace

void note_fence(const ReplayCall& call) {
  const auto& create = call.arguments<args::vkCreateFence>();
  fence_state(call.object_of(edit(create.pFence))).needs_reset =
      (edit(create.pCreateInfo).flags & VK_FENCE_CREATE_SIGNALED_BIT) != 0;
}

// Also takes out the fences that were faulty, which are null by now.
void prepare_fence_reset(const ReplayCall& call) {
  auto& reset = call.arguments<args::vkResetFences>();
  const auto fences = api::items(const_cast<VkFence*>(reset.pFences), reset.fenceCount);
  for (const VkFence& fence : fences) {
    if (ReplayObject* object = call.find_object(fence)) {
      fence_state(*object) = {};
    }
  }
  if (!call.state.options.faithful) {
    reset.fenceCount -= std::ranges::remove(fences, VkFence{}).size();
  }
}

void wait_for_fences(const ReplayCall& call) {
  auto& wait = call.arguments<args::vkWaitForFences>();
  if (call.recorded.status() == VK_SUCCESS) {
    wait_for_signalled(call, api::items(wait.pFences, wait.fenceCount), wait.waitAll != VK_FALSE);
  } else {
    wait.timeout = 0;
    call.invoke();
  }
}

void get_fence_status(const ReplayCall& call) {
  if (call.invoke() != VK_SUCCESS && call.recorded.status() == VK_SUCCESS) {
    wait_for_signalled(call, {&call.arguments<args::vkGetFenceStatus>().fence, 1}, true);
  }
}

void stop_tracking_pending_fences(const ReplayCall& call) {
  for (const codec::HandleUse& use : call.decoded.handles) {
    if (use.type == api::HandleType::VkFence && !call.outcome.pending_batches.empty()) {
      call.device->in_flight.drop(api::load<VkFence>(use.location));
    }
  }
}

void ensure_unsignalled(const ReplayCall& call, const VkFence& fence) {
  ReplayObject* object = call.find_object(fence);
  if (object == nullptr) {
    return;
  }
  FenceState& state = fence_state(*object);
  if (call.state.imported.contains(call.id_of(fence))) {
    state.counts_as_signalled = false;
  }
  if (fence == VK_NULL_HANDLE || !std::exchange(state.needs_reset, true) ||
      call.state.options.faithful) {
    return;
  }
  call.state.note_substitution("fence reset before a submit, as the program had not");
  if (call.device->call<vkGetFenceStatus>(fence) == VK_SUCCESS) {
    call.device->in_flight.drop(fence);
    gpu::require(call.device->call<vkResetFences>(1U, &fence), "vkResetFences");
  } else {
    replace_fence(call, fence);
  }
}

void replace_fence(const ReplayCall& call, const VkFence& fence) {
  ReplayObject& object = call.object_of(fence);
  call.device->leftovers.emplace_back().add<OwnedFence>(*call.device, fence, object.allocator);
  const auto info = api::make<VkFenceCreateInfo>();
  gpu::require(call.device->call<vkCreateFence>(&info, object.allocator, &edit(&fence)),
               "vkCreateFence");
  object.handle = api::handle_value(fence);
}

}  // namespace vkreel::replay
