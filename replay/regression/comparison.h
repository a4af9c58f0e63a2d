// Compares a candidate with its baseline. Each function writes what it finds into the case's
// result, and throws Error if a file of the baseline cannot be read.
#pragma once

#include "replay/regression/candidate.h"
#include "replay/regression/case_result.h"

namespace vkreel::regression {

// Ignores version numbers in the names, so a new driver is held to the same pixels.
bool is_same_gpu(const Baseline& expected, const Baseline& actual);

struct Comparison {
  const Case& test;
  const Baseline& expected;  // Its files are in test.baseline.
  const Baseline& actual;
  const std::filesystem::path& actual_folder;
  const CandidateIndex& index;
  // Set if the trace has calls missing: the last frame that it still has.
  std::optional<FrameNumber> cut_after;
  CaseResult& result;
  bool same_gpu = is_same_gpu(expected, actual);

  double tolerance() const { return test.tolerance_on(same_gpu); }
};

// Compares the pictures, the device results and the query results.
void compare_with_baseline(const Comparison& comparison);

// The frames that are kept as PNG files, and then the others if the case asks for all.
void compare_pictures(const Comparison& comparison);
void compare_memory(const Comparison& comparison, std::span<const ResultGroup> expected,
                    std::span<const ResultGroup> actual);
void compare_queries(const Comparison& comparison, std::span<const QueryGroup> actual);

// Moves the findings into the result, each marked as new or known, and lists the known ones that
// are fixed. They must have their identities. Returns those as a baseline stores them.
std::vector<lifetime::FindingIdentity> compare_findings(
    std::span<const lifetime::FindingIdentity> known, std::vector<lifetime::FindingReport> reports,
    lifetime::FailOn fail_on, CaseResult& result);

// Decides whether the candidate in `folder` should replace the baseline, which may be missing. If
// so, the status is Updated. What a test would have failed on becomes a note of what the update
// accepts.
void prepare_update(const Case& test, const std::optional<Baseline>& expected,
                    const Candidate& candidate, const std::filesystem::path& folder,
                    CaseResult& result);

}  // namespace vkreel::regression
