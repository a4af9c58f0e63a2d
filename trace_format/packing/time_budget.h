// Chooses how hard to compress, so that the game keeps its cores. Compression earns a tenth of the
// time that passes, and can save a little up: a level that loads in a burst is packed well, and a
// steady flood of calls is packed fast.
#pragma once

#include <chrono>

#include "trace_format/packing/chunk_packer.h"

namespace vkreel::trace {

class TimeBudget {
 public:
  // `is_behind`: the game is waiting, or may soon have to.
  Effort begin(bool is_behind) {
    const Clock::time_point now = Clock::now();
    saved_ =
        std::clamp(saved_ + (now - std::exchange(last_, now)) / kShare, -kMostSaved, kMostSaved);
    return saved_ < kSavedForUsual               ? Effort::Least
           : saved_ < kSavedForMost || is_behind ? Effort::Usual
                                                 : Effort::Most;
  }

  void end() { saved_ -= Clock::now() - last_; }

 private:
  using Clock = std::chrono::steady_clock;

  static constexpr int kShare = 10;
  static constexpr Clock::duration kSavedForUsual = std::chrono::milliseconds(10);
  static constexpr Clock::duration kSavedForMost = std::chrono::milliseconds(60);
  static constexpr Clock::duration kMostSaved = std::chrono::seconds(2);

  Clock::time_point last_ = Clock::now();
  Clock::duration saved_{};
};

}  // namespace vkreel::trace
