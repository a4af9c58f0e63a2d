// The fast path for encoding flat commands, whose arguments are numbers, handles and lists of
// those. It gives the same bytes as the generic encoder, or fails so that the caller falls back.
#pragma once

#include "generated/api_flat.h"
#include "trace_format/api/access.h"
#include "trace_format/ids.h"

namespace vkreel::codec {

// NOLINTBEGIN(*-sizeof-expression)
template <typename T>
inline constexpr size_t kSizeOf = sizeof(T);
// NOLINTEND(*-sizeof-expression)

template <>
inline constexpr size_t kSizeOf<void> = 1;

class FlatSize {
 public:
  template <typename Arguments>
  [[gnu::always_inline]] static uint64_t of(Arguments& arguments) {
    FlatSize size;
    api::visit_flat(arguments, size);
    return size.bytes_;
  }

  [[gnu::always_inline]] bool value(const auto& number) { return add(sizeof number); }
  [[gnu::always_inline]] bool handle(auto /*handle*/, api::HandleType /*type*/) {
    return add(sizeof(ObjectId));
  }
  template <typename T>
  [[gnu::always_inline]] bool values(const T* list, uint64_t count) {
    return add(sizeof(uint32_t) + (list != nullptr ? count * kSizeOf<T> : 0));
  }
  [[gnu::always_inline]] bool handles(const auto* list, uint64_t count, api::HandleType /*type*/) {
    return add(sizeof(uint32_t) + (list != nullptr ? count * sizeof(ObjectId) : 0));
  }

 private:
  [[gnu::always_inline]] bool add(uint64_t bytes) {
    bytes_ += bytes;
    return true;
  }

  uint64_t bytes_ = 0;
};

// `Identify` takes the type and value of a handle that is not null. By returning 0 it gives up.
template <typename Identify>
class FlatEncoder {
 public:
  FlatEncoder(std::byte* target, Identify identify) : next_(target), identify_(identify) {}

  [[gnu::always_inline]] bool value(const auto& number) {
    api::store(next_, number);
    next_ += sizeof number;
    return true;
  }

  [[gnu::always_inline]] bool handle(auto given, api::HandleType type) {
    const uint64_t bits = api::handle_value(given);
    const ObjectId id = bits != 0 ? identify_(type, bits) : 0;
    return value(id) && (id != 0 || bits == 0);
  }

  template <typename T>
  [[gnu::always_inline]] bool values(const T* list, uint32_t count) {
    value(list != nullptr ? count : 0);
    if (list != nullptr) {
      copy_short(next_, list, count * kSizeOf<T>);
      next_ += count * kSizeOf<T>;
    }
    return true;
  }

  [[gnu::always_inline]] bool handles(const auto* list, uint32_t count, api::HandleType type) {
    value(list != nullptr ? count : 0);
    for (const auto each : api::items(list, count)) {
      if (!handle(each, type)) {
        return false;
      }
    }
    return true;
  }

 private:
  std::byte* next_;
  Identify identify_;
};

// The target must have room for the size that FlatSize gives. Returns false on failure.
template <typename Arguments, typename Identify>
[[gnu::always_inline]] inline bool encode_flat(Arguments& arguments, std::byte* target,
                                               Identify identify) {
  FlatEncoder encoder(target, identify);
  return api::visit_flat(arguments, encoder);
}

}  // namespace vkreel::codec
