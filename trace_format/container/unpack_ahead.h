// Unpacks all of a trace's chunks in turn on another thread, a bounded way ahead of their user.
#pragma once

#include "base/batch_producer.h"
#include "trace_format/container/trace.h"
#include "trace_format/packing/chunk_unpacker.h"

namespace vkreel::trace {

class UnpackAhead {
 public:
  explicit UnpackAhead(const Trace& trace) : chunks_([this, &trace] { run(trace); }) {}

  // Serves as a Reader's Loader. The records are in `buffer`, unless the trace holds them.
  Bytes next(ByteBuffer& buffer) {
    Chunk* chunk = chunks_.next_to_use();
    if (chunk == nullptr) {
      throw Error("there is no such chunk");
    }
    std::swap(chunk->buffer, buffer);
    return chunk->records;
  }

 private:
  struct Chunk {
    ByteBuffer buffer;
    Bytes records;
  };

  void run(const Trace& trace) {
    ChunkUnpacker unpacker(trace.file(), trace.chunks());
    for (size_t index = 0; index < trace.chunks().size(); ++index) {
      Chunk* chunk = chunks_.next_to_fill();
      if (chunk == nullptr) {
        return;
      }
      chunk->records = unpacker.unpack(index, chunk->buffer);
    }
  }

  BatchProducer<Chunk, 2> chunks_;
};

}  // namespace vkreel::trace
