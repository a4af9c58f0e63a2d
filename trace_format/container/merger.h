// Merges the threads' records in a spool into chunks, in the one global order. The same code
// serves the live writer and the recovery of a killed process's spool, which is not trusted.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <set>

#include "trace_format/container/chunk_builder.h"
#include "trace_format/container/spool.h"

namespace vkreel::trace {

class Merger {
 public:
  // A sink must store the chunk before it returns, because the chunk's spool pages are then reused.
  using Sink = std::function<void(const RawChunk&)>;

  // Continues after the chunks whose envelopes are given.
  Merger(Spool spool, std::span<const fb::Chunk* const> written, Sink sink);

  // Takes what has been published. `counter` must have been read before this call, so that
  // everything that happened before those ordered records is visible too.
  void merge_live(uint64_t counter) { merge(counter, false); }

  // Merges a spool that has no writers left. Adds the calls that never returned, and lists them.
  std::vector<fb::Unfinished> merge_remains();

  // Ends the current chunk, if anything has been taken since the last.
  void flush();

  // Pages that the next flush will free.
  size_t spent_pages() const { return spent_.size(); }

 private:
  struct Page {
    size_t index;
    uint32_t used;
    bool closed;
  };
  struct Thread {
    uint32_t ordinal = 0;
    uint32_t offset = 0;
    bool in_fragments = false;
    bool moved = false;
    uint64_t calls = 0;
    CallNumber last_call = 0;
    std::deque<Page> pages;
  };

  std::set<ThreadId> living_threads() const;
  void find_pages();
  void merge(uint64_t counter, bool skip_gaps);
  std::optional<uint64_t> take_run(ThreadId id, Thread& thread);
  void take_record(Thread& thread, const Record& record);
  fb::Unfinished add_unfinished(const ThreadSlot& slot);
  bool any_in_fragments() const;

  Spool spool_;
  Sink sink_;
  ChunkBuilder chunk_;
  std::map<ThreadId, Thread> threads_;
  std::vector<size_t> spent_;
  uint64_t next_sequence_ = 0;
  bool starts_clean_ = true;
};

}  // namespace vkreel::trace
