#include "capture_layer/memory_recorder.h"

#include "base/hash.h"

namespace vkreel::layer {
namespace {

auto create_runs(trace::Builder& out, std::span<const Range> ranges) {
  fb::Run* runs = nullptr;
  const auto vector = out.CreateUninitializedVectorOfStructs(ranges.size(), &runs);
  std::ranges::transform(ranges, runs,
                         [](Range range) { return fb::Run(range.begin, range.size()); });
  return vector;
}

}  // namespace

// build(out) returns the record's root. The builder has room for all of it, and so never copies it.
template <typename Build>
void MemoryRecorder::push(trace::Tag tag, size_t run_count, size_t data_bytes, Build build) {
  constexpr size_t kTableBytes = 128;
  if (own_stream_() != nullptr) {
    trace::Builder out(kTableBytes + run_count * sizeof(fb::Run) + data_bytes);
    out.Finish(build(out));
    queue_.push(tag, out);
  }
}

void MemoryRecorder::host_wrote(const MemoryContents& written) {
  size_t size = 0;
  for (const Range range : written.ranges) {
    size += written.bytes(range).size();
  }
  push(trace::Tag::HostWrite, written.ranges.size(), size, [&](trace::Builder& out) {
    uint8_t* next = nullptr;
    const auto data = out.CreateUninitializedVector(size, &next);
    for (const Range range : written.ranges) {
      copy_bytes(written.bytes(range), next);
      next += range.size();
    }
    return fb::CreateHostWrite(out, written.memory, create_runs(out, written.ranges), data);
  });
}

void MemoryRecorder::host_wrote_words(const ChangedWords& written) {
  const size_t size = written.words.size() + written.masks.size_bytes();
  push(trace::Tag::HostWrite, written.ranges.size(), size, [&](trace::Builder& out) {
    const auto data = trace::create_bytes(out, written.words);
    const auto masks = out.CreateVector(written.masks.data(), written.masks.size());
    return fb::CreateHostWrite(out, written.memory, create_runs(out, written.ranges), data, masks);
  });
}

void MemoryRecorder::device_wrote(const MemoryContents& written, uint64_t after_mark) {
  push(trace::Tag::DeviceWrite, written.ranges.size(), 0, [&](trace::Builder& out) {
    uint64_t hash = 0;
    for (const Range range : written.ranges) {
      hash = hash_of(written.bytes(range), hash);
    }
    return fb::CreateDeviceWrite(out, written.memory, create_runs(out, written.ranges), hash,
                                 after_mark);
  });
}

void MemoryRecorder::queue_marked(ObjectId queue, uint64_t mark) {
  push(trace::Tag::QueueMark, 0, 0,
       [&](trace::Builder& out) { return fb::CreateQueueMark(out, mark, queue); });
}

void MemoryRecorder::note(std::string_view imperfection) {
  push(trace::Tag::Note, 0, imperfection.size(),
       [&](trace::Builder& out) { return out.CreateString(imperfection); });
}

void MemoryRecorder::flush() noexcept {
  if (trace::Stream* stream = queue_.is_flushed() ? nullptr : own_stream_()) {
    queue_.flush(*stream);
  }
}

}  // namespace vkreel::layer
