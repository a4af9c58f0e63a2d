#include "trace_format/container/read_ahead.h"

namespace vkreel::trace {
namespace {

// Large enough that the threads seldom meet, and small enough to stay in a cache.
constexpr size_t kBatchCalls = 1024;
constexpr size_t kBatchBytes = size_t{256} << 10;

}  // namespace

ReadAhead::ReadAhead(const Trace& trace, Preview preview, CallNumber last, std::stop_token stop)
    : reader_(trace),
      preview_(std::move(preview)),
      last_(last),
      stop_(std::move(stop)),
      thread_([this](const std::stop_token& abandoned) { run(abandoned); }) {}

std::span<const ReadAhead::DecodedCall> ReadAhead::next() {
  std::unique_lock lock(mutex_);
  returned_ = handed_out_;
  // Waking a thread is dear, so the reader sleeps until it has several batches to fill.
  if (filled_ - returned_ <= batches_.size() / 2) {
    changed_.notify_all();
  }
  changed_.wait(lock, [this] { return handed_out_ < filled_ || is_done_; });
  if (handed_out_ < filled_) {
    return batches_[handed_out_++ % batches_.size()].calls;
  }
  if (failure_) {
    std::rethrow_exception(failure_);
  }
  return {};
}

void ReadAhead::run(const std::stop_token& abandoned) {
  std::unique_lock lock(mutex_);
  while (!is_done_ &&
         changed_.wait(lock, abandoned, [this] { return filled_ - returned_ < batches_.size(); })) {
    Batch& batch = batches_[filled_ % batches_.size()];
    lock.unlock();
    bool has_more = false;
    try {
      has_more = fill(batch);
    } catch (...) {
      failure_ = std::current_exception();
    }
    lock.lock();
    filled_ += batch.calls.empty() ? 0 : 1;
    is_done_ = !has_more;
    changed_.notify_all();
  }
}

// Returns whether there may be more.
bool ReadAhead::fill(Batch& batch) {
  batch.calls.clear();
  batch.decoder.arena().reset();
  for (size_t bytes = 0; batch.calls.size() < kBatchCalls && bytes < kBatchBytes;) {
    const Event* event = stop_.stop_requested() ? nullptr : reader_.next();
    const auto* call = std::get_if<Call>(event);
    if (event == nullptr || (call != nullptr && call->number > last_)) {
      return false;
    }
    if (call == nullptr) {
      continue;
    }
    const codec::Decoded* arguments = reader_.decode_into(batch.decoder, *call);
    if (preview_ && (arguments != nullptr || !call->has_arguments)) {
      preview_(*call, arguments);
    }
    if (arguments != nullptr) {
      bytes += call->arguments.size();
      batch.calls.push_back({*call, *arguments});
      batch.calls.back().call.arguments = {};
    }
  }
  return true;
}

}  // namespace vkreel::trace
