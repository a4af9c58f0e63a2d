#include "replay/sync/external_objects.h"

#include <unistd.h>

#include "replay/engine/in_use_resets.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
namespace args = api::args;

template <typename Get>
void export_and_close(const ReplayCall& step) {
  if (step.device->plan != nullptr) {
    step.state.note_substitution("export left out");
    return;
  }
  int& descriptor = edit(step.arguments<Get>().pFd);
  descriptor = -1;
  step.invoke();
  if (descriptor > STDERR_FILENO) {
    close(descriptor);
  }
}

void export_fence(const ReplayCall& step) {
  const VkFenceGetFdInfoKHR& info = edit(step.arguments<args::vkGetFenceFdKHR>().pGetFdInfo);
  // Such an export resets the fence, even while it is pending.
  if (info.handleType == VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT) {
    step.object_at(static_cast<const void*>(&info.fence)).is_armed = false;
    if (step.device->plan != nullptr) {
      replace_fence(step, info.fence);
    } else {
      step.device->in_flight.drop(info.fence);
    }
  }
  export_and_close<args::vkGetFenceFdKHR>(step);
}

void export_semaphore(const ReplayCall& step) {
  const VkSemaphoreGetFdInfoKHR& info =
      edit(step.arguments<args::vkGetSemaphoreFdKHR>().pGetFdInfo);
  step.device->scheduler.share(info.semaphore);
  // Such an export takes the signal, which here stays until it is waited for.
  if (info.handleType == VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT) {
    step.state.note_substitution("export left out");
  } else {
    export_and_close<args::vkGetSemaphoreFdKHR>(step);
  }
}

ReplayObject& import(const ReplayCall& step, const void* handle, const char* what) {
  ReplayObject& object = step.object_at(handle);
  object.is_imported = step.state.has_imports = true;
  step.state.note_substitution(std::string("imported ") + what + " replaced by the replay's own");
  return object;
}

// The layer compares an imported file's memory at each submit, if the host can see it.
void doubt_import(const ReplayCall& step) {
  const auto& info = edit(step.arguments<args::vkAllocateMemory>().pAllocateInfo);
  const auto* file = api::find_in_chain<VkImportMemoryFdInfoKHR>(info.pNext);
  if (file == nullptr || file->handleType == 0 || step.state.is_blank_trim()) {
    return;
  }
  const VkMemoryType& type =
      step.device->recorded_memory.memoryTypes[info.memoryTypeIndex % VK_MAX_MEMORY_TYPES];
  if ((type.propertyFlags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) == 0) {
    step.state.report.untrusted.insert(
        "the trace lacks the contents of imported memory that the host cannot see");
  } else if (step.state.trace.has_call_to([](api::Command command) {
               return command == vkImportSemaphoreFdKHR || command == vkGetSemaphoreFdKHR;
             })) {
    step.state.report.untrusted.insert(
        "the trace lacks what was written to imported memory while work waited for a shared "
        "semaphore");
  }
}

}  // namespace

bool handle_sharing(const ReplayCall& step) {
  switch (step.command()) {
    case vkAllocateMemory: doubt_import(step); return false;
    case vkGetFenceFdKHR: export_fence(step); return true;
    case vkGetMemoryFdKHR: export_and_close<args::vkGetMemoryFdKHR>(step); return true;
    case vkGetSemaphoreFdKHR: export_semaphore(step); return true;
    case vkImportFenceFdKHR: {
      const auto& info = edit(step.arguments<args::vkImportFenceFdKHR>().pImportFenceFdInfo);
      import(step, static_cast<const void*>(&info.fence), "fence").signalled = true;
      return true;
    }
    case vkImportSemaphoreFdKHR: {
      const auto& info =
          edit(step.arguments<args::vkImportSemaphoreFdKHR>().pImportSemaphoreFdInfo);
      import(step, static_cast<const void*>(&info.semaphore), "semaphore");
      step.device->scheduler.share(info.semaphore);
      return true;
    }
    default: return false;
  }
}

bool names_imported_object(const ReplayCall& step) {
  return step.state.has_imports &&
         std::ranges::any_of(step.decoded.handles, [&](const codec::HandleUse& use) {
           const ReplayObject* object = step.state.objects.find(use.id);
           return object != nullptr && object->is_imported;
         });
}

}  // namespace vkreel::replay
