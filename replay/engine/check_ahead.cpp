#include "replay/engine/check_ahead.h"

#include "trace_format/container/unpack_ahead.h"

namespace vkreel::replay {
namespace {

// A verdict is encoded as the call's number, this header, and those of its lists that are not
// empty.
struct VerdictHeader {
  uint32_t new_findings = 0;
  bool is_unsafe = false;
  bool is_named_by_open_recording = false;
  bool allocators_differ = false;
  uint8_t lists = 0;  // A bit for each list that follows.

  bool operator==(const VerdictHeader&) const = default;
};

template <typename List>
void put_list(ByteBuffer& out, const List& list) {
  const Bytes bytes = std::as_bytes(std::span(list));
  out.put(static_cast<uint32_t>(list.size()));
  copy_short(out.extend(bytes.size()), bytes.data(), bytes.size());
}

template <typename Item>
void take_list(ByteReader& in, std::vector<Item>& list) {
  list.resize(in.get<uint32_t>());
  const Bytes bytes = in.take(list.size() * sizeof(Item));
  copy_short(list.data(), bytes.data(), bytes.size());
}

[[gnu::always_inline]] inline void for_each_list(auto& outcome, auto& unsignalled_fences,
                                                 auto visit) {
  visit(outcome.destroyed, 1U);
  visit(outcome.reset, 1U << 1U);
  visit(outcome.submitted, 1U << 2U);
  visit(outcome.pending_batches, 1U << 3U);
  visit(outcome.invalid_handles, 1U << 4U);
  visit(outcome.finished, 1U << 5U);
  visit(unsignalled_fences, 1U << 6U);
}

}  // namespace

CheckAhead::CheckAhead(const trace::Trace& trace, lifetime::FindingLog::Filter keep)
    : checker_(trace, std::move(keep)), chunks_([this, &trace] { check(trace); }) {}

void CheckAhead::check(const trace::Trace& trace) {
  trace::UnpackAhead unpacker(trace);
  CheckedChunk* chunk = nullptr;
  trace::Reader reader(trace, [&](size_t /*index*/) {
    chunk = chunks_.next_to_fill();
    if (chunk == nullptr) {
      throw Error("the replay has ended");
    }
    chunk->verdicts.clear();
    chunk->findings.clear();
    try {
      return chunk->records = unpacker.next(chunk->buffer);
    } catch (const Error&) {
      chunk->failure = std::current_exception();
      throw;
    }
  });
  checker_.observe_all(reader, [&](const auto&... seen) { write_verdict(*chunk, seen...); });
}

void CheckAhead::write_verdict(CheckedChunk& chunk, const trace::Call& call,
                               const codec::Decoded* arguments,
                               const lifetime::CallOutcome& outcome) {
  std::vector<ObjectId> unsignalled_fences;
  if (call.command == api::Command::vkWaitForFences ||
      call.command == api::Command::vkGetFenceStatus) {
    for (const codec::HandleUse& use : arguments->handles) {
      if (use.type == api::HandleType::VkFence && !checker_.progress().will_signal(use.id)) {
        unsignalled_fences.push_back(use.id);
      }
    }
  }
  VerdictHeader header{static_cast<uint32_t>(outcome.new_findings.size()), outcome.is_unsafe,
                       outcome.is_named_by_open_recording, outcome.allocators_differ};
  for_each_list(outcome, unsignalled_fences,
                [&](const auto& list, unsigned bit) { header.lists |= list.empty() ? 0 : bit; });
  if (header == VerdictHeader{}) {
    return;
  }
  ByteBuffer& out = chunk.verdicts;
  out.put(call.number);
  out.put(header);
  for_each_list(outcome, unsignalled_fences, [&](const auto& list, unsigned /*bit*/) {
    if (!list.empty()) {
      put_list(out, list);
    }
  });
  for (const size_t index : outcome.new_findings) {
    chunk.findings.push_back(checker_.findings()[index]);
  }
}

Bytes CheckAhead::next_chunk() {
  const CheckedChunk* chunk = chunks_.next_to_use();
  if (chunk == nullptr) {
    throw Error("it follows damage");
  }
  if (chunk->failure) {
    std::rethrow_exception(chunk->failure);
  }
  verdicts_ = ByteReader(chunk->verdicts.bytes());
  later_findings_ = chunk->findings;
  peek();
  return chunk->records;
}

void CheckAhead::peek() { next_call_ = verdicts_.empty() ? 0 : verdicts_.get<CallNumber>(); }

bool CheckAhead::take_verdict(CallNumber call) {
  has_verdict_ = call == next_call_;
  const auto header = has_verdict_ ? verdicts_.get<VerdictHeader>() : VerdictHeader{};
  const auto take = [&](auto& list, unsigned bit) {
    (header.lists & bit) != 0 ? take_list(verdicts_, list) : list.clear();
  };
  outcome_.is_unsafe = header.is_unsafe;
  outcome_.is_named_by_open_recording = header.is_named_by_open_recording;
  outcome_.allocators_differ = header.allocators_differ;
  for_each_list(outcome_, unsignalled_fences_, take);
  new_findings_ = later_findings_.first(header.new_findings);
  later_findings_ = later_findings_.subspan(header.new_findings);
  finding_count_ += header.new_findings;
  if (has_verdict_) {
    peek();
  }
  return has_verdict_;
}

std::span<const lifetime::Finding> CheckAhead::findings() {
  chunks_.stop();
  return std::span(checker_.findings()).first(finding_count_);
}

}  // namespace vkreel::replay
