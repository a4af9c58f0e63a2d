// Binary searches for sorted vectors that are much larger than the CPU's caches.
#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <vector>

namespace vkreel::history {

// std::partition_point by exponential search, for a result that is probably near the start.
template <typename Iterator, typename Test>
Iterator gallop(Iterator first, Iterator last, Test test) {
  for (std::ptrdiff_t step = 1; step < last - first; step *= 2) {
    if (!test(first[step - 1])) {
      return std::partition_point(first, first + step - 1, test);
    }
    first += step;
  }
  return std::partition_point(first, last, test);
}

// For each of the ascending keys, how many items come before it. The searches advance in lockstep,
// so that their cache misses overlap.
template <typename Item, typename Key, typename KeyOf = std::identity>
std::vector<size_t> lower_bounds(const std::vector<Item>& items, std::span<const Key> keys,
                                 KeyOf key_of = {}) {
  if (keys.empty()) {
    return {};
  }
  const auto first = std::ranges::lower_bound(items, keys.front(), {}, key_of);
  const auto last = std::ranges::lower_bound(first, items.end(), keys.back(), {}, key_of);
  std::vector<size_t> bounds(keys.size(), static_cast<size_t>(first - items.begin()));
  for (auto count = static_cast<size_t>(last - first); count > 0; count /= 2) {
    for (size_t i = 0; i < keys.size(); ++i) {
      const bool is_before = std::invoke(key_of, items[bounds[i] + count / 2]) < keys[i];
      bounds[i] += is_before * (count - count / 2);
    }
  }
  return bounds;
}

}  // namespace vkreel::history
