#pragma once

#include <pthread.h>

#include <csignal>

namespace vkreel {

// Puts off a signal to this thread for as long as it lives.
class BlockedSignal {
 public:
  // A std::optional of this would zero the whole mask, on the layer's path for every call.
  explicit BlockedSignal(int signal, bool is_needed = true) : is_needed_(is_needed) {
    if (!is_needed) {
      return;
    }
    sigset_t one;
    sigemptyset(&one);
    sigaddset(&one, signal);
    pthread_sigmask(SIG_BLOCK, &one, &before_);
  }
  BlockedSignal(const BlockedSignal&) = delete;
  BlockedSignal& operator=(const BlockedSignal&) = delete;
  ~BlockedSignal() {
    if (is_needed_) {
      pthread_sigmask(SIG_SETMASK, &before_, nullptr);
    }
  }

 private:
  bool is_needed_;
  sigset_t before_;
};

}  // namespace vkreel
