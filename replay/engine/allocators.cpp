#include "replay/engine/allocators.h"

#include <cstdlib>
#include <cstring>

namespace vkreel::replay {

const VkAllocationCallbacks* Allocators::replacement(AllocatorId id) {
  const auto [entry, is_new] = replacements_.try_emplace(id, Replacement{this, id});
  if (is_new) {
    entry->second.callbacks = {
        &entry->second,
        [](void* data, size_t size, size_t alignment, VkSystemAllocationScope) noexcept {
          const auto& own = *static_cast<const Replacement*>(data);
          return own.all->allocate(own.id, size, alignment);
        },
        [](void* data, void* old, size_t size, size_t alignment, VkSystemAllocationScope) noexcept {
          const auto& own = *static_cast<const Replacement*>(data);
          return own.all->reallocate(own.id, old, size, alignment);
        },
        [](void* data, void* block) noexcept {
          const auto& own = *static_cast<const Replacement*>(data);
          own.all->release(own.id, block);
        },
        nullptr,
        nullptr};
    const std::scoped_lock lock(mutex_);
    usage_[id];
  }
  return &entry->second.callbacks;
}

const VkAllocationCallbacks* Allocators::replacement_as_recorded(AllocatorId id,
                                                                 const trace::Trace& trace) {
  const fb::Allocator* recorded = trace::find(trace.facts().allocators, id);
  // In the order of VkAllocationCallbacks.
  const auto functions = trace::view(recorded != nullptr ? recorded->functions() : nullptr);
  const auto lacks = [&](size_t i) { return i < functions.size() && functions[i].address() == 0; };
  const VkAllocationCallbacks callbacks = *replacement(id);
  constexpr PFN_vkInternalFreeNotification kIgnore = [](void*, size_t, VkInternalAllocationType,
                                                        VkSystemAllocationScope) {};
  return &(replacements_.at(id).as_recorded = {
               callbacks.pUserData, lacks(0) ? nullptr : callbacks.pfnAllocation,
               lacks(1) ? nullptr : callbacks.pfnReallocation,
               lacks(2) ? nullptr : callbacks.pfnFree, lacks(3) ? nullptr : kIgnore,
               lacks(4) ? nullptr : kIgnore});
}

std::map<AllocatorId, AllocatorUsage> Allocators::usage() const {
  const std::scoped_lock lock(mutex_);
  return usage_;
}

void* Allocators::allocate(AllocatorId id, size_t size, size_t alignment) {
  void* block = nullptr;
  if (posix_memalign(&block, std::max(alignment, alignof(std::max_align_t)),
                     std::max<size_t>(size, 1)) != 0) {
    return nullptr;
  }
  const std::scoped_lock lock(mutex_);
  blocks_[block] = {id, size};
  AllocatorUsage& usage = usage_[id];
  ++usage.allocations;
  usage.live_bytes += size;
  usage.peak_bytes = std::max(usage.peak_bytes, usage.live_bytes);
  return block;
}

void* Allocators::reallocate(AllocatorId id, void* old, size_t size, size_t alignment) {
  if (size == 0) {
    release(id, old);
    return nullptr;
  }
  size_t kept = 0;
  if (old != nullptr) {
    const std::scoped_lock lock(mutex_);
    const auto found = blocks_.find(old);
    if (found == blocks_.end()) {
      ++usage_[id].foreign_frees[0];
      return nullptr;
    }
    kept = std::min(size, found->second.size);
  }
  void* block = allocate(id, size, alignment);
  if (block != nullptr && old != nullptr) {
    std::memcpy(block, old, kept);
    release(id, old);
  }
  return block;
}

// A block that no replacement allocated is the driver's own, and only the driver knows how to free
// it.
void Allocators::release(AllocatorId id, void* block) {
  if (block == nullptr) {
    return;
  }
  const std::scoped_lock lock(mutex_);
  const auto known = blocks_.extract(block);
  if (known.empty()) {
    if (id != 0) {
      ++usage_[id].foreign_frees[0];
    }
    return;
  }
  const auto [owner, size] = known.mapped();
  usage_[owner].live_bytes -= size;
  if (owner != id) {
    ++usage_[id].foreign_frees[owner];
  }
  std::free(block);
}

}  // namespace vkreel::replay
