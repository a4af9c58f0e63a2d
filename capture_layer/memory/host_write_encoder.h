// Takes the differences between a mapping and its reference copy into the reference, and reports
// them in batches: as whole ranges, or as the changed words of ranges.
#pragma once

#include "capture_layer/memory/memory_listener.h"

namespace vkreel::layer {

// Ranges are offsets in the allocation. `now` points at what the mapping holds at `range.begin`.
class HostWriteEncoder {
 public:
  static constexpr size_t kBlock = 4096;

  HostWriteEncoder(ObjectId memory, std::byte* reference, MemoryListener& listener)
      : memory_(memory), reference_(reference), listener_(listener) {}

  // For at most kBlock bytes. It may report unchanged bytes too.
  void take_block(Range range, const std::byte* now);

  // Reports all of these bytes, and no others.
  void take_exactly(Range range, const std::byte* now);

  // Reports what has been taken since the last finish().
  void finish();
  uint64_t taken_bytes() const { return taken_bytes_; }

 private:
  void take_words(uint64_t offset, const std::byte* now, std::span<const uint64_t> masks);
  void report_words();

  ObjectId memory_;
  std::byte* reference_;
  MemoryListener& listener_;
  uint64_t taken_bytes_ = 0;

  std::vector<Range> runs_;

  std::vector<Range> word_runs_;
  std::vector<uint64_t> masks_;
  ByteBuffer words_;
};

// Reads memory that the processor does not cache, which plain loads would do a few bytes at a time.
void read_uncached(const std::byte* source, std::span<std::byte> target);

}  // namespace vkreel::layer
