// Records that are made under a lock, and written to the trace after that lock is released.
//
// Writing waits while the spool is full, so it must not happen under a lock that a submit needs.
// But a thread that sees the effect of a record (memory that was already compared, a stack that
// already has an id) must not get ahead of that record in the trace. So whoever takes such a lock
// calls flush() afterwards, which also writes the records that other threads have queued.
#pragma once

#include <atomic>
#include <deque>
#include <mutex>

#include "trace_format/container/stream.h"

namespace vkreel::layer {

class RecordQueue {
 public:
  // Takes the builder's finished buffer, whose root is a string for a Note. Never waits for the
  // trace.
  void push(trace::Tag tag, trace::Builder& finished);

  // Returns when every record pushed before the call is in the trace, in the order of the pushes.
  // A thread waits for spool space without holding a lock, so it delays no other. The exception is
  // a record larger than a spool page, for which any other thread would have to wait too.
  void flush(trace::Stream& stream);

  bool is_flushed() const { return written_ >= pushed_; }

 private:
  struct Record {
    trace::Tag tag;
    flatbuffers::DetachedBuffer buffer;
  };

  std::mutex records_mutex_;
  std::deque<Record> records_;
  std::mutex write_mutex_;  // Held while the first record is written and removed.
  std::atomic<uint64_t> pushed_{0};
  std::atomic<uint64_t> written_{0};
};

}  // namespace vkreel::layer
