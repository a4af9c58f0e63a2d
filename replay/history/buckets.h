// Many short lists in one vector, with the offset of each (compressed sparse rows).
#pragma once

#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

namespace vkreel::history {

template <typename T>
class Buckets {
 public:
  Buckets() = default;

  // Calls `list(add)` twice: to count, and to fill. Both times, `list` must call `add(bucket,
  // item)` for the same items. Each bucket keeps its items in that order.
  template <typename List>
  Buckets(size_t count, List list) : starts_(count + 2) {
    list([this](size_t bucket, const T&) { ++starts_[bucket + 2]; });
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    items_.resize(starts_.back());
    list([this](size_t bucket, const T& item) { items_[starts_[bucket + 1]++] = item; });
    starts_.pop_back();
  }

  size_t size() const { return starts_.empty() ? 0 : starts_.size() - 1; }
  std::span<const T> operator[](size_t bucket) const {
    return {items_.data() + starts_[bucket], items_.data() + starts_[bucket + 1]};
  }

 private:
  std::vector<size_t> starts_;
  std::vector<T> items_;
};

}  // namespace vkreel::history
