#pragma once

#include <cstdint>
#include <utility>

#include "base/bytes.h"

namespace vkreel {

// XXH3, 64 bits.
uint64_t hash_of(Bytes bytes, uint64_t seed = 0);

// XXH3, 128 bits.
std::pair<uint64_t, uint64_t> wide_hash_of(Bytes bytes);

}  // namespace vkreel
