#include "trace_format/container/file_writer.h"

#include <unistd.h>

#include "trace_format/limits.h"

namespace vkreel::trace {
namespace {

constexpr size_t kFullChunk = 4 * limits::kMiB;
constexpr size_t kLongestFragment = size_t{32} << 10;

}  // namespace

FileWriter::FileWriter(const File& file, Bytes header, FrameNumber first_frame)
    : file_(file), first_frame_(first_frame), chunk_(first_frame - 1) {
  if (ftruncate(file.descriptor(), 0) != 0) {
    throw system_error("cannot write " + file.path().string());
  }
  append(bytes_of(Preamble{}));
  append(BlockPacker().pack(BlockKind::Header, header, {}));
}

void FileWriter::append(Bytes bytes) {
  file_.write_at(end_, bytes);
  end_ += bytes.size();
}

void FileWriter::add_earlier_frame() {
  chunk_.add({static_cast<uint16_t>(Tag::EarlierFrame), bytes_of(earlier_frame_)});
}

void FileWriter::move_to(FrameNumber frame, ThreadId thread) {
  chunk_.switch_to(thread_ = thread);
  if (const FrameNumber earlier = frame < first_frame_ ? frame : 0; earlier != earlier_frame_) {
    earlier_frame_ = earlier;
    add_earlier_frame();
  }
}

// Writes the leading parts of `data` as Fragment records, and returns the rest for the main record.
Bytes FileWriter::add_fragments(Bytes data) {
  if (data.size() > limits::kRecordBytes) {
    throw Error("one record would have more than 1 GiB");
  }
  flush_if_full(true);
  for (; data.size() > kLongestFragment; data = data.subspan(kLongestFragment)) {
    chunk_.add({static_cast<uint16_t>(Tag::Fragment), data.first(kLongestFragment)});
    flush_if_full(false);
  }
  return data;
}

CallNumber FileWriter::add(const Call& call) {
  const Bytes rest = add_fragments(call.arguments);
  const auto command = static_cast<uint16_t>(call.command);
  if (!call.returned) {
    unfinished_.emplace_back(chunk_.last_call() + 1, thread_, command);
  }
  if (!call.timed && call.returned && call.has_arguments && call.stack == 0 &&
      call.info().result == nullptr && call.info().order == api::Order::Recorded) {
    return chunk_.add_call({command, rest});
  }
  const bool ends_frame = call.command == api::Command::vkQueuePresentKHR && earlier_frame_ == 0;
  body_.clear();
  body_.put(CallHeader{call.begin, call.duration, call.result, call.stack,
                       (call.returned ? CallHeader::kReturned : 0) |
                           (call.timed ? CallHeader::kTimed : 0) |
                           (ends_frame ? CallHeader::kEndsFrame : 0) |
                           (call.has_arguments ? 0 : CallHeader::kNoArguments)});
  body_.append(rest);
  return chunk_.add_call({static_cast<uint16_t>(kFullCall + command), body_.bytes()});
}

void FileWriter::add(Tag tag, Bytes table) {
  chunk_.add({static_cast<uint16_t>(tag), add_fragments(table)});
}

void FileWriter::add_screenshot(FrameNumber frame, Bytes table) {
  add(Tag::Screenshot, table);
  chunk_.add_screenshot_frame(frame);
}

void FileWriter::flush_if_full(bool is_between_records) {
  if (chunk_.size() >= kFullChunk) {
    flush(is_between_records);
    if (earlier_frame_ != 0) {
      add_earlier_frame();
    }
  }
}

void FileWriter::flush(bool is_between_records) {
  const RawChunk chunk = chunk_.finish(std::exchange(starts_clean_, is_between_records), 0, {});
  index_.add(chunk.envelope, end_);
  append(packer_.pack(chunk, Effort::Most));
}

void FileWriter::finish(fb::Ending ending) {
  flush(true);
  index_.write(file_, end_, ending, "", unfinished_);
}

}  // namespace vkreel::trace
