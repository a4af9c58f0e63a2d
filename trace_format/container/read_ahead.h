// Unpacks and decodes a trace's calls on another thread, a bounded way ahead of their user.
#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

#include "trace_format/container/reader.h"

namespace vkreel::trace {

class ReadAhead {
 public:
  struct DecodedCall {
    Call call;  // Without the bytes of its arguments.
    codec::Decoded arguments;
  };

  // Is shown each call on the reading thread. The arguments are null if the call has none.
  using Preview = std::function<void(const Call&, const codec::Decoded*)>;

  // The trace seems to end after the call with the number `last`, or once a stop is requested.
  explicit ReadAhead(const Trace& trace, Preview preview = {}, CallNumber last = UINT64_MAX,
                     std::stop_token stop = {});

  // The next calls that have arguments; none at the end. They last until it is called again.
  // Throws what the preview threw.
  std::span<const DecodedCall> next();

  // Once `next` has returned none.
  const Ending& ending() const { return reader_.ending(); }

 private:
  struct Batch {
    codec::Decoder decoder;
    std::vector<DecodedCall> calls;
  };

  void run(const std::stop_token& abandoned);
  bool fill(Batch& batch);

  Reader reader_;
  const Preview preview_;
  const CallNumber last_;
  const std::stop_token stop_;
  std::array<Batch, 8> batches_;

  std::mutex mutex_;
  std::condition_variable_any changed_;
  size_t filled_ = 0;
  size_t handed_out_ = 0;
  size_t returned_ = 0;
  bool is_done_ = false;
  std::exception_ptr failure_;

  std::jthread thread_;  // Last, so that it is joined first.
};

}  // namespace vkreel::trace
