#include "replay/trim/sync_tracker.h"

namespace vkreel::trim {
namespace {

using enum api::Command;
using api::HandleType;
using codec::id_of;
namespace args = api::args;

// As it will be when all submitted work is done.
struct SyncState {
  uint64_t value = 0;
  bool is_timeline = false;
  bool is_exported = false;
  ObjectId queue = 0;  // That signalled it.
};

bool is_fence_or_semaphore(HandleType type) {
  return type == HandleType::VkFence || type == HandleType::VkSemaphore;
}

bool is_sync_object(HandleType type) {
  return is_fence_or_semaphore(type) || type == HandleType::VkQueue ||
         type == HandleType::VkSwapchainKHR;
}

}  // namespace

bool synchronises(api::Command command) {
  switch (api::describe(command).canonical) {
    case vkAcquireNextImage2KHR:
    case vkAcquireNextImageKHR:
    case vkDeviceWaitIdle:
    case vkGetFenceFdKHR:
    case vkGetFenceStatus:
    case vkGetSemaphoreCounterValue:
    case vkGetSemaphoreFdKHR:
    case vkImportFenceFdKHR:
    case vkImportSemaphoreFdKHR:
    case vkLatencySleepNV:
    case vkQueueBindSparse:
    case vkQueuePresentKHR:
    case vkQueueSubmit:
    case vkQueueSubmit2:
    case vkQueueWaitIdle:
    case vkResetFences:
    case vkSignalSemaphore:
    case vkWaitForFences:
    case vkWaitForPresent2KHR:
    case vkWaitForPresentKHR:
    case vkWaitSemaphores: return true;
    default: return false;
  }
}

bool SyncTracker::uses_kept_object(const trace::Call& call, const codec::Decoded& decoded) const {
  return std::ranges::any_of(decoded.handles, [&](const codec::HandleUse& use) {
    const ObjectPtr& object = objects_.find(use);
    return object && object->is_sync_kept &&
           (is_sync_object(use.type) || call.command == vkDeviceWaitIdle);
  });
}

void SyncTracker::keep_objects(const trace::Call& call, const codec::Decoded& decoded) {
  for (const codec::HandleUse& use : decoded.handles) {
    const ObjectPtr& object = objects_.find(use);
    if (!object || !is_sync_object(use.type) || std::exchange(object->is_sync_kept, true)) {
      continue;
    }
    objects_.keep(object);
    if (use.type == HandleType::VkQueue && object->parent) {
      object->parent->is_sync_kept = true;
    }
    if (!is_fence_or_semaphore(use.type)) {
      continue;
    }
    const auto& signal = object->state<SyncState>();
    if (use.type == HandleType::VkFence || signal.is_timeline) {
      plan_.initial_values[use.id] = signal.value;
      continue;
    }
    // On the queue that waits for it, the evidence for that wait covers the signal too.
    ObjectPtr queue = objects_.find(decoded.handles[0].id, HandleType::VkQueue);
    queue = queue ? queue : objects_.find(signal.queue, HandleType::VkQueue);
    if (signal.value != 0 && queue) {
      objects_.keep(queue);
      plan_.semaphores_to_signal.emplace(call.number, std::pair(use.id, queue->id));
    }
  }
}

void SyncTracker::signal(VkFence fence, uint64_t value) {
  if (const ObjectPtr& object = objects_.find(id_of(fence), HandleType::VkFence)) {
    object->state<SyncState>().value = value;
  }
}

void SyncTracker::signal(VkSemaphore semaphore, uint64_t value, const ObjectPtr& queue) {
  if (const ObjectPtr& object = objects_.find(id_of(semaphore), HandleType::VkSemaphore)) {
    auto& state = object->state<SyncState>();
    state.value = state.is_timeline ? std::max(state.value, value) : 1;
    state.queue = queue ? queue->id : 0;
  }
}

void SyncTracker::unsignal(VkSemaphore semaphore) {
  if (const ObjectPtr& object = objects_.find(id_of(semaphore), HandleType::VkSemaphore)) {
    auto& state = object->state<SyncState>();
    state.value = state.is_timeline ? state.value : 0;
  }
}

// The checker goes by a lasting export. Any other takes the signal away.
void SyncTracker::note_export(const ObjectPtr& object, bool is_lasting, const trace::Call& call) {
  if (object && !is_lasting) {
    object->state<SyncState>().value = 0;
  } else if (object && !std::exchange(object->state<SyncState>().is_exported, true)) {
    objects_.add_setup_call(*object, {call.number});
  }
}

void SyncTracker::observe_creation(api::Command command, const void* arguments) {
  if (command == vkCreateFence) {
    const auto& create = api::as<args::vkCreateFence>(arguments);
    if (create.pCreateInfo != nullptr && create.pFence != nullptr) {
      signal(*create.pFence, create.pCreateInfo->flags & VK_FENCE_CREATE_SIGNALED_BIT);
    }
  } else if (command == vkCreateSemaphore) {
    const auto& create = api::as<args::vkCreateSemaphore>(arguments);
    const auto* type = api::find_in_chain<VkSemaphoreTypeCreateInfo>(create.pCreateInfo);
    const ObjectPtr object = create.pSemaphore != nullptr
                                 ? objects_.find(id_of(*create.pSemaphore), HandleType::VkSemaphore)
                                 : nullptr;
    if (object && type != nullptr && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE) {
      object->state<SyncState>() = {type->initialValue, true};
    }
  }
}

void SyncTracker::observe(const trace::Call& call, const codec::Decoded& decoded) {
  const void* value = decoded.value;
  if (const auto submission = common::submission_of(call.command, value)) {
    for (const common::Batch& batch : submission->batches) {
      for (const common::SemaphoreOperation& wait : batch.waits) {
        unsignal(wait.semaphore);
      }
      for (const common::SemaphoreOperation& each : batch.signals) {
        signal(each.semaphore, each.value,
               objects_.find(id_of(submission->queue), HandleType::VkQueue));
      }
    }
    signal(submission->fence, 1);
    return;
  }
  const api::Command command = call.info().canonical;
  switch (command) {
    case vkAcquireNextImage2KHR:
    case vkAcquireNextImageKHR:
    case vkQueuePresentKHR:
    case vkResetFences:
      for (const codec::HandleUse& use : decoded.handles) {
        if (use.type == HandleType::VkFence) {
          signal(api::make_handle<VkFence>(use.id), command != vkResetFences ? 1 : 0);
        } else if (command == vkQueuePresentKHR) {
          unsignal(api::make_handle<VkSemaphore>(use.id));
        } else {
          signal(api::make_handle<VkSemaphore>(use.id), 1, nullptr);
        }
      }
      break;
    case vkSignalSemaphore:
      for (auto& info : api::items(api::as<args::vkSignalSemaphore>(value).pSignalInfo, 1)) {
        signal(info.semaphore, info.value, nullptr);
      }
      break;
    case vkLatencySleepNV:
      for (auto& info : api::items(api::as<args::vkLatencySleepNV>(value).pSleepInfo, 1)) {
        signal(info.signalSemaphore, info.value, nullptr);
      }
      break;
    case vkGetFenceFdKHR:
      for (auto& info : api::items(api::as<args::vkGetFenceFdKHR>(value).pGetFdInfo, 1)) {
        note_export(objects_.find(id_of(info.fence), HandleType::VkFence),
                    info.handleType != VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT, call);
      }
      break;
    case vkGetSemaphoreFdKHR:
      for (auto& info : api::items(api::as<args::vkGetSemaphoreFdKHR>(value).pGetFdInfo, 1)) {
        note_export(objects_.find(id_of(info.semaphore), HandleType::VkSemaphore),
                    info.handleType != VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT, call);
      }
      break;
    default: break;
  }
}

}  // namespace vkreel::trim
