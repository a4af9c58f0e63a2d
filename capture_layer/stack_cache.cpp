#include "capture_layer/stack_cache.h"

#include <algorithm>
#include <functional>
#include <utility>

namespace vkreel::layer {
namespace {

// At most 768 KiB for a thread.
constexpr size_t kMostStacks = 1024;
constexpr size_t kMostAtOneDepth = 64;

// Further than any stack reaches: it is another one, and may be unmapped by the next call.
constexpr uintptr_t kLargestFrame = uintptr_t{1} << 20;

// A sanitizer may know the place as something else, where the stack is another.
__attribute__((no_sanitize("address", "thread"))) bool are_in_place(
    std::span<const StackCache::Frame> frames) {
  for (const StackCache::Frame& frame : frames) {
    if (*frame.place != frame.return_address) {
      return false;
    }
  }
  return true;
}

}  // namespace

StackId StackCache::find(const void* anchor) {
  const auto found = by_anchor_.find(anchor);
  if (found == by_anchor_.end()) {
    return 0;
  }
  std::vector<Stack>& stacks = found->second;
  for (size_t i = 0; i < stacks.size(); ++i) {
    if (are_in_place(stacks[i].frames)) {
      const StackId id = stacks[i].id;
      if (i > 0) {
        std::swap(stacks[i], stacks[i - 1]);
      }
      return id;
    }
  }
  return 0;
}

void StackCache::add(const void* anchor, std::span<const Frame> frames, StackId id) {
  while (!frames.empty() && std::less<const void*>()(frames.front().place, anchor)) {
    frames = frames.subspan(1);
  }
  auto last = reinterpret_cast<uintptr_t>(anchor);
  for (const Frame& frame : frames) {
    const auto place = reinterpret_cast<uintptr_t>(frame.place);
    if (place - std::exchange(last, place) > kLargestFrame) {
      return;
    }
  }
  if (frames.empty() || !are_in_place(frames)) {
    return;
  }
  if (size_ == kMostStacks) {
    by_anchor_.clear();
    size_ = 0;
  }
  std::vector<Stack>& stacks = by_anchor_[anchor];
  if (stacks.size() < kMostAtOneDepth) {
    stacks.emplace_back();
    ++size_;
  }
  stacks.back() = {{frames.begin(), frames.end()}, id};
}

}  // namespace vkreel::layer
