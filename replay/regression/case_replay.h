// The replays of one case, and the problems that they have whatever the baseline says.
#pragma once

#include "replay/jobs/replay_job.h"
#include "replay/regression/candidate.h"
#include "replay/regression/case_result.h"

namespace vkreel::regression {

// The case's time limit counts from the construction, and covers all replays.
class CaseReplay {
 public:
  // Throws Error if the trace cannot be read.
  CaseReplay(const Case& test, CaseResult& result);

  const trace::Trace& trace() const { return trace_; }

  // Fills in the candidate, unless the replay fails.
  jobs::ReplayResult make_candidate(CandidateBuilder& builder, Candidate& candidate);

  // For a replay that did not fail: reports every reason why it may be wrong.
  void check_trust(jobs::ReplayResult& replayed, bool is_update);

  // Replays again with no read-back, since reading a picture back stalls its frame.
  void check_frame_budget(double budget_ms);

 private:
  jobs::ReplayResult run(jobs::ReplayJob job);
  bool results_vary(jobs::ReplayResult& replayed) const;

  const Case& test_;
  CaseResult& result_;
  const std::chrono::steady_clock::time_point deadline_;
  const trace::Trace trace_;
};

std::string time_limit_text(const Case& test);

}  // namespace vkreel::regression
