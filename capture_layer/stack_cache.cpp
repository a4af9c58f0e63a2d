#include "capture_layer/stack_cache.h"

#include <algorithm>
#include <functional>
#include <utility>

namespace vkreel::layer {
namespace {

// At most 768 KiB for a thread, or twice that under Wine.
constexpr size_t kMostStacks = 1024;
constexpr size_t kMostAtOneDepth = 64;

// Further than any stack reaches: it is another one, and may be unmapped by the next call.
constexpr uintptr_t kLargestFrame = uintptr_t{1} << 20;

// A sanitizer may know the place as something else, where the stack is another.
__attribute__((no_sanitize("address", "thread"))) bool are_in_place(
    std::span<const StackCache::ReturnAddress> words) {
  for (const StackCache::ReturnAddress& word : words) {
    if (*word.slot != static_cast<uint32_t>(word.value)) {
      return false;
    }
  }
  return true;
}

}  // namespace

StackId StackCache::find(const StackPointers& depth) {
  const auto found = by_stack_pointers_.find(depth);
  if (found == by_stack_pointers_.end()) {
    return 0;
  }
  std::vector<Stack>& stacks = found->second;
  for (size_t i = 0; i < stacks.size(); ++i) {
    if (are_in_place(stacks[i].return_addresses)) {
      const StackId id = stacks[i].id;
      if (i > 0) {
        std::swap(stacks[i], stacks[i - 1]);
      }
      return id;
    }
  }
  return 0;
}

void StackCache::add(const StackPointers& depth, std::span<const ReturnAddress> words,
                     std::span<const ReturnAddress> windows_words, StackId id) {
  while (!words.empty() && std::less<const void*>()(words.front().slot, depth.anchor)) {
    words = words.subspan(1);
  }
  auto last = reinterpret_cast<uintptr_t>(depth.anchor);
  for (const ReturnAddress& word : words) {
    const auto place = reinterpret_cast<uintptr_t>(word.slot);
    if (place - std::exchange(last, place) > kLargestFrame) {
      return;
    }
  }
  if (words.empty() || !are_in_place(words)) {
    return;
  }
  if (size_ == kMostStacks) {
    by_stack_pointers_.clear();
    size_ = 0;
  }
  std::vector<Stack>& stacks = by_stack_pointers_[depth];
  if (stacks.size() < kMostAtOneDepth) {
    stacks.emplace_back();
    ++size_;
  }
  stacks.back() = {{words.begin(), words.end()}, id};
  std::ranges::copy(windows_words, std::back_inserter(stacks.back().return_addresses));
}

}  // namespace vkreel::layer
