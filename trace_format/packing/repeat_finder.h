// Finds uploads that a trace holds already, as when a game loads a texture again. Those lie further
// back than any window that zstd could be given inside a game.
//
// Uploads are cut into pieces where their contents say so, so that equal data gives equal pieces at
// any offset. Only the pieces' hashes are kept, in a table of fixed size that forgets at random.
#pragma once

#include <memory>

#include "trace_format/packing/segment.h"

namespace vkreel::trace {

class RepeatFinder {
 public:
  void begin_chunk(uint32_t index);

  // Splits the uploads into repeats and literals, and appends those to the two lists.
  void split(Bytes uploads, std::vector<Repeat>& repeats, ByteBuffer& literals);

 private:
  struct Piece {
    uint64_t hash;
    uint32_t chunk;
    uint32_t offset;
  };

  bool admit_source(uint32_t chunk);

  std::unique_ptr<Piece[], void (*)(void*)> pieces_{nullptr, std::free};
  uint32_t chunk_ = 0;
  uint32_t literal_bytes_ = 0;  // Of this chunk.
  std::vector<uint32_t> sources_;
};

}  // namespace vkreel::trace
