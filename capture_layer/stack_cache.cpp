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
    std::span<const StackCache::Word> words) {
  for (const StackCache::Word& word : words) {
    if (*word.place != static_cast<uint32_t>(word.value)) {
      return false;
    }
  }
  return true;
}

}  // namespace

StackId StackCache::find(const Depth& depth) {
  const auto found = by_depth_.find(depth);
  if (found == by_depth_.end()) {
    return 0;
  }
  std::vector<Stack>& stacks = found->second;
  for (size_t i = 0; i < stacks.size(); ++i) {
    if (are_in_place(stacks[i].words)) {
      const StackId id = stacks[i].id;
      if (i > 0) {
        std::swap(stacks[i], stacks[i - 1]);
      }
      return id;
    }
  }
  return 0;
}

void StackCache::add(const Depth& depth, std::span<const Word> words,
                     std::span<const Word> windows_words, StackId id) {
  while (!words.empty() && std::less<const void*>()(words.front().place, depth.anchor)) {
    words = words.subspan(1);
  }
  auto last = reinterpret_cast<uintptr_t>(depth.anchor);
  for (const Word& word : words) {
    const auto place = reinterpret_cast<uintptr_t>(word.place);
    if (place - std::exchange(last, place) > kLargestFrame) {
      return;
    }
  }
  if (words.empty() || !are_in_place(words)) {
    return;
  }
  if (size_ == kMostStacks) {
    by_depth_.clear();
    size_ = 0;
  }
  std::vector<Stack>& stacks = by_depth_[depth];
  if (stacks.size() < kMostAtOneDepth) {
    stacks.emplace_back();
    ++size_;
  }
  stacks.back() = {{words.begin(), words.end()}, id};
  std::ranges::copy(windows_words, std::back_inserter(stacks.back().words));
}

}  // namespace vkreel::layer
