#pragma once

#include <pthread.h>

#include <csignal>

namespace vkreel {

// Puts off a signal to this thread for as long as it lives.
class BlockedSignal {
 public:
  explicit BlockedSignal(int signal) {
    sigset_t one;
    sigemptyset(&one);
    sigaddset(&one, signal);
    pthread_sigmask(SIG_BLOCK, &one, &before_);
  }
  BlockedSignal(const BlockedSignal&) = delete;
  BlockedSignal& operator=(const BlockedSignal&) = delete;
  ~BlockedSignal() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

 private:
  sigset_t before_;
};

}  // namespace vkreel
