// A producer thread fills batches, and stays at most kCount batches ahead of their consumer.
#pragma once

#include <array>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>

namespace vkreel {

template <typename Batch, size_t kCount>
class BatchProducer {
 public:
  // Declare it as its owner's last member: `fill` starts at once, and runs until the destructor.
  template <typename Fill>
  explicit BatchProducer(Fill fill) : thread_([this, fill] { run(fill); }) {}
  BatchProducer(const BatchProducer&) = delete;
  BatchProducer& operator=(const BatchProducer&) = delete;
  ~BatchProducer() { stop(); }

  // Publishes the previous batch, as returning from `fill` does. Null once the consumer has
  // stopped.
  Batch* next_to_fill() {
    std::unique_lock lock(mutex_);
    filled_ = begun_;
    changed_.notify_all();
    changed_.wait(lock, [this] { return begun_ - returned_ < kCount || is_stopped_; });
    return is_stopped_ ? nullptr : &batches_[begun_++ % kCount];
  }

  // Recycles the previous batch. Null at the end. If `fill` threw, this rethrows the exception in
  // place of the batch that was being filled.
  Batch* next_to_use() {
    std::unique_lock lock(mutex_);
    returned_ = handed_out_;
    // Waking a thread is expensive, so the producer sleeps until it has several batches to fill.
    if (filled_ - returned_ <= (kCount + 1) / 2) {
      changed_.notify_all();
    }
    changed_.wait(lock, [this] { return handed_out_ < filled_ || is_done_; });
    if (handed_out_ < filled_) {
      return &batches_[handed_out_++ % kCount];
    }
    if (failure_) {
      std::rethrow_exception(failure_);
    }
    return nullptr;
  }

  // Waits for `fill` to return.
  void stop() {
    {
      const std::scoped_lock lock(mutex_);
      is_stopped_ = true;
    }
    changed_.notify_all();
    if (thread_.joinable()) {
      thread_.join();
    }
  }

 private:
  template <typename Fill>
  void run(const Fill& fill) {
    std::exception_ptr failure;
    try {
      fill();
    } catch (...) {
      failure = std::current_exception();
    }
    const std::scoped_lock lock(mutex_);
    failure_ = failure;
    filled_ = failure ? filled_ : begun_;
    is_done_ = true;
    changed_.notify_all();
  }

  std::array<Batch, kCount> batches_;
  std::mutex mutex_;
  std::condition_variable changed_;
  size_t begun_ = 0;
  size_t filled_ = 0;
  size_t handed_out_ = 0;
  size_t returned_ = 0;
  bool is_done_ = false;
  bool is_stopped_ = false;
  std::exception_ptr failure_;
  std::thread thread_;
};

}  // namespace vkreel
