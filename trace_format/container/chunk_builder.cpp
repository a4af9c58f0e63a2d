#include "trace_format/container/chunk_builder.h"

#include "trace_format/api/access.h"

namespace vkreel::trace {

ChunkBuilder::ChunkBuilder(const fb::Chunk* previous) : command_counts_(kFullCall) {
  if (previous != nullptr) {
    calls_before_ = previous->calls_before() + previous->calls();
    frames_before_ = previous->frames_before() + previous->frames();
    end_time_ = previous->end_time();
  }
}

void ChunkBuilder::switch_to(ThreadId thread) { wanted_thread_ = thread; }

void ChunkBuilder::name_thread() {
  if (written_thread_ != wanted_thread_) {
    written_thread_ = wanted_thread_;
    records_.put(RecordHeader{static_cast<uint16_t>(Tag::Thread), sizeof(ThreadId)});
    records_.put(written_thread_);
  }
}

void ChunkBuilder::add(const Record& record) {
  name_thread();
  records_.put(RecordHeader{record.tag, static_cast<uint16_t>(record.body.size())});
  records_.append(record.body);
}

CallNumber ChunkBuilder::add_call(const Record& record) {
  if (record.is_full_call() && record.body.size() < sizeof(CallHeader)) {
    throw Error("a call has no header");
  }
  add(record);
  ++command_counts_[record.command()];
  const CallNumber number = calls_before_ + ++calls_;
  if (record.is_full_call()) {
    rebase_header(records_.size() - record.body.size(), number);
  }
  return number;
}

uint32_t ChunkBuilder::add_short_calls(ByteReader& in, size_t room) {
  size_t count = 0;
  const Bytes calls = take_short_calls(
      in, room, [&count, counts = command_counts_.data()](size_t /*offset*/, RecordHeader header) {
        ++counts[header.tag];
        ++count;
      });
  if (count > 0) {
    name_thread();
    records_.append(calls);
  }
  calls_ += static_cast<uint32_t>(count);
  return static_cast<uint32_t>(count);
}

void ChunkBuilder::rebase_header(size_t offset, CallNumber number) {
  auto header = api::load<CallHeader>(records_.data() + offset);
  if ((header.flags & CallHeader::kEndsFrame) != 0) {
    ++frames_;
  }
  if ((header.flags & CallHeader::kReturned) == 0) {
    open_calls_.push_back({number, offset, header.begin});
  }
  if ((header.flags & CallHeader::kTimed) != 0) {
    end_time_ = std::max(end_time_, header.begin + header.duration);
    header.begin -= std::exchange(previous_begin_, header.begin);
    api::store(records_.data() + offset, header);
  }
}

void ChunkBuilder::add_return(CallNumber call, Bytes body) {
  ByteReader in(body);
  const auto outcome = in.get<ReturnHeader>();
  const auto open = std::ranges::lower_bound(open_calls_, call, {}, &OpenCall::call);
  if (open == open_calls_.end() || open->call != call || !in.empty()) {
    const auto* arguments = reinterpret_cast<const uint8_t*>(in.rest().data());
    late_returns_.push_back({call, outcome, {arguments, arguments + in.rest().size()}});
    return;
  }
  std::byte* location = records_.data() + open->header_offset;
  auto header = api::load<CallHeader>(location);
  header.duration = outcome.duration;
  header.result = outcome.result;
  header.flags |= CallHeader::kReturned;
  api::store(location, header);
  end_time_ = std::max(end_time_, open->begin + outcome.duration);
  open_calls_.erase(open);
}

RawChunk ChunkBuilder::finish(bool starts_clean, uint64_t next_sequence,
                              const std::vector<fb::Cursor>& cursors) {
  Builder& out = envelope_;
  out.Clear();
  std::vector<fb::CommandCount> counts;
  for (uint32_t command = 0; command < command_counts_.size(); ++command) {
    if (const uint32_t count = std::exchange(command_counts_[command], 0); count != 0) {
      counts.emplace_back(command, count);
    }
  }
  std::vector<flatbuffers::Offset<fb::Note>> notes;
  notes.reserve(notes_.size());
  for (const auto& [name, count] : notes_) {
    notes.push_back(fb::CreateNote(out, out.CreateString(name), count));
  }
  std::vector<flatbuffers::Offset<fb::LateReturn>> returns;
  returns.reserve(late_returns_.size());
  for (const auto& [call, outcome, arguments] : late_returns_) {
    returns.push_back(
        fb::CreateLateReturnDirect(out, call, outcome.duration, outcome.result, &arguments));
  }
  const auto* fact_bytes = reinterpret_cast<const uint8_t*>(facts_.data());
  const std::vector<uint8_t> facts(fact_bytes, fact_bytes + facts_.size());
  const RawChunk chunk{
      trace::finish(out, fb::CreateChunkDirect(out, calls_before_, calls_, frames_before_, frames_,
                                               starts_clean, end_time_, &counts, &screenshots_,
                                               &notes, &returns, &facts, next_sequence, &cursors,
                                               static_cast<uint32_t>(records_.size()))),
      records_.bytes()};

  calls_before_ += std::exchange(calls_, 0);
  frames_before_ += std::exchange(frames_, 0);
  previous_begin_ = 0;
  written_thread_ = 0;
  records_.clear();
  facts_.clear();
  screenshots_.clear();
  notes_.clear();
  open_calls_.clear();
  late_returns_.clear();
  return chunk;
}

}  // namespace vkreel::trace
