// Collects records, in their final order, into a chunk and its envelope.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "trace_format/container/flat.h"
#include "trace_format/container/records.h"

namespace vkreel::trace {

struct RawChunk {
  Bytes envelope;
  Bytes records;
};

class ChunkBuilder {
 public:
  // `previous` is the envelope of the last chunk so far, if there is one.
  explicit ChunkBuilder(const fb::Chunk* previous = nullptr);
  explicit ChunkBuilder(FrameNumber frames_before) : ChunkBuilder() {
    frames_before_ = frames_before;
  }

  void switch_to(ThreadId thread);
  void add(const Record& record);

  // Returns the call's number.
  CallNumber add_call(const Record& record);

  // Consumes the next run of vkCmd* records with no CallHeader, as far as the chunk has `room` for
  // them. Returns how many it consumed.
  uint32_t add_short_calls(ByteReader& in, size_t room);
  CallNumber last_call() const { return calls_before_ + calls_; }

  void add_return(CallNumber call, Bytes body);

  void add_fact(Bytes fact) { append_sized(facts_, fact); }
  void add_note(std::string_view name) { ++notes_[std::string(name)]; }
  void add_screenshot_frame(FrameNumber frame) { screenshots_.push_back(frame); }

  size_t size() const { return records_.size() + facts_.size(); }

  // The result lasts until the next record is added.
  RawChunk finish(bool starts_clean, uint64_t next_sequence,
                  const std::vector<fb::Cursor>& cursors);

 private:
  struct OpenCall {
    CallNumber call;
    size_t header_offset;
    uint64_t begin;
  };
  struct LateReturn {
    CallNumber call;
    ReturnHeader outcome;
    std::vector<uint8_t> arguments;
  };

  void name_thread();
  void rebase_header(size_t offset, CallNumber number);

  uint64_t calls_before_ = 0;
  uint64_t frames_before_ = 0;
  uint32_t calls_ = 0;
  uint32_t frames_ = 0;
  uint64_t end_time_ = 0;
  uint64_t previous_begin_ = 0;
  ThreadId wanted_thread_ = 0;
  ThreadId written_thread_ = 0;
  ByteBuffer records_;
  ByteBuffer facts_;
  std::vector<uint32_t> command_counts_;
  std::vector<uint64_t> screenshots_;
  std::map<std::string, uint64_t> notes_;
  std::vector<OpenCall> open_calls_;
  std::vector<LateReturn> late_returns_;
  Builder envelope_;
};

}  // namespace vkreel::trace
