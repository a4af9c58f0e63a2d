// Takes the differences between a mapping and its copy into the copy, and writes them as records.
#pragma once

#include "base/range_set.h"
#include "trace_format/container/host_write.h"
#include "trace_format/container/stream.h"

namespace vkreel::layer {

class HostWriteEncoder {
 public:
  // The most that is taken at once.
  static constexpr size_t kBlock = 4096;

  // Ranges are offsets in the allocation, and so in `copy`. `now` is what `range.begin` holds.
  HostWriteEncoder(ObjectId memory, std::byte* copy, trace::Stream& stream)
      : memory_(memory), reference_(copy), stream_(stream) {}

  // May take unchanged bytes too.
  void take_block(Range range, const std::byte* now);

  // Takes all of them, and no others.
  void take_exactly(Range range, const std::byte* now);

  void finish();

 private:
  void take_words(uint64_t offset, const std::byte* now, std::span<const uint64_t> masks);
  void write_runs();
  void write_words();

  ObjectId memory_;
  std::byte* reference_;
  trace::Stream& stream_;
  trace::Builder out_;

  std::vector<fb::Run> runs_;
  size_t run_bytes_ = 0;

  std::vector<fb::Run> word_runs_;
  std::vector<uint64_t> masks_;
  ByteBuffer words_;
};

// Reads memory that the processor does not cache, which plain loads would do a few bytes at a time.
void read_uncached(const std::byte* source, std::span<std::byte> target);

}  // namespace vkreel::layer
