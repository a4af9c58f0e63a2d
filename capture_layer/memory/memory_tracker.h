// Puts the host's writes to mapped memory into the trace before anything can read them: before a
// submit, a signal from the host, or an unmap.
#pragma once

#include <list>

#include "capture_layer/memory/pending_work.h"

namespace vkreel::layer {

class MemoryTracker {
 public:
  explicit MemoryTracker(bool may_watch) : may_watch_(may_watch) {}

  void before(Call& call);
  void after(Call& call);
  void bind(Resource& resource, MemoryRange memory);
  bool waits_for_host(VkQueue queue);

 private:
  // The layer's own fence behind a submission that writes host-visible memory. A program may learn
  // in many ways that work is done; this tells the layer, whichever it was.
  struct Mark {
    uint64_t number;
    const Dispatch* scope;
    PendingWork::Position position;
    std::shared_ptr<gpu::QueueFence> fence;
  };

  struct Mapped {
    const Dispatch* scope;
    bool imported;           // Then the host can write it without mapping it.
    bool is_layers = false;  // The mapping is the layer's own, to see what was imported.
  };

  void record_host_writes(Call& call);
  void submit(Call& call, const common::Submission& submission);
  void signal(Call& call, SyncObject* gate, uint64_t value);
  void unmap(Call& call, VkDeviceMemory memory, bool frees);
  void bind_sparse(Call& call);
  void bind_untracked(Resource& resource, const MemoryRange& part);
  void cover(Resource& resource, const MemoryRange& part);
  void unbind(Resource* resource);
  void forget_device(const Dispatch* scope);
  void note_address(Call& call);
  template <api::HandleType Which, typename Info, typename Handle>
  void lend_to_driver(Call& call, const Info& info, Handle handle);
  void take_back(const MemoryRange* storage);

  void allocate(Call& call);
  void map(Call& call, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize size, void* data);
  void look_into(Call& call, VkDeviceMemory memory);
  void stop_looking_into(Call& call, VkDeviceMemory memory);
  void flush(Call& call);
  void resend_flushed(Call& call);
  void invalidate(Call& call);
  void add_mark(Call& call, VkQueue queue);
  std::vector<Mark> marks_of(const Dispatch* scope, bool only_deserving);
  void wait_where_deserved(Call& call);
  void poll_marks(Call& call);
  void poll(Call& call, const std::vector<Mark>& marks);
  void take_evidence(Call& call);
  void fence_signalled(Call& call, VkFence fence);
  void event_set(Call& call, VkEvent event);
  void timeline_reached(Call& call, VkSemaphore semaphore, uint64_t value);
  void idle(Call& call, VkQueue queue);
  void confirm(Call& call, PendingWork::Position position);

  const bool may_watch_;
  std::mutex mutex_;
  gpu::WriteWatch watch_;
  Range address_bounds_{UINT64_MAX, 0};
  PendingWork work_;
  std::map<std::shared_ptr<Allocation>, Mapped, Allocation::ById> mapped_;
  std::map<VkQueue, const Dispatch*> queues_;
  std::map<VkQueue, PendingWork::Position> unmarked_;
  std::list<Mark> marks_;
  uint64_t last_mark_ = 0;
};

}  // namespace vkreel::layer
