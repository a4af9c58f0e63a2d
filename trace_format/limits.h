// What a trace may hold. A reader checks these before it allocates; docs/trace-format.md lists
// them.
#pragma once

#include <cstddef>

namespace vkreel::limits {

inline constexpr size_t kMiB = size_t{1} << 20;

inline constexpr size_t kChunkBytes = 64 * kMiB;
inline constexpr size_t kChunkSources = 4;
inline constexpr size_t kSourceBytes = 8 * kMiB;
inline constexpr size_t kEnvelopeBytes = 64 * kMiB;
inline constexpr size_t kIndexBytes = 512 * kMiB;
inline constexpr size_t kSpoolBytes = 64 * kMiB;
inline constexpr size_t kRecordBytes = 1024 * kMiB;
inline constexpr size_t kCommandNames = 16384;
inline constexpr size_t kNoteBytes = 256;
inline constexpr size_t kThreads = 512;
inline constexpr size_t kFirstFrame = 0xFFFFFFFF;

inline constexpr size_t kNesting = 32;
inline constexpr size_t kChainLinks = 1024;
inline constexpr size_t kScreenshotSide = 16384;

// Decoded arguments may be this many times their bytes in the trace, plus a fixed allowance.
inline constexpr size_t kDecodedGrowth = 128;
inline constexpr size_t kDecodedAllowance = 4 * kMiB;
inline constexpr size_t kDecodedBytes = 2048 * kMiB;

}  // namespace vkreel::limits
