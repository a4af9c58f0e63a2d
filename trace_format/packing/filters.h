// Reversible rearrangements of bytes, by which pixels compress better.
#pragma once

#include <cstdint>

#include "base/bytes.h"

namespace vkreel::trace {

enum class Filter : uint8_t {
  None,
  Planes,     // The first byte of every word, then the second, and so on.
  Gradients,  // Planes of each byte less its left neighbour; the first and third less the second's.
};

// The target is as long as the source.
void apply_filter(Filter filter, Bytes source, std::byte* target);

// Throws Error if there is no such filter.
void undo_filter(Filter filter, Bytes source, std::byte* target);

}  // namespace vkreel::trace
