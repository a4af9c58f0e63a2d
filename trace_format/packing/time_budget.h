// Chooses how hard to compress, so that the game keeps its cores and does not wait: the faster the
// records come, the lower the level. It is a token bucket. Compression may use a tenth of the time
// that passes, and saves a little of that up for bursts, as when a level loads.
#pragma once

#include <chrono>

#include "trace_format/packing/chunk_packer.h"

namespace vkreel::trace {

class TimeBudget {
 public:
  // `is_behind`: the game is waiting, or may soon have to.
  Effort begin(size_t bytes, bool is_behind) {
    const Clock::time_point now = Clock::now();
    const Seconds passed = now - std::exchange(last_, now);
    saved_ = std::clamp(saved_ + passed * kShare, Seconds(), kMostSaved);
    const auto size = static_cast<double>(bytes);
    if (is_behind || size > kFloodRate * passed.count()) {
      return saved_ < kSavedForBurst ? Effort::Least : Effort::Usual;
    }
    return size > kRateOfMostEffort * saved_.count() ? Effort::Usual : Effort::Most;
  }

  void end() { saved_ -= Clock::now() - last_; }

 private:
  using Clock = std::chrono::steady_clock;
  using Seconds = std::chrono::duration<double>;

  static constexpr double kShare = 0.1;
  static constexpr Seconds kSavedForBurst{0.1};
  static constexpr Seconds kMostSaved{2};

  // Bytes a second.
  static constexpr double kFloodRate = 50e6;
  static constexpr double kRateOfMostEffort = 40e6;

  Clock::time_point last_ = Clock::now();
  Seconds saved_{};
};

}  // namespace vkreel::trace
