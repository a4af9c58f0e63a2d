#include "trace_format/packing/chunk_packer.h"

namespace vkreel::trace {
namespace {

// A truncated file keeps its whole segments. A small trace is a single chunk, so the first chunk
// starts with small segments.
constexpr size_t kFirstSegment = size_t{4} << 10;
constexpr size_t kLargestSegment = size_t{1} << 20;

// A shorter part is not worth a zstd block with entropy tables of its own.
constexpr size_t kShortestPart = 512;

constexpr size_t kFilterSample = size_t{16} << 10;

}  // namespace

Bytes ChunkPacker::pack(const RawChunk& chunk, Effort effort) {
  constexpr std::array kLevels{-1, 3, 6};
  const Bytes payload = rearrange(chunk.records, effort);
  return block_.pack(BlockKind::Chunk, chunk.envelope, payload,
                     {kLevels[static_cast<size_t>(effort)], part_ends_});
}

Bytes ChunkPacker::rearrange(Bytes records, Effort effort) {
  size_t size = next_chunk_ == 0 ? kFirstSegment : kLargestSegment;
  finder_.begin_chunk(next_chunk_++);
  predecessors_.clear();
  last_tag_ = 0;
  last_buffer_ = 0;
  last_duration_ = 0;
  payload_.clear();
  part_ends_.clear();
  for (ByteReader in(records); !in.empty(); size = std::min(2 * size, kLargestSegment)) {
    const size_t start = payload_.size();
    payload_.extend(sizeof(SegmentHeader));
    take_segment(in, size);
    end_segment(start, effort);
  }
  return payload_.bytes();
}

void ChunkPacker::take_segment(ByteReader& in, size_t size) {
  times_.clear();
  uploads_.clear();
  const size_t left = in.rest().size() - std::min(size, in.rest().size());
  payload_.make_room(in.rest().size() + kCopySlack);
  while (in.rest().size() > left) {
    if (const size_t copied =
            copy_short_calls<true>(in, in.rest().size() - left, payload_.extend(0), last_buffer_)) {
      payload_.extend(copied);
      last_tag_ = 0;
      continue;
    }
    const Record record = take_record(in);
    payload_.put(RecordHeader{record.tag, static_cast<uint16_t>(record.body.size())});
    if (record.is_full_call()) {
      take_full_call(record);
    } else {
      (is_upload(record.tag, last_tag_) ? uploads_ : payload_).append(record.body);
    }
    last_tag_ = record.tag;
  }
}

void ChunkPacker::take_full_call(const Record& record) {
  ByteReader in(record.body);
  const auto times = in.get<CallTimes>();
  times_.push_back(times.begin - std::exchange(last_duration_, times.duration));
  times_.push_back(times.duration);
  combine_words<true>(in.rest(), predecessors_.exchange(record.command(), in.rest()),
                      payload_.extend(in.rest().size()));
}

void ChunkPacker::end_segment(size_t start, Effort effort) {
  repeats_.clear();
  literals_.clear();
  finder_.split(uploads_.bytes(), repeats_, literals_);

  const size_t records_end = payload_.size();
  end_part(kShortestPart);
  write_times();
  api::store(payload_.data() + start,
             SegmentHeader{static_cast<uint32_t>(records_end - start - sizeof(SegmentHeader)),
                           static_cast<uint32_t>(payload_.size() - records_end),
                           static_cast<uint32_t>(repeats_.size()),
                           static_cast<uint32_t>(literals_.size())});
  end_part(kShortestPart);
  payload_.append(std::as_bytes(std::span(repeats_)));
  for (ByteReader in(literals_.bytes()); !in.empty();) {
    write_literals(in.take(std::min(kFilterWindow, in.rest().size())), effort);
  }
  end_part(1);
}

// Calls of two threads can overlap, so a relative time may be negative.
void ChunkPacker::write_times() {
  uint64_t all = uint64_t{1} << 63U;
  for (const uint64_t time : times_) {
    all |= time;
  }
  const auto shift = static_cast<uint8_t>(std::countr_zero(all));
  payload_.put(shift);
  for (const uint64_t time : times_) {
    payload_.put_signed(static_cast<int64_t>(time) >> shift);
  }
}

void ChunkPacker::write_literals(Bytes window, Effort effort) {
  const Filter filter = effort != Effort::Least ? choose_filter(window) : Filter::None;
  payload_.put(filter);
  const size_t start = payload_.size();
  apply_filter(filter, window, payload_.extend(window.size()));
  for (size_t plane = 1; filter != Filter::None && plane < 4; ++plane) {
    part_ends_.push_back(start + window.size() / 4 * plane);
  }
  end_part(kShortestPart);
}

// The trial on a sample cannot see the long matches that a filter breaks, so a filter must win
// clearly.
Filter ChunkPacker::choose_filter(Bytes window) {
  if (window.size() < 2 * kFilterSample) {
    return Filter::None;
  }
  const Bytes sample = window.subspan((window.size() - kFilterSample) / 8 * 4, kFilterSample);
  Filter best = Filter::None;
  size_t least = block_.quick_size_of(sample) * 9 / 10;
  for (const Filter filter : {Filter::Planes, Filter::Gradients}) {
    sample_.clear();
    apply_filter(filter, sample, sample_.extend(sample.size()));
    if (const size_t size = block_.quick_size_of(sample_.bytes()); size < least) {
      least = size;
      best = filter;
    }
  }
  return best;
}

void ChunkPacker::end_part(size_t shortest) {
  if (payload_.size() - (part_ends_.empty() ? 0 : part_ends_.back()) >= shortest) {
    part_ends_.push_back(payload_.size());
  }
}

}  // namespace vkreel::trace
