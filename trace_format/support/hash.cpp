#include "trace_format/support/hash.h"

// Inlined, so that the layer needs no library for it.
#define XXH_INLINE_ALL
#include <xxhash.h>

namespace vkreel {

uint64_t hash_of(Bytes bytes, uint64_t seed) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

}  // namespace vkreel
