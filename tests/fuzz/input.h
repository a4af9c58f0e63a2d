// A fuzzer input starts with one byte that says what the rest is. Checksums and compression would
// keep a fuzzer out of a trace's insides, so most kinds are parts that the target wraps properly.
#pragma once

#include <cstdint>

#include "trace_format/container/spool.h"

namespace vkreel::test {

enum class InputKind : uint8_t {
  File,
  Arguments,  // A 16-bit struct index, then its packed bytes.
  Chunk,      // A 16-bit size, an envelope of that size, then the segments.
  Spool,      // The control part of kFuzzedSpool, then the start of each page in equal parts.
  Header,     // An envelope.
  Index,      // A 16-bit size, an envelope of that size, then the payload.
  Count,
};

inline constexpr trace::SpoolSize kFuzzedSpool{1, 2};
inline constexpr size_t kFuzzedControl =
    sizeof(trace::SpoolState) + sizeof(trace::ThreadSlot) + 2 * sizeof(trace::PageState);

}  // namespace vkreel::test
