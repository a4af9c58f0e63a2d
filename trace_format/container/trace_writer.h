// Writes a trace while a program runs. Threads append to the spool through their own Stream; a
// background thread merges and compresses. When the spool is full, writers wait: nothing is
// dropped and memory stays bounded.
//
// The spool is a mapping of the file. Where the file cannot be mapped it is ordinary memory, and
// each stream writes its records through to the same place in the file before their call returns.
#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "trace_format/container/merger.h"
#include "trace_format/limits.h"
#include "trace_format/packing/time_budget.h"

namespace vkreel::trace {

struct ProgramInfo {
  std::string program;
  std::vector<std::string> arguments;
  uint64_t start_time = 0;
  uint64_t launch = 0;
};

// Returns the table of command names for a trace's header.
std::string command_names();

class TraceWriter {
 public:
  // Called once, on any thread, if recording has to stop.
  using FailureHandler = std::function<void(const std::string& reason)>;

  static constexpr SpoolSize kDefaultSpool{limits::kThreads, 768};

  // `file` is empty and open for reading and writing. Throws Error if no trace can be begun.
  TraceWriter(File file, const ProgramInfo& program, FailureHandler on_failure,
              SpoolSize size = kDefaultSpool);
  TraceWriter(const TraceWriter&) = delete;
  TraceWriter& operator=(const TraceWriter&) = delete;

  // Without finish(), leaves the file as a killed process would. No Stream may remain.
  ~TraceWriter();

  // Completes the file. Other threads may still be writing; what they add from now on is lost.
  // If it cannot be sealed it stays as a killed process would leave it, and the cause is returned.
  std::optional<std::string> finish();

  // Keeps what has been recorded, and discards all that follows.
  void stop(const std::string& reason);
  bool stopped() const { return stopped_.load(std::memory_order_acquire); }

  // In a forked child: lets go of the parent's file. The writer must not be destroyed afterwards.
  void disown();

 private:
  friend class Stream;

  // The bytes that the file is to hold for this address in the spool.
  struct SpoolWrite {
    const void* address;
    Bytes bytes;
  };

  void write_header(const ProgramInfo& program);
  void map_spool(SpoolSize size);
  void map_file(size_t size);
  void write_through(std::initializer_list<SpoolWrite> writes);
  void detach_spool();
  bool owns_descriptor() const;
  void keep_file_open();
  void append(Bytes block);
  void write_chunk(const RawChunk& chunk);
  void prepare_pages();
  void run();
  void join();
  void end_thread();
  void add_stream();
  void remove_stream();
  void wake();

  ThreadSlot* claim_slot(ThreadId thread);

  // Waits for a free page. Returns none once recording has ended.
  std::optional<size_t> claim_page(ThreadId thread, uint32_t ordinal);

  std::mutex file_mutex_;
  File file_;
  struct stat identity_;
  FailureHandler on_failure_;
  ChunkPacker packer_;
  TimeBudget budget_;
  uint64_t end_ = 0;
  std::span<std::byte> mapping_;
  std::atomic<bool> writes_through_{false};
  Spool spool_;
  size_t prepared_pages_ = 0;
  std::unique_ptr<Merger> merger_;

  std::mutex thread_mutex_;
  std::thread thread_;
  size_t streams_ = 0;

  std::atomic<bool> stopping_{false};
  std::atomic<bool> ending_{false};
  std::atomic<bool> pausing_{false};
  std::atomic<bool> starved_{false};
  std::atomic<ThreadId> threads_{0};
  std::atomic<uint32_t> pages_claimed_{0};
  std::atomic<uint32_t> wake_ups_{0};
  std::atomic<uint32_t> releases_{0};

  // Every call reads these, so they have a cache line that the writer thread does not dirty.
  alignas(64) std::atomic<uint64_t> sequence_{0};
  std::atomic<bool> stopped_{false};
};

}  // namespace vkreel::trace
