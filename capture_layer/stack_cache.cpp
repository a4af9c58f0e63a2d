#include "capture_layer/stack_cache.h"

#include <algorithm>
#include <functional>
#include <utility>

namespace vkreel::layer {
namespace {

// At most 768 KiB for a thread, or twice that under Wine.
constexpr size_t kMostStacks = 1024;
constexpr size_t kMostPerStackPointer = 64;

// A slot that is further than this from the last is on another stack, which may be unmapped by the
// next call.
constexpr uintptr_t kLargestFrame = uintptr_t{1} << 20;

// If the stack is a different one, a sanitizer may take the slot for a dead or foreign variable.
__attribute__((no_sanitize("address", "thread"))) bool are_in_their_slots(
    std::span<const StackCache::ReturnAddress> frames) {
  for (const StackCache::ReturnAddress& frame : frames) {
    if (*frame.slot != static_cast<uint32_t>(frame.value)) {
      return false;
    }
  }
  return true;
}

}  // namespace

StackId StackCache::find(const StackPointers& pointers) {
  const auto found = by_stack_pointers_.find(pointers);
  if (found == by_stack_pointers_.end()) {
    return 0;
  }
  std::vector<Stack>& stacks = found->second;
  for (size_t i = 0; i < stacks.size(); ++i) {
    if (are_in_their_slots(stacks[i].return_addresses)) {
      const StackId id = stacks[i].id;
      if (i > 0) {
        std::swap(stacks[i], stacks[i - 1]);
      }
      return id;
    }
  }
  return 0;
}

void StackCache::add(const StackPointers& pointers, std::span<const ReturnAddress> frames,
                     std::span<const ReturnAddress> windows_frames, StackId id) {
  while (!frames.empty() && std::less<const void*>()(frames.front().slot, pointers.anchor)) {
    frames = frames.subspan(1);
  }
  auto last = reinterpret_cast<uintptr_t>(pointers.anchor);
  for (const ReturnAddress& frame : frames) {
    const auto slot = reinterpret_cast<uintptr_t>(frame.slot);
    if (slot - std::exchange(last, slot) > kLargestFrame) {
      return;
    }
  }
  if (frames.empty() || !are_in_their_slots(frames)) {
    return;
  }
  if (size_ == kMostStacks) {
    by_stack_pointers_.clear();
    size_ = 0;
  }
  std::vector<Stack>& stacks = by_stack_pointers_[pointers];
  if (stacks.size() < kMostPerStackPointer) {
    stacks.emplace_back();
    ++size_;
  }
  stacks.back() = {{frames.begin(), frames.end()}, id};
  std::ranges::copy(windows_frames, std::back_inserter(stacks.back().return_addresses));
}

}  // namespace vkreel::layer
