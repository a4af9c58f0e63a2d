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

  MemoryTracker(MemoryListener& listener, bool may_watch)
      : listener_(listener), may_watch_(may_watch) {}

  std::shared_ptr<Allocation> allocate(const AllocationInfo& info);
  void free(const std::shared_ptr<Allocation>& allocation);
  // `data` is the address of `memory.range.begin`.
  void map(const MemoryRange& memory, void* data, MappedBy by);
  // Returns whether the allocation had such a mapping.
  bool unmap(const std::shared_ptr<Allocation>& allocation, MappedBy by);

  // These three are for non-coherent memory.
  void flush(const MemoryRange& memory);
  void invalidate(const MemoryRange& memory);
  // See Allocation::rerecord_uninvalidated.
  bool rerecord_uninvalidated(const MemoryRange& memory);

  void bind(Resource& resource, MemoryRange memory);
  // For a part of a sparse or disjoint resource. The device's writes to those are not followed.
  void bind_untracked(Resource& resource, const MemoryRange& part);
  void unbind(Resource& resource);
  void add_address(Resource& buffer, VkDeviceAddress address);
  void set_opaque(const MemoryRange& memory, bool is_opaque);

  void before_submit(const gpu::Device& device, VkQueue queue, std::vector<WorkSegment> segments);
  void after_submit(const gpu::Device& device, VkQueue queue, ObjectId queue_id, VkResult result);
  // For anything else that lets the device read memory. `signal.object` may be null.
  void before_host_signal(const gpu::Device& device, const SyncOperation& signal);
  void reset_event(SyncObject& event);

  // Waits for the work that PendingWork::take_wait chooses, after that work has been let start.
  void wait_for_ambiguous_work(const gpu::Device& device);
  // Takes the results of the work whose marks the device has reached.
  void poll(const gpu::Device& device);

  // The program has learned one of these. That can come a moment before the layer's own fence
  // behind the same work is signalled. A null queue stands for all of the device's.
  void fence_signalled(ObjectId fence);
  void event_set(const SyncObject& event);
  void timeline_reached(SyncObject& timeline, uint64_t value);
  void queue_idle(const gpu::Device& device, VkQueue queue);

  bool waits_for_host(VkQueue queue);
  void forget_device(const gpu::Device& device);

 private:
  // Whoever has held the lock may have seen the effect of a report, and must not get ahead of that
  // report. So every unlock flushes the listener.
  struct FlushingMutex {
    void lock() {
      mutex.lock();
      ++times_locked;
    }

    void unlock() {
      mutex.unlock();
      listener.flush();
    }

    // If another thread takes the lock meanwhile, it may change anything. Then `interruptions`
    // grows.
    void flush_unlocked() {
      const uint64_t before = times_locked;
      unlock();
      lock();
      interruptions += times_locked != before + 1 ? 1 : 0;
    }

    MemoryListener& listener;
    std::mutex mutex = {};
    uint64_t times_locked = 0;
    uint64_t interruptions = 0;
  };

  // The layer's own fence behind a submission that writes host-visible memory. A program may learn
  // in many ways that work is done; the fence tells the layer, whichever way it was.
  struct Mark {
    uint64_t number;
    const gpu::Device* device;
    QueuePosition position;
    std::shared_ptr<gpu::QueueFence> fence;
  };

  // These three need the lock. They release it now and then, to keep the unflushed reports small.
  void scan(Allocation& allocation, Range bounds, bool is_periodic = false);
  void scan_mappings(const gpu::Device& device);
  void confirm(const std::vector<QueuePosition>& positions);

  void cover(Resource& resource, const MemoryRange& part);
  template <typename Predicate>
  std::vector<Mark> marks_where(const gpu::Device& device, Predicate wanted);
  template <typename Predicate>
  void poll_where(const gpu::Device& device, Predicate wanted);

  MemoryListener& listener_;
  const bool may_watch_;
  FlushingMutex mutex_{listener_};
  gpu::WriteWatch watch_;
  Range address_bounds_{UINT64_MAX, 0};
  PendingWork work_{listener_};
  std::map<std::shared_ptr<Allocation>, MappedBy, Allocation::ById> mapped_;
  std::map<VkQueue, QueuePosition> unmarked_;  // Between before_submit and after_submit.
  std::list<Mark> marks_;
  uint64_t last_mark_ = 0;
};

}  // namespace vkreel::layer
