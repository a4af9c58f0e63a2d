#include "replay/trim/sync_tracker.h"

#include "replay/trim/arguments.h"

namespace vkreel::trim {
namespace {

using enum api::Command;
using api::HandleType;
using codec::id_of;
namespace args = api::args;

// A fence or a semaphore, as it will be once all submitted work is done.
struct SyncState {
  uint64_t value = 0;
  bool is_timeline = false;
  bool is_exported = false;
  ObjectId queue = 0;  // The queue that signalled it last.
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
    case vkGetFenceFdKHR:
    case vkGetFenceStatus:
    case vkGetSemaphoreCounterValue:
    case vkGetSemaphoreFdKHR:
    case vkImportFenceFdKHR:
    case vkImportSemaphoreFdKHR:
    case vkLatencySleepNV:
    case vkResetFences:
    case vkSignalSemaphore: return true;
    default: break;
  }
  using enum api::CommandClass;
  const api::CommandClass kind = api::describe(command).command_class;
  return kind == AcquireImage || kind == Present || kind == Submit || kind == Wait;
}

bool SyncTracker::uses_kept_object(const trace::Call& call, const codec::Decoded& decoded) const {
  return std::ranges::any_of(decoded.handles, [&](const codec::HandleUse& use) {
    const ObjectPtr& object = objects_.find(use.id);
    return object && object->is_sync_kept &&
           (is_sync_object(use.type) || call.command == vkDeviceWaitIdle);
  });
}

void SyncTracker::keep_objects(const trace::Call& call, const codec::Decoded& decoded) {
  for (const codec::HandleUse& use : decoded.handles) {
    const ObjectPtr& object = objects_.find(use.id);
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
    const auto& state = object->state<SyncState>();
    if (use.type == HandleType::VkFence || state.is_timeline) {
      plan_.initial_values[use.id] = state.value;
      continue;
    }
    // Best signalled on the queue that waits: whatever shows that wait done then covers the signal.
    ObjectPtr queue = objects_.find(input_id(decoded, HandleType::VkQueue));
    queue = queue ? queue : objects_.find(state.queue);
    if (state.value != 0 && queue) {
      objects_.keep(queue);
      plan_.semaphores_to_signal.emplace(call.number, std::pair(use.id, queue->id));
    }
  }
}

// The value matters only to a timeline.
void SyncTracker::signal(ObjectId id, uint64_t value, ObjectId queue) {
  if (const ObjectPtr& object = objects_.find(id)) {
    auto& state = object->state<SyncState>();
    state.value = state.is_timeline ? std::max(state.value, value) : 1;
    state.queue = queue;
  }
}

void SyncTracker::unsignal(ObjectId id) {
  if (const ObjectPtr& object = objects_.find(id)) {
    auto& state = object->state<SyncState>();
    state.value = state.is_timeline ? state.value : 0;
  }
}

// An export to a sync file takes the signal away. Any other shares the payload for good, which the
// checker takes into account, so the first of those is kept.
void SyncTracker::note_export(const ObjectPtr& object, bool is_shared, const trace::Call& call) {
  if (object && !is_shared) {
    object->state<SyncState>().value = 0;
  } else if (object && !std::exchange(object->state<SyncState>().is_exported, true)) {
    objects_.add_setup_call(*object, {call.number});
  }
}

void SyncTracker::observe_creation(api::Command command, const codec::Decoded& decoded) {
  const ObjectPtr& object = objects_.find(created_id(decoded));
  if (object && command == vkCreateFence) {
    for (auto& info : api::items(api::as<args::vkCreateFence>(decoded.value).pCreateInfo, 1)) {
      object->state<SyncState>().value = info.flags & VK_FENCE_CREATE_SIGNALED_BIT;
    }
  } else if (object && command == vkCreateSemaphore) {
    const auto value =
        common::initial_timeline_value(api::as<args::vkCreateSemaphore>(decoded.value).pCreateInfo);
    object->state<SyncState>() = {value.value_or(0), value.has_value()};
  }
}

void SyncTracker::observe(const trace::Call& call, const codec::Decoded& decoded) {
  const void* value = decoded.value;
  if (const auto submission = common::submission_of(call.command, value)) {
    for (const common::Batch& batch : submission->batches) {
      for (const common::SemaphoreOperation& wait : batch.waits) {
        unsignal(id_of(wait.semaphore));
      }
      for (const common::SemaphoreOperation& each : batch.signals) {
        signal(id_of(each.semaphore), each.value, id_of(submission->queue));
      }
    }
    signal(id_of(submission->fence));
    return;
  }
  const api::Command command = call.info().canonical;
  switch (command) {
    case vkAcquireNextImage2KHR:
    case vkAcquireNextImageKHR:
    case vkQueuePresentKHR:
    case vkResetFences:
      for (const codec::HandleUse& use : decoded.handles) {
        // A present waits for its semaphores, and signals its fences.
        if (command == vkResetFences ||
            (command == vkQueuePresentKHR && use.type == HandleType::VkSemaphore)) {
          unsignal(use.id);
        } else if (is_fence_or_semaphore(use.type)) {
          signal(use.id);
        }
      }
      break;
    case vkSignalSemaphore:
      for (auto& info : api::items(api::as<args::vkSignalSemaphore>(value).pSignalInfo, 1)) {
        signal(id_of(info.semaphore), info.value);
      }
      break;
    case vkLatencySleepNV:
      for (auto& info : api::items(api::as<args::vkLatencySleepNV>(value).pSleepInfo, 1)) {
        signal(id_of(info.signalSemaphore), info.value);
      }
      break;
    case vkGetFenceFdKHR:
      for (auto& info : api::items(api::as<args::vkGetFenceFdKHR>(value).pGetFdInfo, 1)) {
        note_export(objects_.find(info.fence),
                    info.handleType != VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT, call);
      }
      break;
    case vkGetSemaphoreFdKHR:
      for (auto& info : api::items(api::as<args::vkGetSemaphoreFdKHR>(value).pGetFdInfo, 1)) {
        note_export(objects_.find(info.semaphore),
                    info.handleType != VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT, call);
      }
      break;
    default: break;
  }
}

}  // namespace vkreel::trim
