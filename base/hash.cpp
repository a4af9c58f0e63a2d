#include "base/hash.h"

// Inlined, so that the layer needs no library for it.
#define XXH_INLINE_ALL
#include <xxhash.h>

namespace vkreel {

uint64_t hash_of(Bytes bytes, uint64_t seed) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

std::pair<uint64_t, uint64_t> wide_hash_of(Bytes bytes) {
  const XXH128_hash_t hash = XXH3_128bits(bytes.data(), bytes.size());
  return {hash.high64, hash.low64};
}

}  // namespace vkreel
