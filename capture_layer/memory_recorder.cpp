#include "capture_layer/memory_recorder.h"

#include "base/hash.h"

namespace vkreel::layer {
namespace {

// A builder that has room for the whole record never copies it to grow.
trace::Builder builder_for(std::span<const Range> ranges, size_t data_bytes) {
  constexpr size_t kTableBytes = 128;
  return trace::Builder(kTableBytes + ranges.size() * sizeof(fb::Run) + data_bytes);
}

auto create_runs(trace::Builder& out, std::span<const Range> ranges) {
  fb::Run* runs = nullptr;
  const auto vector = out.CreateUninitializedVectorOfStructs(ranges.size(), &runs);
  std::ranges::transform(ranges, runs,
                         [](Range range) { return fb::Run(range.begin, range.size()); });
  return vector;
}

}  // namespace

void MemoryRecorder::host_wrote(const MemoryContents& written) {
  size_t size = 0;
  for (const Range range : written.ranges) {
    size += written.bytes(range).size();
  }
  trace::Builder out = builder_for(written.ranges, size);
  uint8_t* next = nullptr;
  const auto data = out.CreateUninitializedVector(size, &next);
  for (const Range range : written.ranges) {
    const Bytes bytes = written.bytes(range);
    std::memcpy(next, bytes.data(), bytes.size());
    next += bytes.size();
  }
  out.Finish(fb::CreateHostWrite(out, written.memory, create_runs(out, written.ranges), data));
  queue_.push(trace::Tag::HostWrite, out);
}

void MemoryRecorder::host_wrote_words(const ChangedWords& written) {
  trace::Builder out =
      builder_for(written.ranges, written.words.size() + written.masks.size_bytes());
  const auto data = trace::create_bytes(out, written.words);
  const auto masks = out.CreateVector(written.masks.data(), written.masks.size());
  out.Finish(
      fb::CreateHostWrite(out, written.memory, create_runs(out, written.ranges), data, masks));
  queue_.push(trace::Tag::HostWrite, out);
}

void MemoryRecorder::device_wrote(const MemoryContents& written, uint64_t after_mark) {
  uint64_t hash = 0;
  for (const Range range : written.ranges) {
    hash = hash_of(written.bytes(range), hash);
  }
  trace::Builder out = builder_for(written.ranges, 0);
  out.Finish(fb::CreateDeviceWrite(out, written.memory, create_runs(out, written.ranges), hash,
                                   after_mark));
  queue_.push(trace::Tag::DeviceWrite, out);
}

void MemoryRecorder::queue_marked(ObjectId queue, uint64_t mark) {
  trace::Builder out;
  out.Finish(fb::CreateQueueMark(out, mark, queue));
  queue_.push(trace::Tag::QueueMark, out);
}

void MemoryRecorder::flush() noexcept {
  for (const std::string& imperfection : std::exchange(notes_, {})) {
    stream_.write_note(imperfection);
  }
  queue_.flush(stream_);
}

}  // namespace vkreel::layer
