// The bytes of a HostWrite, which holds either whole runs or some of their words.
#pragma once

#include <bit>
#include <utility>

#include "trace_format/container/flat.h"

namespace vkreel::trace {

inline constexpr size_t kWordBytes = 4;
inline constexpr size_t kMaskedBytes = 64 * kWordBytes;

// std::popcount would compile to a library call, to support processors that lack POPCNT.
constexpr size_t count_words(uint64_t mask) {
  mask -= mask >> 1U & 0x5555555555555555;
  mask = (mask & 0x3333333333333333) + (mask >> 2U & 0x3333333333333333);
  return static_cast<size_t>(((mask + (mask >> 4U)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >>
                             56U);
}

inline uint64_t masked_bytes(std::span<const uint64_t> masks) {
  uint64_t words = 0;
  for (const uint64_t mask : masks) {
    words += count_words(mask);
  }
  return words * kWordBytes;
}

// One run of a write that a Reader has checked.
struct WrittenRun {
  uint64_t offset;
  uint64_t size;
  std::span<const uint64_t> masks;  // Empty if every word of the run was written.
  Bytes data;

  // Copies only the written words, and leaves the target's other words unchanged.
  void copy_to(std::byte* target) const {
    if (masks.empty()) {
      copy_bytes(data, target);
    }
    const std::byte* next = data.data();
    for (uint64_t mask : masks) {
      for (; mask != 0; mask &= mask - 1, next += kWordBytes) {
        std::memcpy(target + std::countr_zero(mask) * kWordBytes, next, kWordBytes);
      }
      target += kMaskedBytes;
    }
  }

  // Visits the offset and the bytes of each stretch of written words.
  template <typename Visit>
  void for_each_piece(Visit visit) const {
    uint64_t begin = 0;
    size_t length = masks.empty() ? data.size() : 0;
    ByteReader in(data);
    const auto end_piece = [&] {
      if (length > 0) {
        visit(offset + begin, in.take(std::exchange(length, 0)));
      }
    };
    for (size_t i = 0; i < masks.size(); ++i) {
      for (uint64_t mask = masks[i]; mask != 0; mask &= mask - 1) {
        const uint64_t at = i * kMaskedBytes + std::countr_zero(mask) * kWordBytes;
        if (at != begin + length) {
          end_piece();
          begin = at;
        }
        length += kWordBytes;
      }
    }
    end_piece();
  }
};

template <typename Visit>
void for_each_run(const fb::HostWrite& write, Visit visit) {
  std::span<const uint64_t> masks = view(write.written_words());
  ByteReader data(view(write.data()));
  for (const fb::Run& run : view(write.runs())) {
    const auto own =
        masks.first(static_cast<size_t>(masks.empty() ? 0 : run.size() / kMaskedBytes));
    masks = masks.subspan(own.size());
    const auto size = static_cast<size_t>(own.empty() ? run.size() : masked_bytes(own));
    visit(WrittenRun{run.offset(), run.size(), own, data.take(size)});
  }
}

}  // namespace vkreel::trace
