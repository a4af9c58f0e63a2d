// Unpacks a chunk's block into its records. The bytes are not trusted.
#pragma once

#include <list>

#include "trace_format/container/contents.h"
#include "trace_format/packing/segment.h"

namespace vkreel::trace {

class ChunkUnpacker {
 public:
  ChunkUnpacker(const File& file, const std::vector<ChunkEntry>& chunks)
      : file_(file), chunks_(chunks) {}

  // The records are in `buffer`, unless the entry holds them. Throws Error if they are damaged.
  Bytes unpack(size_t index, ByteBuffer& buffer);

  // Returns the records of the complete segments in a truncated last chunk's payload.
  ByteBuffer salvage(Bytes payload);

 private:
  struct Source {
    size_t chunk;
    ByteBuffer literals;
  };

  void begin_chunk(size_t index, ByteBuffer& records);
  void take_segment(ByteReader& in, ByteBuffer& records);
  void take_full_call(uint16_t command, Bytes packed, std::byte* target);
  void take_upload(std::span<std::byte> target);
  Bytes next_upload_part();
  Bytes literals_of(size_t chunk);
  void read_payload(size_t index, size_t limit, ByteBuffer& into) const;

  const File& file_;
  const std::vector<ChunkEntry>& chunks_;
  ByteBuffer payload_;
  ByteBuffer source_payload_;
  std::list<Source> sources_;  // The most recently used source is first.

  size_t chunk_ = 0;
  std::vector<size_t> used_sources_;
  ByteBuffer literals_;
  LastCallByCommand predecessors_;
  uint16_t last_tag_ = 0;
  ObjectId last_buffer_ = 0;
  uint64_t last_duration_ = 0;

  // What is left of the segment.
  ByteReader times_;
  unsigned time_shift_ = 0;
  ByteReader repeats_;
  std::optional<Repeat> next_repeat_;
  ByteReader new_literals_;
  Bytes upload_part_;
};

}  // namespace vkreel::trace
