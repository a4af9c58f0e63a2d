// Turns what the memory tracker reports into records of the trace. Each thread has its own, and all
// share one queue.
#pragma once

#include <string>
#include <vector>

#include "capture_layer/memory/memory_listener.h"
#include "capture_layer/record_queue.h"

namespace vkreel::layer {

class MemoryRecorder : public MemoryListener {
 public:
  MemoryRecorder(RecordQueue& queue, trace::Stream& stream) : queue_(queue), stream_(stream) {}

  void host_wrote(const MemoryContents& written) override;
  void host_wrote_words(const ChangedWords& written) override;
  void device_wrote(const MemoryContents& written, uint64_t after_mark) override;
  void queue_marked(ObjectId queue, uint64_t mark) override;
  void note(std::string_view imperfection) override { notes_.emplace_back(imperfection); }
  void flush() noexcept override;

 private:
  RecordQueue& queue_;
  trace::Stream& stream_;
  std::vector<std::string> notes_;  // Their order does not matter, so they are not queued.
};

}  // namespace vkreel::layer
