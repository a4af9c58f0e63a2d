// Tells the host's writes to mapped memory from the device's. It reports the host's before the
// device can read them (at a submit, a signal from the host, a flush or an unmap), and the device's
// once the work is known to be done. It knows nothing of the trace: see MemoryListener.
//
// Any thread may call any method. One lock guards the state, and it is never held while the
// listener flushes, while the driver is called, or while a command buffer is recorded or read.
#pragma once

#include <list>
#include <mutex>

#include "capture_layer/memory/pending_work.h"

namespace vkreel::layer {

class MemoryTracker {
 public:
  enum class MappedBy : uint8_t {
    Program,
    Layer,   // To see the contents of imported memory that the program has not mapped.
    Import,  // An imported host pointer, which stays valid until the memory is freed.
  };

  explicit MemoryTracker(bool may_watch) : may_watch_(may_watch) {}

  // Allocations and mappings: memory_tracker.cpp.

  std::shared_ptr<Allocation> allocate(const AllocationInfo& info);
  void free(const std::shared_ptr<Allocation>& allocation, MemoryListener& listener);
  // `data` is the address of `memory.range.begin`.
  void map(const MemoryRange& memory, void* data, MappedBy by, MemoryListener& listener);
  // Returns whether the allocation had such a mapping.
  bool unmap(const std::shared_ptr<Allocation>& allocation, MappedBy by, MemoryListener& listener);

  // These three are for non-coherent memory.
  void flush(const MemoryRange& memory, MemoryListener& listener);
  void invalidate(const MemoryRange& memory, MemoryListener& listener);
  // See Allocation::rerecord_uninvalidated.
  bool rerecord_uninvalidated(const MemoryRange& memory);

  // Resources: memory_tracker.cpp.

  void bind(Resource& resource, const MemoryRange& memory);
  // For a part of a sparse or disjoint resource. The device's writes to those are not followed.
  void bind_untracked(Resource& resource, const MemoryRange& part);
  void unbind(Resource& resource, MemoryListener& listener);
  void add_address(Resource& buffer, VkDeviceAddress address);
  void set_opaque(const MemoryRange& memory, bool is_opaque);

  // Submitted work: memory_tracker_work.cpp.

  void before_submit(const gpu::Device& device, VkQueue queue, std::vector<WorkSegment> segments,
                     MemoryListener& listener);
  void after_submit(const gpu::Device& device, VkQueue queue, ObjectId queue_id, VkResult result,
                    MemoryListener& listener);
  // For anything else that lets the device read memory. `signal.object` may be null.
  void before_host_signal(const gpu::Device& device, const SyncOperation& signal,
                          MemoryListener& listener);
  void reset_event(SyncObject& event);

  // Waits for the work that PendingWork::take_wait chooses, after that work has been let start.
  void wait_for_ambiguous_work(const gpu::Device& device, MemoryListener& listener);
  // Takes the results of the work whose marks the device has reached.
  void poll(const gpu::Device& device, MemoryListener& listener);

  // The program has learned one of these. That can come a moment before the layer's own fence
  // behind the same work is signalled. A null queue stands for all of the device's.
  void fence_signalled(ObjectId fence, MemoryListener& listener);
  void event_set(const SyncObject& event, MemoryListener& listener);
  void timeline_reached(SyncObject& timeline, uint64_t value, MemoryListener& listener);
  void queue_idle(const gpu::Device& device, VkQueue queue, MemoryListener& listener);

  bool waits_for_host(VkQueue queue);
  void forget_device(const gpu::Device& device, MemoryListener& listener);

 private:
  // Holds the tracker's lock, and flushes the listener whenever it has released the lock.
  class Lock {
   public:
    Lock(MemoryTracker& tracker, MemoryListener& reports_to)
        : listener(reports_to), lock_(tracker.mutex_) {}
    Lock(const Lock&) = delete;
    Lock& operator=(const Lock&) = delete;
    ~Lock() {
      lock_.unlock();
      listener.flush();
    }

    // Other threads may change anything meanwhile.
    void flush_unlocked() {
      lock_.unlock();
      listener.flush();
      lock_.lock();
    }

    MemoryListener& listener;

   private:
    std::unique_lock<std::mutex> lock_;
  };

  // The layer's own fence behind a submission that writes host-visible memory. A program may learn
  // in many ways that work is done; the fence tells the layer, whichever way it was.
  struct Mark {
    uint64_t number;
    const gpu::Device* device;
    QueuePosition position;
    std::shared_ptr<gpu::QueueFence> fence;
  };

  // These three release the lock now and then, so that the unflushed reports stay small.
  void scan(Lock& lock, Allocation& allocation, Range bounds, bool is_periodic = false);
  void scan_mappings(Lock& lock, const gpu::Device& device);
  void confirm(Lock& lock, const std::vector<QueuePosition>& positions);

  void cover(Resource& resource, const MemoryRange& part);
  template <typename Predicate>
  std::vector<Mark> marks_where(const gpu::Device& device, Predicate wanted);
  void poll_marks(const std::vector<Mark>& marks, MemoryListener& listener);

  const bool may_watch_;
  std::mutex mutex_;
  gpu::WriteWatch watch_;
  Range address_bounds_{UINT64_MAX, 0};
  PendingWork work_;
  std::map<std::shared_ptr<Allocation>, MappedBy, Allocation::ById> mapped_;
  std::map<VkQueue, QueuePosition> unmarked_;  // Between before_submit and after_submit.
  std::list<Mark> marks_;
  uint64_t last_mark_ = 0;
};

}  // namespace vkreel::layer
