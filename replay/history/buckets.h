// Millions of short lists, end to end.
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

  // `list` is called twice with a function, and must give that the same buckets and items each
  // time. Each bucket keeps its items' order.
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
