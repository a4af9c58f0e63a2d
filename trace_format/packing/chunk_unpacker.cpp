#include "trace_format/packing/chunk_unpacker.h"

#include "base/text.h"
#include "trace_format/limits.h"
#include "trace_format/packing/filters.h"

namespace vkreel::trace {
namespace {

struct SegmentParts {
  Bytes times;
  Bytes repeats;
  Bytes records;
};

// Appends the segment's literals.
SegmentParts take_parts(ByteReader& in, ByteBuffer& literals) {
  const auto header = in.get<SegmentHeader>();
  const Bytes records = in.take(header.record_bytes);
  const Bytes times = in.take(header.time_bytes);
  const Bytes repeats =
      in.take(std::min<size_t>(header.repeats, in.rest().size()) * sizeof(Repeat));
  for (size_t left = header.literal_bytes; left > 0; left -= std::min(left, kFilterWindow)) {
    const auto filter = in.get<Filter>();
    const Bytes window = in.take(std::min(left, kFilterWindow));
    undo_filter(filter, window, literals.extend(window.size()));
  }
  return {times, repeats, records};
}

}  // namespace

Bytes ChunkUnpacker::unpack(size_t index, ByteBuffer& buffer) {
  if (const std::optional<Bytes>& held = chunks_[index].records) {
    return *held;
  }
  read_payload(index, limits::kChunkBytes, payload_);
  begin_chunk(index, buffer);
  for (ByteReader in(payload_.bytes()); !in.empty();) {
    take_segment(in, buffer);
  }
  if (buffer.size() != chunks_[index].envelope->record_bytes()) {
    throw Error("it unpacks to the wrong size");
  }
  return buffer.bytes();
}

ByteBuffer ChunkUnpacker::salvage(Bytes payload) {
  ByteBuffer records;
  size_t whole = 0;
  try {
    begin_chunk(chunks_.size() - 1, records);
    for (ByteReader in(payload); !in.empty(); whole = records.size()) {
      take_segment(in, records);
    }
  } catch (const Error&) {
    records.truncate(whole);
  }
  return records;
}

void ChunkUnpacker::read_payload(size_t index, size_t limit, ByteBuffer& into) const {
  const Block block(file_, chunks_[index].offset);
  if (block.kind() != BlockKind::Chunk) {
    throw Error("it is not a chunk");
  }
  if (block.header().payload.size > limit) {
    throw Error("it repeats data from a chunk of more than " + size_text(limit));
  }
  block.read_payload(into);
}

void ChunkUnpacker::begin_chunk(size_t index, ByteBuffer& records) {
  const uint32_t size = chunks_[index].envelope->record_bytes();
  if (size > limits::kChunkBytes) {
    throw Error("it claims more than the limit of " + size_text(limits::kChunkBytes));
  }
  // Each command's previous call is a pointer into `records`, so it must not reallocate.
  records.clear();
  records.reserve(size + kCopySlack);
  chunk_ = index;
  used_sources_.clear();
  literals_.clear();
  predecessors_.clear();
  last_tag_ = 0;
  last_buffer_ = 0;
  last_duration_ = 0;
}

void ChunkUnpacker::take_segment(ByteReader& in, ByteBuffer& records) {
  const size_t old_literals = literals_.size();
  const SegmentParts parts = take_parts(in, literals_);
  times_ = ByteReader(parts.times);
  time_shift_ = times_.get<uint8_t>() % 64U;
  repeats_ = ByteReader(parts.repeats);
  next_repeat_.reset();
  new_literals_ = ByteReader(literals_.bytes().subspan(old_literals));
  upload_part_ = {};

  const size_t most = chunks_[chunk_].envelope->record_bytes();
  const auto require_room = [&](size_t size) {
    if (size > most - records.size()) {
      throw Error("it unpacks to the wrong size");
    }
  };
  for (ByteReader packed(parts.records); !packed.empty();) {
    require_room(packed.rest().size());
    if (const size_t copied =
            copy_short_calls<false>(packed, SIZE_MAX, records.extend(0), last_buffer_)) {
      records.extend(copied);
      last_tag_ = 0;
      continue;
    }
    const auto header = packed.get<RecordHeader>();
    require_room(sizeof header + header.size);
    std::byte* body = records.extend(sizeof header + header.size) + sizeof header;
    api::store(body - sizeof header, header);
    if (const Record record{header.tag, {}}; record.is_full_call()) {
      if (header.size < sizeof(CallHeader)) {
        throw Error("a call has no header");
      }
      take_full_call(record.command(), packed.take(header.size - sizeof(CallTimes)), body);
    } else if (is_upload(header.tag, last_tag_)) {
      take_upload({body, header.size});
    } else {
      copy_bytes(packed.take(header.size), body);
    }
    last_tag_ = header.tag;
  }
}

void ChunkUnpacker::take_full_call(uint16_t command, Bytes packed, std::byte* target) {
  const uint64_t gap = static_cast<uint64_t>(times_.get_signed()) << time_shift_;
  const uint64_t duration = static_cast<uint64_t>(times_.get_signed()) << time_shift_;
  api::store(target, CallTimes{gap + std::exchange(last_duration_, duration), duration});
  target += sizeof(CallTimes);
  combine_words<false>(packed, predecessors_.exchange(command, {target, packed.size()}), target);
}

void ChunkUnpacker::take_upload(std::span<std::byte> target) {
  while (!target.empty()) {
    while (upload_part_.empty()) {
      upload_part_ = next_upload_part();
    }
    const size_t size = std::min(target.size(), upload_part_.size());
    std::memcpy(target.data(), upload_part_.data(), size);
    target = target.subspan(size);
    upload_part_ = upload_part_.subspan(size);
  }
}

// Literals and repeats take turns, and literals end the segment.
Bytes ChunkUnpacker::next_upload_part() {
  if (const std::optional<Repeat> repeat = std::exchange(next_repeat_, std::nullopt)) {
    if (repeat->chunks_back > chunk_) {
      throw Error("it repeats data from before the first chunk");
    }
    ByteReader source(literals_of(chunk_ - repeat->chunks_back));
    source.take(repeat->offset);
    return source.take(repeat->size);
  }
  if (repeats_.empty()) {
    return new_literals_.take(std::max<size_t>(new_literals_.rest().size(), 1));
  }
  next_repeat_ = repeats_.get<Repeat>();
  return new_literals_.take(next_repeat_->literals_before);
}

Bytes ChunkUnpacker::literals_of(size_t chunk) {
  if (chunk == chunk_) {
    return literals_.bytes();
  }
  if (std::ranges::find(used_sources_, chunk) == used_sources_.end()) {
    used_sources_.push_back(chunk);
    if (used_sources_.size() > limits::kChunkSources) {
      throw Error("it repeats data from too many chunks");
    }
  }
  if (const auto known = std::ranges::find(sources_, chunk, &Source::chunk);
      known != sources_.end()) {
    sources_.splice(sources_.begin(), sources_, known);
    return known->literals.bytes();
  }
  ByteBuffer literals;
  if (sources_.size() == limits::kChunkSources) {
    literals = std::move(sources_.back().literals);
    literals.clear();
    sources_.pop_back();
  }
  read_payload(chunk, limits::kSourceBytes, source_payload_);
  for (ByteReader in(source_payload_.bytes()); !in.empty();) {
    take_parts(in, literals);
  }
  return sources_.emplace_front(Source{chunk, std::move(literals)}).literals.bytes();
}

}  // namespace vkreel::trace
