// Turns what the memory tracker reports into records of the trace.
#pragma once

#include "capture_layer/memory/memory_listener.h"
#include "capture_layer/record_queue.h"

namespace vkreel::layer {

class MemoryRecorder : public MemoryListener {
 public:
  // Gives the calling thread's stream. Once it gives null, all reports are ignored.
  using FindStream = trace::Stream* (*)() noexcept;

  explicit MemoryRecorder(FindStream own_stream) : own_stream_(own_stream) {}

  void host_wrote(const MemoryContents& written) override;
  void host_wrote_words(const ChangedWords& written) override;
  void device_wrote(const MemoryContents& written, uint64_t after_mark) override;
  void queue_marked(ObjectId queue, uint64_t mark) override;
  void note(std::string_view imperfection) override;
  void flush() noexcept override;

 private:
  template <typename Build>
  void push(trace::Tag tag, size_t run_count, size_t data_bytes, Build build);

  FindStream own_stream_;
  RecordQueue queue_;
};

}  // namespace vkreel::layer
