// A replacement for each recorded set of allocation callbacks. All allocate from one heap, so any
// can free another's blocks, and the replay can count that fault instead of crashing.
#pragma once

#include <mutex>
#include <unordered_map>

#include "replay/engine/report.h"
#include "trace_format/container/reader.h"

namespace vkreel::replay {

class Allocators {
 public:
  // Id 0 is for a destroy that passed no callbacks, although its object was created with some.
  const VkAllocationCallbacks* replacement(AllocatorId id);

  // The same, without the functions that the recorded callbacks lacked.
  const VkAllocationCallbacks* replacement_as_recorded(AllocatorId id, const trace::Trace& trace);

  std::map<AllocatorId, AllocatorUsage> usage() const;

 private:
  struct Replacement {
    Allocators* all;
    AllocatorId id;
    VkAllocationCallbacks callbacks{};
    VkAllocationCallbacks as_recorded{};
  };
  struct Block {
    AllocatorId owner;
    size_t size;
  };

  void* allocate(AllocatorId id, size_t size, size_t alignment);
  void* reallocate(AllocatorId id, void* old, size_t size, size_t alignment);
  void release(AllocatorId id, void* block);

  std::map<AllocatorId, Replacement> replacements_;
  mutable std::mutex mutex_;  // Drivers allocate on their own threads too.
  std::unordered_map<void*, Block> blocks_;
  std::map<AllocatorId, AllocatorUsage> usage_;
};

}  // namespace vkreel::replay
