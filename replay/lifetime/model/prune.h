#pragma once

#include <functional>
#include <vector>

namespace vkreel::lifetime {

// Appends to a list whose entries become obsolete. They are removed only when the vector is full,
// which keeps the total cost linear.
template <typename T, typename IsObsolete>
void append_and_prune(std::vector<T>& list, T entry, IsObsolete is_obsolete) {
  if (list.size() == list.capacity()) {
    std::erase_if(list, [&](const T& each) { return std::invoke(is_obsolete, each); });
    list.reserve(2 * list.size());
  }
  list.push_back(std::move(entry));
}

}  // namespace vkreel::lifetime
