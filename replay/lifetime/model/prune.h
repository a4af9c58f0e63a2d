#pragma once

#include <functional>
#include <vector>

namespace vkreel::lifetime {

// Appends to a list in which entries go stale. Sweeping only when it is full keeps that linear.
template <typename T, typename IsStale>
void append_and_prune(std::vector<T>& list, T entry, IsStale is_stale) {
  if (list.size() == list.capacity()) {
    std::erase_if(list, [&](const T& each) { return std::invoke(is_stale, each); });
    list.reserve(2 * list.size());
  }
  list.push_back(std::move(entry));
}

}  // namespace vkreel::lifetime
