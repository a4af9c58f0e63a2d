#include "capture_layer/memory/memory_tracker.h"

namespace vkreel::layer {
namespace {

using enum api::Command;
using Type = api::HandleType;
namespace args = api::args;

constexpr std::chrono::seconds kLongestWait{2};

bool may_reveal_completion(const Call& call) {
  const api::Command command = call.info.canonical;
  return call.info.order == api::Order::Blocking || command == vkGetFenceStatus ||
         command == vkGetEventStatus || command == vkGetSemaphoreCounterValue;
}

}  // namespace

void MemoryTracker::before(Call& call) {
  switch (call.info.canonical) {
    case vkQueueBindSparse: bind_sparse(call); [[fallthrough]];
    case vkQueueSubmit:
    case vkQueueSubmit2:
      if (const auto submission = common::submission_of(call.command, call.raw)) {
        submit(call, *submission);
      }
      break;
    case vkSignalSemaphore: {
      const VkSemaphoreSignalInfo& info = *call.arguments<args::vkSignalSemaphore>().pSignalInfo;
      signal(call, call.details<Type::VkSemaphore>(info.semaphore), info.value);
      break;
    }
    case vkSetEvent:
      signal(call, call.details<Type::VkEvent>(call.arguments<args::vkSetEvent>().event), 1);
      break;
    case vkResetEvent:
      if (SyncObject* event =
              call.details<Type::VkEvent>(call.arguments<args::vkResetEvent>().event)) {
        const std::scoped_lock lock(mutex_);
        event->pending_value = 0;
      }
      break;
    case vkCopyImageToImage:
    case vkCopyImageToMemory: signal(call, nullptr, 0); break;
    case vkFlushMappedMemoryRanges: flush(call); break;
    case vkMapMemory: stop_looking_into(call, call.arguments<args::vkMapMemory>().memory); break;
    case vkMapMemory2:
      stop_looking_into(call, call.arguments<args::vkMapMemory2>().pMemoryMapInfo->memory);
      break;
    case vkUnmapMemory: unmap(call, call.arguments<args::vkUnmapMemory>().memory, false); break;
    case vkUnmapMemory2:
      unmap(call, call.arguments<args::vkUnmapMemory2>().pMemoryUnmapInfo->memory, false);
      break;
    case vkFreeMemory: unmap(call, call.arguments<args::vkFreeMemory>().memory, true); break;
    case vkDestroyBuffer:
      unbind(call.details<Type::VkBuffer>(call.arguments<args::vkDestroyBuffer>().buffer));
      break;
    case vkDestroyImage:
      unbind(call.details<Type::VkImage>(call.arguments<args::vkDestroyImage>().image));
      break;
    case vkDestroyTensorARM:
      unbind(call.details<Type::VkTensorARM>(call.arguments<args::vkDestroyTensorARM>().tensor));
      break;
    case vkDestroyAccelerationStructureKHR:
      take_back(call.details<Type::VkAccelerationStructureKHR>(
          call.arguments<args::vkDestroyAccelerationStructureKHR>().accelerationStructure));
      break;
    case vkDestroyMicromapEXT:
      take_back(
          call.details<Type::VkMicromapEXT>(call.arguments<args::vkDestroyMicromapEXT>().micromap));
      break;
    case vkDestroyDevice: forget_device(call.dispatch); break;
    default: break;
  }
}

void MemoryTracker::after(Call& call) {
  if (call.status() < 0 && call.info.order != api::Order::OnEntry) {
    return;
  }
  switch (call.info.canonical) {
    case vkQueueSubmit:
    case vkQueueSubmit2:
      add_mark(call, api::load<VkQueue>(call.raw));
      wait_where_deserved(call);
      break;
    case vkSignalSemaphore:
    case vkSetEvent: wait_where_deserved(call); break;
    case vkAllocateMemory: allocate(call); break;
    case vkGetBufferDeviceAddress: note_address(call); break;
    case vkCreateAccelerationStructureKHR: {
      const auto& create = call.arguments<args::vkCreateAccelerationStructureKHR>();
      lend_to_driver<Type::VkAccelerationStructureKHR>(call, *create.pCreateInfo,
                                                       *create.pAccelerationStructure);
      break;
    }
    case vkCreateMicromapEXT: {
      const auto& create = call.arguments<args::vkCreateMicromapEXT>();
      lend_to_driver<Type::VkMicromapEXT>(call, *create.pCreateInfo, *create.pMicromap);
      break;
    }
    case vkMapMemory: {
      const auto& mapping = call.arguments<args::vkMapMemory>();
      map(call, mapping.memory, mapping.offset, mapping.size, *mapping.ppData);
      break;
    }
    case vkMapMemory2: {
      const auto& mapping = call.arguments<args::vkMapMemory2>();
      const VkMemoryMapInfo& info = *mapping.pMemoryMapInfo;
      map(call, info.memory, info.offset, info.size, *mapping.ppData);
      break;
    }
    case vkUnmapMemory: look_into(call, call.arguments<args::vkUnmapMemory>().memory); break;
    case vkUnmapMemory2:
      look_into(call, call.arguments<args::vkUnmapMemory2>().pMemoryUnmapInfo->memory);
      break;
    case vkFlushMappedMemoryRanges: resend_flushed(call); break;
    case vkInvalidateMappedMemoryRanges: invalidate(call); break;

    default:
      if (may_reveal_completion(call)) {
        take_evidence(call);
        poll_marks(call);
      }
  }
}

void MemoryTracker::bind(Resource& resource, MemoryRange memory) {
  if (resource.disjoint) {
    bind_untracked(resource, memory);
    return;
  }
  unbind(&resource);
  cover(resource, memory);
  resource.memory = std::move(memory);
  const std::scoped_lock lock(mutex_);
  if (resource.opaque) {
    resource.memory.allocation->bind_opaque(resource.memory.range);
  } else {
    resource.linear_slot = resource.memory.allocation->bind_linear(resource.memory.range);
  }
}

// The layer does not follow the device's writes to a sparse buffer or a disjoint image.
void MemoryTracker::bind_untracked(Resource& resource, const MemoryRange& part) {
  cover(resource, part);
  if (resource.is_writable && !resource.opaque) {
    const std::scoped_lock lock(mutex_);
    part.allocation->has_untracked_writer = true;
  }
}

// An optimal image's bytes are the driver's own, and are not stored wherever they lie.
void MemoryTracker::cover(Resource& resource, const MemoryRange& part) {
  if (resource.opaque || !part || !part.allocation->is_imported()) {
    return;
  }
  const std::scoped_lock lock(mutex_);
  if (std::ranges::none_of(resource.imported, [&](const MemoryRange& each) {
        return each.allocation == part.allocation && each.range == part.range;
      })) {
    resource.imported.push_back(part);
    part.allocation->cover(part.range);
  }
}

// The queue unbinds a page at a time that the layer does not know, so a buffer covers each until
// it is destroyed. Sparse images are optimal.
void MemoryTracker::bind_sparse(Call& call) {
  const auto& sparse = call.arguments<args::vkQueueBindSparse>();
  for (const VkBindSparseInfo& batch : api::items(sparse.pBindInfo, sparse.bindInfoCount)) {
    for (const auto& binds : api::items(batch.pBufferBinds, batch.bufferBindCount)) {
      Resource* buffer = call.details<Type::VkBuffer>(binds.buffer);
      for (const VkSparseMemoryBind& each : api::items(binds.pBinds, binds.bindCount)) {
        const auto allocation = call.shared_details<Type::VkDeviceMemory>(each.memory);
        if (buffer != nullptr && allocation) {
          bind_untracked(*buffer,
                         {allocation, allocation->all().part(each.memoryOffset, each.size)});
        }
      }
    }
  }
}

bool MemoryTracker::waits_for_host(VkQueue queue) {
  const std::scoped_lock lock(mutex_);
  return work_.waits_for_host(queue);
}

void MemoryTracker::unbind(Resource* resource) {
  if (resource == nullptr) {
    return;
  }
  for (const MemoryRange& part : std::exchange(resource->imported, {})) {
    const std::scoped_lock lock(mutex_);
    part.allocation->uncover(part.range);
  }
  if (const auto binding = std::exchange(resource->linear_slot, {})) {
    const std::scoped_lock lock(mutex_);
    const auto& [allocation, range, opaque] = resource->memory;
    allocation->unbind_linear(*binding);
    if (resource->has_address) {
      allocation->addressed.remove(range);
      if (allocation->addressed.empty()) {
        work_.addressed.erase(allocation);
      }
    }
  }
}

void MemoryTracker::note_address(Call& call) {
  const auto& get = call.arguments<args::vkGetBufferDeviceAddress>();
  Resource* buffer = call.details<Type::VkBuffer>(get.pInfo->buffer);
  const std::scoped_lock lock(mutex_);
  if (buffer == nullptr || std::exchange(buffer->has_address, true)) {
    return;
  }
  address_bounds_ = {std::min(address_bounds_.begin, get.result),
                     std::max(address_bounds_.end, get.result + buffer->size)};
  if (const MemoryRange& target = buffer->memory) {
    target.allocation->addressed.add(target.range);
    work_.addressed.emplace(target.allocation, call.dispatch);
  }
}

template <api::HandleType Which, typename Info, typename Handle>
void MemoryTracker::lend_to_driver(Call& call, const Info& info, Handle handle) {
  if (const Resource* buffer = call.details<Type::VkBuffer>(info.buffer);
      buffer != nullptr && buffer->memory) {
    const auto storage = std::make_shared<MemoryRange>(buffer->memory.part(info.offset, info.size));
    call.attach<Which>(handle, storage);
    const std::scoped_lock lock(mutex_);
    storage->allocation->mark_opaque(storage->range);
  }
}

void MemoryTracker::take_back(const MemoryRange* storage) {
  if (storage != nullptr) {
    const std::scoped_lock lock(mutex_);
    storage->allocation->unmark_opaque(storage->range);
  }
}

void MemoryTracker::record_host_writes(Call& call) {
  for (const auto& [allocation, mapped] : mapped_) {
    if (mapped.scope == call.dispatch) {
      work_.record_host_writes(*allocation, call.thread.stream);
    }
  }
}

void MemoryTracker::submit(Call& call, const common::Submission& submission) {
  poll_marks(call);
  const std::scoped_lock lock(mutex_);
  record_host_writes(call);
  queues_[submission.queue] = call.dispatch;
  if (const auto end = work_.submit(call, submission)) {
    unmarked_[submission.queue] = *end;
  }
}

// Work that waits for this very signal is not asked about. A driver that executes nothing would
// call it done, and a validation layer would then take the signal for a second one.
void MemoryTracker::signal(Call& call, SyncObject* gate, uint64_t value) {
  std::vector<Mark> marks = marks_of(call.dispatch, false);
  if (gate != nullptr) {
    const std::scoped_lock lock(mutex_);
    std::erase_if(marks,
                  [&](const Mark& mark) { return work_.depends_on(mark.position, *gate, value); });
  }
  poll(call, std::exchange(marks, {}));
  const std::scoped_lock lock(mutex_);
  record_host_writes(call);
  if (gate != nullptr) {
    work_.host_signals(*gate, value);
  }
}

void MemoryTracker::allocate(Call& call) {
  const auto& allocate = call.arguments<args::vkAllocateMemory>();
  const VkMemoryAllocateInfo& info = *allocate.pAllocateInfo;
  const auto* host = api::find_in_chain<VkImportMemoryHostPointerInfoEXT>(info.pNext);

  const bool imported = host != nullptr && host->handleType != 0;
  if (gpu::is_imported(info)) {
    call.note("imported memory: outside writes may be missing");
  }
  const VkMemoryPropertyFlags flags = call.dispatch->device.memory_flags(info.memoryTypeIndex);
  if (!gpu::can_be_mapped(call.dispatch->device, info) && !imported) {
    return;
  }
  gpu::clear_new_memory(call.dispatch->device, *allocate.pMemory, info);
  const auto allocation = std::make_shared<Allocation>(
      call.id_of<Type::VkDeviceMemory>(*allocate.pMemory), info.allocationSize, flags,
      // What is imported can be written in ways that this process's page tables do not see.
      may_watch_ && !gpu::is_imported(info) ? &watch_ : nullptr, address_bounds_);
  if (gpu::is_imported(info)) {
    allocation->set_imported();
  }
  call.attach<Type::VkDeviceMemory>(*allocate.pMemory, allocation);
  if (imported) {
    const std::scoped_lock lock(mutex_);
    allocation->map(host->pHostPointer, allocation->all(), call.thread.stream, {});
    mapped_[allocation] = {call.dispatch, true};
  } else {
    allocation->is_imported_from_fd = gpu::is_imported(info);
    look_into(call, *allocate.pMemory);
  }
}

// Another process may have filled it, and may go on doing so, whether or not the program maps it.
void MemoryTracker::look_into(Call& call, VkDeviceMemory memory) {
  const auto allocation = call.shared_details<Type::VkDeviceMemory>(memory);
  void* data = nullptr;
  if (allocation && allocation->is_imported_from_fd &&
      call.dispatch->device.call<vkMapMemory>(memory, 0U, VK_WHOLE_SIZE, 0U, &data) == VK_SUCCESS) {
    const std::scoped_lock lock(mutex_);
    allocation->map(data, allocation->all(), call.thread.stream, work_.busy_ranges(*allocation));
    mapped_[allocation] = {call.dispatch, false, true};
  }
}

// Memory can be mapped only once.
void MemoryTracker::stop_looking_into(Call& call, VkDeviceMemory memory) {
  const auto allocation = call.shared_details<Type::VkDeviceMemory>(memory);
  if (!allocation || !allocation->is_imported_from_fd) {
    return;
  }
  std::unique_lock lock(mutex_);
  const auto found = mapped_.find(allocation);
  if (found != mapped_.end() && found->second.is_layers) {
    lock.unlock();
    unmap(call, memory, false);
    call.dispatch->device.call<vkUnmapMemory>(memory);
  }
}

void MemoryTracker::map(Call& call, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize size,
                        void* data) {
  const auto allocation = call.shared_details<Type::VkDeviceMemory>(memory);
  if (!allocation) {
    return;
  }
  poll_marks(call);
  const std::scoped_lock lock(mutex_);

  if (!mapped_.try_emplace(allocation, Mapped{call.dispatch, false}).first->second.imported) {
    allocation->map(data, allocation->all().part(offset, size), call.thread.stream,
                    work_.busy_ranges(*allocation));
  }
}

void MemoryTracker::unmap(Call& call, VkDeviceMemory memory, bool frees) {
  const auto allocation = call.shared_details<Type::VkDeviceMemory>(memory);
  if (!allocation) {
    return;
  }
  const std::scoped_lock lock(mutex_);
  if (frees) {
    work_.addressed.erase(allocation);
  }
  const auto found = mapped_.find(allocation);
  if (found == mapped_.end() || (found->second.imported && !frees)) {
    return;
  }
  if (!frees) {
    work_.record_host_writes(*allocation, call.thread.stream, allocation->all());
  }
  allocation->unmap();
  mapped_.erase(found);
}

// Otherwise a later invalidate would take these bytes for the device's.
void MemoryTracker::flush(Call& call) {
  const auto& flush = call.arguments<args::vkFlushMappedMemoryRanges>();
  for (const VkMappedMemoryRange& range : api::items(flush.pMemoryRanges, flush.memoryRangeCount)) {
    Allocation* allocation = call.details<Type::VkDeviceMemory>(range.memory);
    if (allocation != nullptr && !allocation->is_coherent()) {
      const std::scoped_lock lock(mutex_);
      work_.record_host_writes(*allocation, call.thread.stream,
                               allocation->all().part(range.offset, range.size));
    }
  }
}

// The host may have written the very bytes that its stale view held, over the device's. No
// comparison shows that, so what the memory now holds there is recorded.
void MemoryTracker::resend_flushed(Call& call) {
  const auto& flush = call.arguments<args::vkFlushMappedMemoryRanges>();
  for (const VkMappedMemoryRange& range : api::items(flush.pMemoryRanges, flush.memoryRangeCount)) {
    Allocation* allocation = call.details<Type::VkDeviceMemory>(range.memory);
    if (allocation == nullptr || allocation->is_coherent()) {
      continue;
    }
    const Range flushed = allocation->all().part(range.offset, range.size);
    std::unique_lock lock(mutex_);
    if (allocation->rerecord_uninvalidated(flushed, work_.busy_ranges(*allocation))) {
      lock.unlock();
      call.dispatch->device.call<vkInvalidateMappedMemoryRanges>(1U, &range);
      lock.lock();
      work_.record_host_writes(*allocation, call.thread.stream, flushed);
    }
  }
}

void MemoryTracker::invalidate(Call& call) {
  const auto& invalidate = call.arguments<args::vkInvalidateMappedMemoryRanges>();
  const std::scoped_lock lock(mutex_);
  for (const VkMappedMemoryRange& range :
       api::items(invalidate.pMemoryRanges, invalidate.memoryRangeCount)) {
    Allocation* allocation = call.details<Type::VkDeviceMemory>(range.memory);
    if (allocation != nullptr) {
      allocation->invalidate(allocation->all().part(range.offset, range.size),
                             work_.busy_ranges(*allocation), call.thread.stream);
    }
  }
}

void MemoryTracker::forget_device(const Dispatch* scope) {
  // The program has waited for its own work, but the layer's fences come behind that.
  for (const Mark& mark : marks_of(scope, false)) {
    if (waits_for_host(mark.position.queue) || mark.fence->wait(kLongestWait) == VK_TIMEOUT) {
      break;
    }
  }
  std::list<Mark> ended;  // Destroyed after the lock is released.
  const std::scoped_lock lock(mutex_);
  for (auto mark = marks_.begin(); mark != marks_.end();) {
    if (const auto current = mark++; current->scope == scope) {
      ended.splice(ended.end(), marks_, current);
    }
  }
  std::erase_if(mapped_, [&](const auto& entry) {
    if (entry.second.scope == scope) {
      entry.first->unmap();
    }
    return entry.second.scope == scope;
  });
  std::erase_if(work_.addressed, [&](const auto& entry) { return entry.second == scope; });
  std::erase_if(queues_, [&](const auto& entry) {
    if (entry.second == scope) {
      work_.forget(entry.first);
    }
    return entry.second == scope;
  });
}

void MemoryTracker::add_mark(Call& call, VkQueue queue) {
  std::unique_lock lock(mutex_);
  const auto unmarked = unmarked_.extract(queue);
  lock.unlock();
  // After a failed submit, the next mark covers whatever did run.
  if (unmarked.empty() || call.status() < 0) {
    return;
  }
  std::shared_ptr<gpu::QueueFence> fence;
  try {
    fence = std::make_shared<gpu::QueueFence>(call.dispatch->device, queue);
  } catch (const Error& error) {
    // What a program does about a lost device is worth recording too.
    call.note(std::string("submission not followed: ") + error.what());
    return;
  }
  lock.lock();
  marks_.push_back({++last_mark_, call.dispatch, unmarked.mapped(), std::move(fence)});
  trace::Builder out;
  call.thread.stream.write(
      trace::Tag::QueueMark,
      trace::finish(out, fb::CreateQueueMark(out, last_mark_, call.id_of<Type::VkQueue>(queue))));
}

std::vector<MemoryTracker::Mark> MemoryTracker::marks_of(const Dispatch* scope,
                                                         bool only_deserving) {
  std::vector<Mark> found;
  const std::scoped_lock lock(mutex_);
  for (const Mark& mark : marks_) {
    if (mark.scope == scope && (!only_deserving || work_.deserves_wait(mark.position))) {
      found.push_back(mark);
    }
  }
  return found;
}

void MemoryTracker::wait_where_deserved(Call& call) {
  const std::vector<Mark> marks = marks_of(call.dispatch, true);
  for (const Mark& mark : marks) {
    if (mark.fence->wait(kLongestWait) == VK_TIMEOUT) {
      const std::scoped_lock lock(mutex_);
      work_.give_up_waiting(call, mark.position);
    }
  }
  if (!marks.empty()) {
    poll_marks(call);
  }
}

void MemoryTracker::poll_marks(Call& call) { poll(call, marks_of(call.dispatch, false)); }

void MemoryTracker::poll(Call& call, const std::vector<Mark>& marks) {
  for (const Mark& mark : marks) {
    if (mark.fence->status() != VK_NOT_READY) {
      const std::scoped_lock lock(mutex_);
      work_.finished(mark.position, mark.number, call.thread.stream);
      marks_.remove_if([&](const Mark& each) { return each.number == mark.number; });
    }
  }
}

// The program's own evidence can come a moment before the mark behind the same work is signalled.
void MemoryTracker::take_evidence(Call& call) {
  if (call.status() != (call.command == vkGetEventStatus ? VK_EVENT_SET : VK_SUCCESS)) {
    return;
  }
  switch (call.info.canonical) {
    case vkGetEventStatus: event_set(call, call.arguments<args::vkGetEventStatus>().event); break;
    case vkGetFenceStatus:
      fence_signalled(call, call.arguments<args::vkGetFenceStatus>().fence);
      break;
    case vkWaitForFences: {
      const auto& wait = call.arguments<args::vkWaitForFences>();
      for (VkFence fence : api::items(wait.pFences, wait.fenceCount)) {
        if (wait.waitAll != VK_FALSE || wait.fenceCount == 1 ||
            call.dispatch->device.call<vkGetFenceStatus>(fence) == VK_SUCCESS) {
          fence_signalled(call, fence);
        }
      }
      break;
    }
    case vkWaitSemaphores: {
      const VkSemaphoreWaitInfo& wait = *call.arguments<args::vkWaitSemaphores>().pWaitInfo;
      const bool all = (wait.flags & VK_SEMAPHORE_WAIT_ANY_BIT) == 0 || wait.semaphoreCount == 1;
      for (uint32_t i = 0; all && i < wait.semaphoreCount; ++i) {
        timeline_reached(call, wait.pSemaphores[i], wait.pValues[i]);
      }
      break;
    }
    case vkGetSemaphoreCounterValue: {
      const auto& read = call.arguments<args::vkGetSemaphoreCounterValue>();
      timeline_reached(call, read.semaphore, *read.pValue);
      break;
    }
    case vkQueueWaitIdle: idle(call, call.arguments<args::vkQueueWaitIdle>().queue); break;
    case vkDeviceWaitIdle: idle(call, VK_NULL_HANDLE); break;
    default: break;
  }
}

void MemoryTracker::fence_signalled(Call& call, VkFence fence) {
  const std::scoped_lock lock(mutex_);
  if (const auto position = work_.position_of(call.id_of<Type::VkFence>(fence))) {
    confirm(call, *position);
  }
}

void MemoryTracker::event_set(Call& call, VkEvent event) {
  const SyncObject* gate = call.details<Type::VkEvent>(event);
  const std::scoped_lock lock(mutex_);
  if (const auto position = gate != nullptr ? work_.first_to_set(*gate) : std::nullopt) {
    confirm(call, *position);
  }
}

void MemoryTracker::timeline_reached(Call& call, VkSemaphore semaphore, uint64_t value) {
  if (SyncObject* timeline = call.details<Type::VkSemaphore>(semaphore)) {
    const std::scoped_lock lock(mutex_);
    work_.host_signals(*timeline, value);
    for (const PendingWork::Position& position : work_.positions_of(*timeline, value)) {
      confirm(call, position);
    }
  }
}

// A null queue stands for all of the device's.
void MemoryTracker::idle(Call& call, VkQueue queue) {
  const std::scoped_lock lock(mutex_);
  for (const auto& [each, scope] : queues_) {
    const auto end = work_.end_of(each);
    if (end && scope == call.dispatch && (queue == VK_NULL_HANDLE || queue == each)) {
      confirm(call, *end);
    }
  }
}

void MemoryTracker::confirm(Call& call, PendingWork::Position position) {
  // After a wait for any of several fences, replay may not have waited for this work.
  uint64_t reached = 0;
  for (const Mark& mark : marks_) {
    if (mark.position.queue == position.queue && mark.position.serial <= position.serial) {
      reached = mark.number;
    }
  }
  work_.finished(position, reached, call.thread.stream);
  work_.confirmed(position, call.thread.stream);
}

}  // namespace vkreel::layer
