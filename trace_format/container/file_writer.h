// Writes a trace from start to end on one thread, for a tool that has its records in order.
#pragma once

#include "trace_format/container/index_builder.h"
#include "trace_format/container/reader.h"
#include "trace_format/packing/chunk_packer.h"

namespace vkreel::trace {

class FileWriter {
 public:
  // Replaces what the file held. The header must name the commands as this vkreel numbers them.
  FileWriter(const File& file, Bytes header, FrameNumber first_frame);

  // Sets the next records' frame and thread. A present before the first frame ends no frame.
  void move_to(FrameNumber frame, ThreadId thread);

  // Returns the call's number in the new trace.
  CallNumber add(const Call& call);
  void add(Tag tag, Bytes table);
  void add_screenshot(FrameNumber frame, Bytes table);
  void add_fact(Bytes fact) { chunk_.add_fact(fact); }
  void add_note(std::string_view name) { chunk_.add_note(name); }

  void finish(fb::Ending ending = fb::Ending::Exited);

 private:
  Bytes add_fragments(Bytes data);
  void add_earlier_frame();
  void flush_if_full(bool is_between_records);
  void flush(bool is_between_records);
  void append(Bytes bytes);

  const File& file_;
  uint64_t end_ = 0;
  FrameNumber first_frame_;
  FrameNumber earlier_frame_ = 0;
  ThreadId thread_ = 0;
  bool starts_clean_ = true;
  ChunkBuilder chunk_;
  ChunkPacker packer_;
  IndexBuilder index_;
  ByteBuffer body_;
  std::vector<fb::Unfinished> unfinished_;
};

}  // namespace vkreel::trace
