#pragma once

#include <cstdint>

#include "trace_format/support/bytes.h"

namespace vkreel {

// XXH3, 64 bits.
uint64_t hash_of(Bytes bytes, uint64_t seed = 0);

}  // namespace vkreel
