// Memory for one call's worth of Vulkan structs, released all at once.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>
#include <memory>
#include <span>
#include <vector>

#include "base/error.h"
#include "trace_format/limits.h"

namespace vkreel::codec {

class Arena {
 public:
  Arena() { add_block(kFirstBlock); }

  // Returns zeroed elements. Their count precedes them, as some Vulkan arrays have no count field.
  [[gnu::always_inline]] void* allocate(size_t count, size_t element_size) {
    void* data = reserve(count, element_size);
    std::memset(data, 0, static_cast<size_t>(free_.data() - static_cast<std::byte*>(data)));
    return data;
  }

  template <typename T>
  std::span<T> allocate(size_t count) {
    return {static_cast<T*>(allocate(count, sizeof(T))), count};  // NOLINT(*-sizeof-expression)
  }

  template <typename T>
  T* copy(const T& value) {
    return &(allocate<T>(1)[0] = value);
  }

  template <typename T>
  std::span<const T> copy_all(std::span<const T> values) {
    if (values.empty()) {
      return {};
    }
    auto* copies =
        static_cast<T*>(reserve(values.size(), sizeof(T)));  // NOLINT(*-sizeof-expression)
    return {copies, std::uninitialized_copy(values.begin(), values.end(), copies)};
  }

  // The element count of a pointer that an arena returned; 0 for null.
  static size_t count_of(const void* data) {
    size_t count = 0;
    if (data != nullptr) {
      std::memcpy(&count, static_cast<const std::byte*>(data) - kAlignment, sizeof count);
    }
    return count;
  }

  void reset(size_t budget = limits::kDecodedBytes) {
    if (blocks_.size() > 1) [[unlikely]] {
      blocks_.resize(1);
    }
    free_ = {blocks_[0].get(), kFirstBlock};
    budget_ = budget;
  }

  // Where the next allocation is likely to be.
  const std::byte* frontier() const { return free_.data(); }

  void allow(size_t budget) { budget_ = budget; }

 private:
  static constexpr size_t kAlignment = 8;
  static constexpr size_t kFirstBlock = size_t{64} << 10;

  [[gnu::always_inline]] void* reserve(size_t count, size_t element_size) {
    size_t bytes = 0;
    if (__builtin_mul_overflow(count, element_size, &bytes) || bytes > budget_) {
      exceed_budget();
    }
    const size_t size = (bytes + 2 * kAlignment - 1) & ~(kAlignment - 1);
    budget_ -= std::min(size, budget_);
    if (size > free_.size()) {
      add_block(std::max(size, kFirstBlock));
    }
    std::byte* start = free_.data();
    free_ = free_.subspan(size);
    std::memcpy(start, &count, sizeof count);
    return start + kAlignment;
  }

  // These are out of line, so that allocating is small enough to be inlined.
  [[noreturn, gnu::noinline]] static void exceed_budget() {
    throw Error("a call's arguments need more memory than their size in the trace allows");
  }

  [[gnu::noinline]] void add_block(size_t size) {
    blocks_.push_back(std::make_unique_for_overwrite<std::byte[]>(size));
    free_ = {blocks_.back().get(), size};
  }

  std::vector<std::unique_ptr<std::byte[]>> blocks_;
  std::span<std::byte> free_;
  size_t budget_ = limits::kDecodedBytes;
};

}  // namespace vkreel::codec
