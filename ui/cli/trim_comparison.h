// Replays a trim and the trace that it was cut from, to see whether the one can stand for the
// other.
#pragma once

#include "ui/cli/trim.h"

namespace vkreel::cli {

struct TrimComparison {
  enum class Verdict : uint8_t {
    Same,         // In its frames, its device results and its findings.
    Partial,      // Its frames are right, but the whole trace has evidence that it lacks.
    Doubtful,     // Neither its replay nor the whole trace's can be shown to be right.
    Wrong,        // Or it could not be replayed.
    Interrupted,  // By `signal`.
  };

  Verdict verdict = Verdict::Same;
  std::string reason = {};
  int signal = 0;
};

TrimComparison compare_with_whole(const TrimDraft& draft);

}  // namespace vkreel::cli
