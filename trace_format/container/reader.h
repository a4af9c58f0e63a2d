// Streams a trace's events in order, one chunk in memory at a time.
#pragma once

#include <variant>

#include "trace_format/codec/decoder.h"
#include "trace_format/container/records.h"
#include "trace_format/container/trace.h"
#include "trace_format/packing/chunk_unpacker.h"

namespace vkreel::trace {

struct Call {
  CallNumber number = 0;
  FrameNumber frame = 0;
  ThreadId thread = 0;
  api::Command command{};
  bool returned = true;
  bool timed = false;
  bool has_arguments = true;  // An unfinished call may be known by name alone.
  uint64_t begin = 0;         // Nanoseconds since the trace's start.
  uint64_t duration = 0;
  uint64_t result = 0;
  StackId stack = 0;
  Bytes arguments;

  [[gnu::always_inline]] const api::CommandInfo& info() const { return api::describe(command); }
  VkResult status() const {
    return info().returns_status() ? static_cast<VkResult>(static_cast<int32_t>(result))
                                   : VK_SUCCESS;
  }
};

// An event lasts until the next is read. Runs and pixels have been checked against their data.
using Event = std::variant<Call, const fb::HostWrite*, const fb::QueueMark*, const fb::DeviceWrite*,
                           const fb::Screenshot*, const fb::OpaqueAddress*, const fb::ObjectState*>;

class Reader {
 public:
  // Returns a chunk's records, valid until the next call. Throws Error if they are damaged.
  using Loader = std::function<Bytes(size_t chunk)>;

  // Without a loader, it unpacks the chunks itself.
  explicit Reader(const Trace& trace, Loader loader = {})
      : trace_(trace),
        loader_(std::move(loader)),
        unpacker_(trace.file(), trace.chunks()),
        ending_(trace.ending()) {}

  Reader(const Reader&) = delete;
  Reader& operator=(const Reader&) = delete;

  // These skip the whole chunks before the given position. They never seek backwards.
  void skip_to(FrameNumber frame);
  void skip_to_call(CallNumber call);

  // Makes the reader act as if the trace ended here.
  void stop() {
    failed_ = true;
    short_call_ = nullptr;
  }

  // Null at the end of what can be read.
  const Event* next() { return next_short_call() ? &event_ : next_of_any_kind(); }

  // The fast path for runs of vkCmd* calls. If the next event is one, it updates the last event in
  // place.
  [[gnu::always_inline]] bool next_short_call() {
    RecordHeader header{};
    const Bytes rest = in_.rest();
    if (short_call_ == nullptr || rest.size() < sizeof header) {
      return false;
    }
    std::memcpy(&header, rest.data(), sizeof header);
    const std::optional<api::Command> command = trace_.find_command(header.tag);
    if (!command || header.size > rest.size() - sizeof header) {
      return false;
    }
    in_ = ByteReader(rest.subspan(sizeof header + header.size));
    short_call_->number = ++calls_;
    short_call_->command = *command;
    short_call_->arguments = rest.subspan(sizeof header, header.size);
    return true;
  }

  // Null if the call has no arguments, or if they are damaged, which ends the reading.
  const codec::Decoded* decode(const Call& call);

  // Like decode(), but the structs last until the given decoder's arena is reset.
  bool decode_into(codec::Decoder& decoder, const Call& call, codec::Decoded& into);
  codec::Arena& arena() { return decoder_.arena(); }

  // The trace's own ending, unless the reader has met damage before that.
  const Ending& ending() const { return ending_; }

  // Returns the FlatBuffer of the last event, which must not be a call.
  Bytes table() const { return whole_.bytes(); }

  // The frame and thread of the last event.
  FrameNumber frame() const { return frame_; }
  ThreadId thread() const { return thread_; }

 private:
  template <typename IsBefore>
  void skip_chunks(IsBefore is_before);

  const Event* next_of_any_kind();
  bool load_chunk();
  bool take(const Record& record);
  void take_call(const Record& record);
  Bytes with_fragments(Bytes last_part);
  template <typename Table>
  const Table& take_table(const Record& record, const char* what);
  void fail(const Error& error);
  void fail(const Call& call, const Error& error);

  const Trace& trace_;
  Loader loader_;
  ChunkUnpacker unpacker_;
  Ending ending_;
  bool failed_ = false;
  Call* short_call_ = nullptr;  // The last event, if the fast path may update it in place.
  size_t next_chunk_ = 0;
  ByteBuffer chunk_;
  ByteReader in_;
  ThreadId thread_ = 0;
  CallNumber calls_ = 0;
  FrameNumber presents_ = 0;
  FrameNumber frame_ = 1;
  FrameNumber earlier_frame_ = 0;
  uint64_t time_ = 0;
  std::map<ThreadId, ByteBuffer> fragments_;
  size_t fragment_bytes_ = 0;
  ByteBuffer whole_;
  Event event_;
  codec::Decoder decoder_;
};

// Returns one of a fact's packed structs, or all zeros if it is absent or damaged.
template <typename Plain>
Plain unpack(const flatbuffers::Vector<uint8_t>* bytes) {
  try {
    codec::Decoder decoder;
    return *static_cast<const Plain*>(decoder.decode(api::describe<Plain>(), view(bytes)).value);
  } catch (const Error&) {
    return {};
  }
}

}  // namespace vkreel::trace
