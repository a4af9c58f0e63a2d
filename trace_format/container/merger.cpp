#include "trace_format/container/merger.h"

#include <limits>
#include <queue>

#include "trace_format/limits.h"

namespace vkreel::trace {
namespace {

// Long enough for zstd to match a frame against the previous one, and short enough for seeking.
constexpr size_t kChunkTarget = 4 * limits::kMiB;
constexpr size_t kOrderRecordBytes = sizeof(RecordHeader) + sizeof(uint64_t);

}  // namespace

Merger::Merger(Spool spool, std::span<const fb::Chunk* const> written, Sink sink)
    : spool_(spool), sink_(std::move(sink)), chunk_(written.empty() ? nullptr : written.back()) {
  std::set<ThreadId> present = living_threads();
  for (const PageState& page : spool_.pages()) {
    present.insert(page.thread);
  }
  for (const fb::Chunk* chunk : written) {
    next_sequence_ = chunk->next_sequence();
    for (const fb::Cursor& cursor : view(chunk->cursors())) {
      if (!present.contains(cursor.thread())) {
        continue;
      }
      Thread& thread = threads_[cursor.thread()];
      thread.ordinal = cursor.page();
      thread.offset = cursor.offset();
      thread.in_fragments = cursor.in_fragments();
      thread.calls = cursor.calls();
      thread.last_call = cursor.last_call();
    }
  }
  starts_clean_ = !any_in_fragments();
}

bool Merger::any_in_fragments() const {
  return std::ranges::any_of(threads_, [](const auto& each) { return each.second.in_fragments; });
}

std::set<ThreadId> Merger::living_threads() const {
  std::set<ThreadId> living;
  for (const ThreadSlot& slot : spool_.slots()) {
    living.insert(load_acquire(slot.thread));
  }
  return living;
}

void Merger::find_pages() {
  // Read before the pages, so a thread that is missing here has already published all its pages.
  const std::set<ThreadId> living = living_threads();
  const std::span<PageState> states = spool_.pages();
  std::map<std::pair<ThreadId, uint32_t>, size_t> owned;
  for (size_t index = 0; index < states.size(); ++index) {
    const ThreadId thread = load_acquire(states[index].thread);
    if (thread != 0 && thread != PageState::kClaimed) {
      owned.emplace(std::pair(thread, states[index].ordinal), index);
    }
  }
  for (const auto& [key, index] : owned) {
    threads_[key.first].pages.clear();
  }
  for (const auto& [key, index] : owned) {
    Thread& thread = threads_[key.first];
    if (key.second == thread.ordinal + thread.pages.size()) {
      const uint32_t used = load_acquire(states[index].used);
      thread.pages.push_back({index, used & ~PageState::kClosed, (used & PageState::kClosed) != 0});
    }
  }
  std::erase_if(threads_, [&](const auto& entry) {
    return !living.contains(entry.first) && entry.second.pages.empty() && !entry.second.moved;
  });
}

void Merger::merge(uint64_t counter, bool skip_gaps) {
  find_pages();
  using Head = std::pair<uint64_t, ThreadId>;
  std::priority_queue<Head, std::vector<Head>, std::greater<>> heads;
  for (auto& [id, thread] : threads_) {
    if (const auto key = take_run(id, thread)) {
      heads.emplace(*key, id);
    }
  }
  // A gap in the sequence means that a thread has taken a number but not yet published its record.
  const auto is_due = [&](uint64_t key) {
    return key <= unordered_key(counter) && (key / 2 <= next_sequence_ || skip_gaps);
  };
  while (!heads.empty() && is_due(heads.top().first)) {
    const auto [key, id] = heads.top();
    heads.pop();
    Thread& thread = threads_[id];
    // The next sequence number mostly belongs to the same thread.
    std::optional next = key;
    do {
      next_sequence_ = *next == ordered_key(*next / 2) ? *next / 2 + 1 : next_sequence_;
      thread.offset += kOrderRecordBytes;
      next = take_run(id, thread);
    } while (next && is_due(*next) && (heads.empty() || *next < heads.top().first));
    if (next) {
      heads.emplace(*next, id);
    }
  }
}

// Takes records up to the thread's next ordered one, and returns that record's position.
std::optional<uint64_t> Merger::take_run(ThreadId id, Thread& thread) {
  chunk_.switch_to(id);
  while (!thread.pages.empty()) {
    const Page page = thread.pages.front();
    if (page.used > kPageBytes || thread.offset > page.used) {
      throw Error("a page's length is impossible");
    }
    ByteReader in(Bytes(spool_.page_data(page.index), page.used).subspan(thread.offset));
    while (!in.empty()) {
      if (const uint32_t calls = chunk_.add_short_calls(in, kChunkTarget - chunk_.size())) {
        thread.in_fragments = false;
        thread.calls += calls;
        thread.last_call = chunk_.last_call();
      } else if (const Record record = trace::take_record(in); record.is(Tag::Order)) {
        return ByteReader(record.body).get<uint64_t>();
      } else {
        take_record(thread, record);
      }
      thread.offset = page.used - static_cast<uint32_t>(in.rest().size());
      thread.moved = true;
      if (chunk_.size() >= kChunkTarget) {
        flush();
      }
    }
    if (!page.closed) {
      break;
    }
    spent_.push_back(page.index);
    thread.pages.pop_front();
    ++thread.ordinal;
    thread.offset = 0;
    thread.moved = true;
  }
  return std::nullopt;
}

void Merger::take_record(Thread& thread, const Record& record) {
  thread.in_fragments = record.is(Tag::Fragment);
  if (record.is_call()) {
    thread.last_call = chunk_.add_call(record);
    ++thread.calls;
  } else if (record.is(Tag::Return)) {
    chunk_.add_return(thread.last_call, record.body);
  } else if (record.is(Tag::Fact)) {
    chunk_.add_fact(record.body);
  } else if (record.is(Tag::Note)) {
    chunk_.add_note(as_text(record.body));
  } else if (record.is(Tag::ScreenshotFrame)) {
    chunk_.add_screenshot_frame(ByteReader(record.body).get<FrameNumber>());
  } else {
    chunk_.add(record);
  }
}

std::vector<fb::Unfinished> Merger::merge_remains() {
  const uint64_t stopped_after = spool_.state().stopped_after;
  merge(stopped_after != 0 ? stopped_after - 1 : std::numeric_limits<uint64_t>::max() / 2, true);
  std::vector<fb::Unfinished> unfinished;
  for (const ThreadSlot& slot : spool_.slots()) {
    if (slot.call != 0 && stopped_after == 0) {
      unfinished.push_back(add_unfinished(slot));
    }
  }
  return unfinished;
}

fb::Unfinished Merger::add_unfinished(const ThreadSlot& slot) {
  const auto command = static_cast<uint16_t>((slot.call - 1) % kFullCall);
  Thread& thread = threads_[slot.thread];
  const bool has_record = thread.calls > slot.call >> ThreadSlot::kCommandBits;
  if (!has_record) {
    const bool has_arguments = slot.argument_size != 0 &&
                               slot.argument_size <= slot.arguments.size() && !thread.in_fragments;
    ByteBuffer body;
    body.put(CallHeader{.begin = slot.begin,
                        .flags = (slot.begin != 0 ? CallHeader::kTimed : 0) |
                                 (has_arguments ? 0 : CallHeader::kNoArguments)});
    body.append(std::span(slot.arguments).first(has_arguments ? slot.argument_size : 0));
    chunk_.switch_to(slot.thread);
    take_record(thread, {static_cast<uint16_t>(kFullCall + command), body.bytes()});
    thread.moved = true;
  }
  return {thread.last_call, slot.thread, command};
}

void Merger::flush() {
  std::vector<fb::Cursor> cursors;
  for (auto& [id, thread] : threads_) {
    if (std::exchange(thread.moved, false)) {
      cursors.emplace_back(id, thread.ordinal, thread.offset, thread.in_fragments, thread.calls,
                           thread.last_call);
    }
  }
  if (cursors.empty()) {
    return;
  }
  sink_(chunk_.finish(starts_clean_, next_sequence_, cursors));
  starts_clean_ = !any_in_fragments();
  SpoolState& state = spool_.state();
  store_release(state.chunks_written, state.chunks_written + 1);
  for (const size_t index : spent_) {
    store_release(spool_.pages()[index].thread, 0);
  }
  spent_.clear();
}

}  // namespace vkreel::trace
