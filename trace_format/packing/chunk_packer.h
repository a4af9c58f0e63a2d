// Packs a chunk's records into a block. segment.h explains the strategy.
#pragma once

#include "trace_format/container/block.h"
#include "trace_format/container/chunk_builder.h"
#include "trace_format/packing/filters.h"
#include "trace_format/packing/repeat_finder.h"

namespace vkreel::trace {

// How hard to compress a chunk.
enum class Effort : uint8_t { Least, Usual, Most };

class ChunkPacker {
 public:
  // Chunks must be written in the order in which they are packed, after this many earlier ones.
  explicit ChunkPacker(uint32_t chunks_before = 0) : next_chunk_(chunks_before) {}

  // The result lasts until the next call.
  Bytes pack(const RawChunk& chunk, Effort effort);

  // The payload, as it is before it is compressed.
  Bytes rearrange(Bytes records, Effort effort);

 private:
  void take_segment(ByteReader& in, size_t size);
  void take_full_call(const Record& record);
  void end_segment(size_t start, Effort effort);
  void write_times();
  void write_literals(Bytes window, Effort effort);
  Filter choose_filter(Bytes window);
  void end_part(size_t shortest);

  uint32_t next_chunk_;
  BlockPacker block_;
  RepeatFinder finder_;
  LastCallByCommand predecessors_;
  uint16_t last_tag_ = 0;
  ObjectId last_buffer_ = 0;
  uint64_t last_duration_ = 0;

  std::vector<uint64_t> times_;
  ByteBuffer uploads_;
  std::vector<Repeat> repeats_;
  ByteBuffer literals_;

  ByteBuffer sample_;

  ByteBuffer payload_;
  std::vector<size_t> part_ends_;
};

}  // namespace vkreel::trace
