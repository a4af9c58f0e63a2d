// Replays a trim and the trace that it was cut from, to see whether the trim can replace that
// trace.
#pragma once

#include "replay/jobs/trim_job.h"

namespace vkreel::jobs {

struct TrimComparison {
  enum class Verdict : uint8_t {
    Same,      // In its frames, its device results and its findings.
    Partial,   // Its frames are right, but only the whole trace shows some finding or difference.
    Doubtful,  // Neither its replay nor the whole trace's can be shown to be right.
    Wrong,     // It differs, or it could not be replayed.
    Interrupted,  // By `signal`.
  };

  Verdict verdict = Verdict::Same;
  std::string reason = {};
  int signal = 0;
};

TrimComparison compare_with_whole(const trace::Trace& whole, const File& trim,
                                  const TrimResult& written, Progress& progress);

}  // namespace vkreel::jobs
