#pragma once

#include <pthread.h>

#include <csignal>

namespace vkreel {

// Defers signals to this thread for as long as it lives.
class BlockedSignals {
 public:
  // Blocks every signal.
  BlockedSignals() {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before_);
  }

  // `is_needed` spares the layer a std::optional, which would zero the whole mask at every call.
  explicit BlockedSignals(int signal, bool is_needed = true) : is_needed_(is_needed) {
    if (is_needed) {
      sigset_t one;
      sigemptyset(&one);
      sigaddset(&one, signal);
      pthread_sigmask(SIG_BLOCK, &one, &before_);
    }
  }

  BlockedSignals(const BlockedSignals&) = delete;
  BlockedSignals& operator=(const BlockedSignals&) = delete;

  ~BlockedSignals() {
    if (is_needed_) {
      pthread_sigmask(SIG_SETMASK, &before_, nullptr);
    }
  }

 private:
  bool is_needed_ = true;
  sigset_t before_;
};

}  // namespace vkreel
