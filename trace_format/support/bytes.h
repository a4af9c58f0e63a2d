// Appending to and consuming runs of bytes.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <memory>
#include <span>
#include <string_view>
#include <type_traits>

#include "trace_format/support/error.h"

namespace vkreel {

using Bytes = std::span<const std::byte>;

template <typename T>
Bytes bytes_of(const T& value) {
  static_assert(std::has_unique_object_representations_v<T>, "padding would leak into the trace");
  return std::as_bytes(std::span(&value, 1));
}

inline Bytes text_bytes(std::string_view text) { return std::as_bytes(std::span(text)); }

inline std::string_view as_text(Bytes bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

// Unlike a vector it does not zero what it is about to overwrite.
class ByteBuffer {
 public:
  std::byte* extend(size_t count) {
    if (count > capacity_ - size_) [[unlikely]] {
      reserve(std::max(size_ + count, capacity_ + capacity_ / 2));
    }
    size_ += count;
    return data_.get() + size_ - count;
  }

  void append(Bytes bytes) {
    if (!bytes.empty()) {
      std::memcpy(extend(bytes.size()), bytes.data(), bytes.size());
    }
  }

  template <typename T>
  void put(const T& value) {
    append(bytes_of(value));
  }

  void reserve(size_t capacity) {
    if (capacity > capacity_) {
      auto larger = std::make_unique_for_overwrite<std::byte[]>(capacity);
      std::copy_n(data_.get(), size_, larger.get());
      data_ = std::move(larger);
      capacity_ = capacity;
    }
  }

  void truncate(size_t size) { size_ = std::min(size, size_); }
  void clear() { size_ = 0; }
  size_t size() const { return size_; }
  size_t capacity() const { return capacity_; }
  std::byte* data() { return data_.get(); }
  Bytes bytes() const { return {data_.get(), size_}; }

 private:
  std::unique_ptr<std::byte[]> data_;
  size_t size_ = 0;
  size_t capacity_ = 0;
};

class ByteReader {
 public:
  ByteReader() = default;
  explicit ByteReader(Bytes bytes) : rest_(bytes) {}

  Bytes take(size_t count) {
    if (count > rest_.size()) [[unlikely]] {
      ends_early();
    }
    const Bytes taken = rest_.first(count);
    rest_ = rest_.subspan(count);
    return taken;
  }

  template <typename T>
  T get() {
    T value;
    std::memcpy(&value, take(sizeof value).data(), sizeof value);
    return value;
  }

  Bytes rest() const { return rest_; }
  bool empty() const { return rest_.empty(); }

 private:
  // Out of line, so that reading is small enough to be inlined.
  [[noreturn, gnu::noinline]] static void ends_early() { throw Error("a record ends early"); }

  Bytes rest_;
};

}  // namespace vkreel
