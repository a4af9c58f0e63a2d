// Appending to and consuming runs of bytes.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <span>
#include <string_view>
#include <type_traits>

#include "base/error.h"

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

// For sizes that are mostly a few words, where calling memcpy would cost more than the copy.
[[gnu::always_inline]] inline void copy_short(void* target, const void* source, size_t size) {
  auto* to = static_cast<std::byte*>(target);
  const auto* from = static_cast<const std::byte*>(source);
  if (size >= 4 && size <= 8) {
    std::memcpy(to, from, 4);
    std::memcpy(to + size - 4, from + size - 4, 4);
  } else if (size >= 16 && size <= 32) {
    std::memcpy(to, from, 16);
    std::memcpy(to + size - 16, from + size - 16, 16);
  } else if (size != 0) {
    std::memcpy(to, from, size);
  }
}

// std::ranges::copy of a span can come out as a loop over its bytes.
inline void copy_bytes(Bytes source, void* target) {
  if (!source.empty()) {
    std::memcpy(target, source.data(), source.size());
  }
}

// Unlike a vector it does not zero what it is about to overwrite.
class ByteBuffer {
 public:
  [[gnu::always_inline]] void make_room(size_t count) {
    if (count > capacity_ - size_) [[unlikely]] {
      grow(count);
    }
  }

  [[gnu::always_inline]] std::byte* extend(size_t count) {
    make_room(count);
    size_ += count;
    return data_.get() + size_ - count;
  }

  void append(Bytes bytes) { copy_bytes(bytes, extend(bytes.size())); }

  template <typename T>
  [[gnu::always_inline]] void put(const T& value) {
    std::memcpy(extend(sizeof value), bytes_of(value).data(), sizeof value);
  }

  // Seven bits a byte, low bits first, with the sign in the lowest.
  void put_signed(int64_t value) {
    uint64_t bits = static_cast<uint64_t>(value) << 1U ^ (value < 0 ? UINT64_MAX : 0);
    for (; bits >= 0x80; bits >>= 7U) {
      put(static_cast<uint8_t>(bits | 0x80U));
    }
    put(static_cast<uint8_t>(bits));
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
  [[gnu::noinline]] void grow(size_t count) {
    reserve(std::max(size_ + count, capacity_ + capacity_ / 2));
  }

  std::unique_ptr<std::byte[]> data_;
  size_t size_ = 0;
  size_t capacity_ = 0;
};

class ByteReader {
 public:
  ByteReader() = default;
  explicit ByteReader(Bytes bytes) : rest_(bytes) {}

  [[gnu::always_inline]] Bytes take(size_t count) {
    if (count > rest_.size()) [[unlikely]] {
      ends_early();
    }
    const Bytes taken = rest_.first(count);
    rest_ = rest_.subspan(count);
    return taken;
  }

  template <typename T>
  [[gnu::always_inline]] T get() {
    T value;
    std::memcpy(&value, take(sizeof value).data(), sizeof value);
    return value;
  }

  int64_t get_signed() {
    uint64_t bits = 0;
    uint8_t byte = 0x80;
    for (unsigned shift = 0; byte >= 0x80 && shift < 64; shift += 7) {
      byte = get<uint8_t>();
      bits |= uint64_t{byte & 0x7FU} << shift;
    }
    return static_cast<int64_t>(bits >> 1U ^ -(bits & 1U));
  }

  Bytes rest() const { return rest_; }
  bool empty() const { return rest_.empty(); }

 private:
  // Out of line, so that reading is small enough to be inlined.
  [[noreturn, gnu::noinline]] static void ends_early() { throw Error("a record ends early"); }

  Bytes rest_;
};

}  // namespace vkreel
