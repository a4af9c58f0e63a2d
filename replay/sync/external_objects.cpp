#include "replay/sync/external_objects.h"

#include <unistd.h>

#include "replay/sync/fences.h"

namespace vkreel::replay {
namespace {

template <typename Get>
void export_and_close(const ReplayCall& call) {
  if (call.device->plan != nullptr) {
    call.state.note_substitution("export left out");
    return;
  }
  int& descriptor = edit(call.arguments<Get>().pFd);
  descriptor = -1;
  call.invoke();
  if (descriptor > STDERR_FILENO) {
    close(descriptor);
  }
}

}  // namespace

void export_fence(const ReplayCall& call) {
  const VkFenceGetFdInfoKHR& info = edit(call.arguments<args::vkGetFenceFdKHR>().pGetFdInfo);
  // Exporting a sync file resets the fence, even while it is pending.
  if (info.handleType == VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT) {
    fence_state(call.object_of(info.fence)).needs_reset = false;
    if (call.device->plan != nullptr) {
      replace_fence(call, info.fence);
    } else {
      call.device->in_flight.drop(info.fence);
    }
  }
  export_and_close<args::vkGetFenceFdKHR>(call);
}

void export_semaphore(const ReplayCall& call) {
  const auto& info = edit(call.arguments<args::vkGetSemaphoreFdKHR>().pGetFdInfo);
  call.device->scheduler.mark_shared(info.semaphore);
  // Exporting a sync file consumes the signal. Here the signal stays until a batch waits for it.
  if (info.handleType == VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT) {
    call.state.note_substitution("export left out");
  } else {
    export_and_close<args::vkGetSemaphoreFdKHR>(call);
  }
}

void export_memory(const ReplayCall& call) { export_and_close<args::vkGetMemoryFdKHR>(call); }

void import_fence(const ReplayCall& call) {
  const auto& info = edit(call.arguments<args::vkImportFenceFdKHR>().pImportFenceFdInfo);
  fence_state(call.object_of(info.fence)).counts_as_signalled = true;
  call.state.imported.insert(call.id_of(info.fence));
  call.state.note_substitution("imported fence replaced by the replay's own");
}

void import_semaphore(const ReplayCall& call) {
  const auto& info = edit(call.arguments<args::vkImportSemaphoreFdKHR>().pImportSemaphoreFdInfo);
  call.device->scheduler.mark_shared(info.semaphore);
  call.state.imported.insert(call.id_of(info.semaphore));
  call.state.note_substitution("imported semaphore replaced by the replay's own");
}

// The layer records an imported file's memory by comparing it at each submit. So it misses memory
// that the host cannot see, and what is written after the submit.
void check_imported_memory(const ReplayCall& call) {
  const auto& info = edit(call.arguments<args::vkAllocateMemory>().pAllocateInfo);
  const auto* file = api::find_in_chain<VkImportMemoryFdInfoKHR>(info.pNext);
  if (file == nullptr || file->handleType == 0 || call.state.is_blank_trim()) {
    return;
  }
  const VkMemoryType& type =
      call.device->recorded_memory.memoryTypes[info.memoryTypeIndex % VK_MAX_MEMORY_TYPES];
  if ((type.propertyFlags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) == 0) {
    call.state.report.untrusted.insert(
        "the trace lacks the contents of imported memory that the host cannot see");
  } else if (call.state.trace.has_call_to([](api::Command command) {
               return command == vkImportSemaphoreFdKHR || command == vkGetSemaphoreFdKHR;
             })) {
    call.state.report.untrusted.insert(
        "the trace lacks what was written to imported memory while work waited for a shared "
        "semaphore");
  }
}

bool names_imported_object(const ReplayCall& call) {
  return !call.state.imported.empty() &&
         std::ranges::any_of(call.decoded.handles, [&](const codec::HandleUse& use) {
           return call.state.imported.contains(use.id);
         });
}

}  // namespace vkreel::replay
