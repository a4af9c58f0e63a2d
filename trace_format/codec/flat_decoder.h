// The fast path for decoding flat commands, which the checker and the replayer use. It fails on a
// null or unknown handle, a long list or bad bytes. The caller then falls back to the generic
// Decoder.
#pragma once

#include "trace_format/codec/flat_encoder.h"

namespace vkreel::codec {

// `Resolve` takes an id and a type. It returns what to put in the handle's place, or 0 to give up.
template <typename Resolve>
class FlatDecoder {
 public:
  static constexpr size_t kMostBytes = 512;

  // A handle takes twice the bytes of its id, and a list may need padding.
  struct alignas(8) Lists : std::array<std::byte, 2 * kMostBytes> {};

  FlatDecoder(Bytes bytes, Lists& lists, Resolve resolve)
      : next_(bytes.data()), left_(bytes.size()), free_(lists.data()), resolve_(resolve) {}

  template <typename Arguments>
  [[gnu::always_inline]] bool decode(Arguments& arguments) {
    return left_ <= kMostBytes && api::visit_flat(arguments, *this) && left_ == 0;
  }

  template <typename T>
  [[gnu::always_inline]] bool value(T& number) {
    if (left_ < sizeof number) {
      return false;
    }
    number = api::load<T>(take(sizeof number));
    return true;
  }

  template <typename Handle>
  [[gnu::always_inline]] bool handle(Handle& target, api::HandleType type) {
    ObjectId id = 0;
    const uint64_t bits = value(id) && id != 0 && id != kUnknownObject ? resolve_(id, type) : 0;
    target = api::make_handle<Handle>(bits);
    return bits != 0;
  }

  template <typename T>
  [[gnu::always_inline]] bool values(const T*& list, uint32_t expected) {
    uint32_t count = 0;
    if (!take_count(count, expected, kSizeOf<T>)) {
      return false;
    }
    void* copy = allocate(count * kSizeOf<T>);
    copy_short(copy, take(count * kSizeOf<T>), count * kSizeOf<T>);
    list = static_cast<const T*>(copy);
    return true;
  }

  template <typename Handle>
  [[gnu::always_inline]] bool handles(const Handle*& list, uint32_t expected,
                                      api::HandleType type) {
    uint32_t count = 0;
    if (!take_count(count, expected, sizeof(ObjectId))) {
      return false;
    }
    auto* copy = static_cast<Handle*>(allocate(count * kSizeOf<Handle>));
    list = copy;
    for (uint32_t i = 0; i < count; ++i) {
      if (!handle(copy[i], type)) {
        return false;
      }
    }
    return true;
  }

 private:
  [[gnu::always_inline]] const std::byte* take(size_t size) {
    left_ -= size;
    next_ += size;
    return next_ - size;
  }

  [[gnu::always_inline]] bool take_count(uint32_t& count, uint32_t expected, uint64_t size) {
    return value(count) && (count == 0 || count == expected) && count * size <= left_;
  }

  [[gnu::always_inline]] void* allocate(size_t size) {
    std::byte* start = size != 0 ? free_ : nullptr;
    free_ += (size + 7) & ~size_t{7};
    return start;
  }

  const std::byte* next_;
  size_t left_;
  std::byte* free_;
  Resolve resolve_;
};

// Passes the arguments to `use`, and returns its result. False if the fast path cannot decode them.
template <typename Resolve, typename Use>
[[gnu::always_inline]] inline bool decode_flat(api::Command command, Bytes bytes, Resolve resolve,
                                               Use use) {
  typename FlatDecoder<Resolve>::Lists lists;
  return api::with_flat_arguments(command, [&](auto& arguments) __attribute__((always_inline)) {
    return FlatDecoder<Resolve>(bytes, lists, resolve).decode(arguments) && use(arguments);
  });
}

}  // namespace vkreel::codec
