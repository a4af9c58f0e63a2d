#include "trace_format/container/reader.h"

#include "base/text.h"
#include "trace_format/container/host_write.h"
#include "trace_format/limits.h"

namespace vkreel::trace {
namespace {

uint64_t total_size(std::span<const fb::Run> runs) {
  uint64_t total = 0;
  for (const fb::Run& run : runs) {
    if (run.offset() + run.size() < run.offset() || total + run.size() < total) {
      throw Error("a memory range wraps around");
    }
    total += run.size();
  }
  return total;
}

uint64_t written_size(const fb::HostWrite& write) {
  const uint64_t total = total_size(view(write.runs()));
  if (write.written_words() == nullptr) {
    return total;
  }
  const auto masks = view(write.written_words());
  if (total != masks.size() * kMaskedBytes ||
      std::ranges::any_of(view(write.runs()),
                          [](auto& run) { return run.size() % kMaskedBytes != 0; })) {
    throw Error("a memory update's ranges do not match its masks");
  }
  return masked_bytes(masks);
}

}  // namespace

template <typename IsBefore>
void Reader::skip_chunks(IsBefore is_before) {
  const auto& chunks = trace_.chunks();
  for (size_t i = next_chunk_; i < chunks.size() && is_before(*chunks[i].envelope); ++i) {
    if (chunks[i].envelope->starts_clean()) {
      next_chunk_ = i;
      in_ = {};
      fragments_.clear();
      fragment_bytes_ = 0;
    }
  }
}

void Reader::skip_to(FrameNumber frame) {
  skip_chunks([&](const fb::Chunk& chunk) { return chunk.frames_before() + 1 < frame; });
}

void Reader::skip_to_call(CallNumber call) {
  skip_chunks([&](const fb::Chunk& chunk) { return chunk.calls_before() < call; });
}

[[gnu::always_inline]] inline void Reader::take_call(const Record& record) {
  ByteReader body(record.body);
  const auto header =
      record.is_full_call() ? body.get<CallHeader>() : CallHeader{.flags = CallHeader::kReturned};
  Call& call =
      std::holds_alternative<Call>(event_) ? *std::get_if<Call>(&event_) : event_.emplace<Call>();
  call.number = ++calls_;
  call.frame = frame_;
  call.thread = thread_;
  call.command = trace_.command(record.command());
  call.returned = (header.flags & CallHeader::kReturned) != 0;
  call.timed = (header.flags & CallHeader::kTimed) != 0;
  call.has_arguments = (header.flags & CallHeader::kNoArguments) == 0;
  call.begin = call.timed ? time_ += header.begin : 0;
  call.duration = header.duration;
  call.result = header.result;
  call.stack = header.stack;
  presents_ += (header.flags & CallHeader::kEndsFrame) != 0 ? 1 : 0;
  call.arguments = fragments_.empty() ? body.rest() : with_fragments(body.rest());

  if (const fb::LateReturn* late = call.returned ? nullptr : trace_.late_return(call.number)) {
    call.returned = true;
    call.duration = late->duration();
    call.result = late->result();
    if (!view(late->arguments()).empty()) {
      call.arguments = view(late->arguments());
    }
  }
  if (record.is_full_call()) {
    call.arguments = trace_.amended(call.number, call.arguments);
  } else {
    const auto& unfinished = trace_.unfinished();
    const auto next = std::ranges::lower_bound(unfinished, call.number, {}, &UnfinishedCall::call);
    call.returned = next == unfinished.end() || next->call != call.number;
    // Each record takes at least a header, which bounds the call numbers left in this chunk.
    const bool rest_returned = next == unfinished.end() ||
                               next->call - call.number > in_.rest().size() / sizeof(RecordHeader);
    short_call_ = rest_returned && fragments_.empty() ? &call : nullptr;
  }
}

const Event* Reader::next_of_any_kind() {
  short_call_ = nullptr;

  try {
    while (!failed_ && (!in_.empty() || load_chunk())) {
      if (in_.empty()) {
        continue;
      }
      const Record record = take_record(in_);
      frame_ = earlier_frame_ != 0 ? earlier_frame_ : presents_ + 1;
      if (record.is_call()) {
        take_call(record);
        return &event_;
      }
      if (take(record)) {
        return &event_;
      }
    }
  } catch (const Error& error) {
    fail(error);
  }
  return nullptr;
}

const codec::Decoded* Reader::decode(const Call& call) {
  try {
    return call.has_arguments ? &decoder_.decode(api::arguments_of(call.command), call.arguments)
                              : nullptr;
  } catch (const Error& error) {
    fail(call, error);
    return nullptr;
  }
}

bool Reader::decode_into(codec::Decoder& decoder, const Call& call, codec::Decoded& into) {
  try {
    if (call.has_arguments) {
      decoder.decode_another(api::arguments_of(call.command), call.arguments, into);
    }
    return call.has_arguments;
  } catch (const Error& error) {
    fail(call, error);
    return false;
  }
}

void Reader::fail(const Call& call, const Error& error) {
  calls_ = call.number - 1;
  fail(
      Error("call " + std::to_string(call.number) + ", " + call.info().name + ": " + error.what()));
}

void Reader::fail(const Error& error) {
  stop();
  ending_ = trace_.ending_after(
      calls_, {End::Damaged, trace_.chunks()[next_chunk_ - 1].offset, error.what()});
}

bool Reader::load_chunk() {
  if (next_chunk_ == trace_.chunks().size()) {
    return false;
  }
  const size_t index = next_chunk_++;
  const ChunkEntry& chunk = trace_.chunks()[index];
  calls_ = chunk.envelope->calls_before();
  in_ = ByteReader(loader_ ? loader_(index) : unpacker_.unpack(index, chunk_));
  presents_ = chunk.envelope->frames_before();
  time_ = 0;
  earlier_frame_ = 0;
  return true;
}

// Returns whether the record completes an event.
bool Reader::take(const Record& record) {
  switch (static_cast<Tag>(record.tag)) {
    case Tag::Thread: thread_ = ByteReader(record.body).get<ThreadId>(); return false;
    case Tag::Fragment:
      fragment_bytes_ += record.body.size();
      if (fragment_bytes_ > limits::kRecordBytes || fragments_.size() > limits::kThreads) {
        throw Error("unfinished records exceed the limit of " + size_text(limits::kRecordBytes));
      }
      fragments_[thread_].append(record.body);
      return false;
    case Tag::HostWrite: {
      const auto& write = take_table<fb::HostWrite>(record, "a memory update");
      if (written_size(write) != view(write.data()).size()) {
        throw Error("a memory update's ranges do not match its data");
      }
      event_ = &write;
      return true;
    }
    case Tag::QueueMark: event_ = &take_table<fb::QueueMark>(record, "a queue mark"); return true;
    case Tag::OpaqueAddress:
      event_ = &take_table<fb::OpaqueAddress>(record, "an opaque address");
      return true;
    case Tag::ObjectState:
      event_ = &take_table<fb::ObjectState>(record, "an object's state");
      return true;
    case Tag::EarlierFrame:
      earlier_frame_ =
          std::min(ByteReader(record.body).get<FrameNumber>(), trace_.totals().first_frame - 1);
      return false;
    case Tag::DeviceWrite: {
      const auto& write = take_table<fb::DeviceWrite>(record, "a device write");
      total_size(view(write.runs()));
      event_ = &write;
      return true;
    }
    case Tag::Screenshot: {
      const auto& shot = take_table<fb::Screenshot>(record, "a screenshot");
      if (std::max(shot.width(), shot.height()) > limits::kScreenshotSide ||
          uint64_t{shot.width()} * shot.height() * 3 != view(shot.pixels()).size()) {
        throw Error("a screenshot's size does not match its pixels");
      }
      event_ = &shot;
      return true;
    }
    default: throw Error("a record has the unknown tag " + hex(record.tag));
  }
}

Bytes Reader::with_fragments(Bytes last_part) {
  auto earlier = fragments_.extract(thread_);
  if (earlier.empty()) {
    return last_part;
  }
  whole_ = std::move(earlier.mapped());
  fragment_bytes_ -= whole_.size();
  whole_.append(last_part);
  return whole_.bytes();
}

template <typename Table>
const Table& Reader::take_table(const Record& record, const char* what) {
  // FlatBuffers must be aligned, and records are not.
  if (with_fragments(record.body).data() == record.body.data()) {
    whole_.clear();
    whole_.append(record.body);
  }
  return verified<Table>(whole_.bytes(), what);
}

}  // namespace vkreel::trace
