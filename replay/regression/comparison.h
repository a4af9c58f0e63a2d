// Compares a candidate with its baseline. Each function writes what it finds into the case's
// result, and throws Error if a file of the baseline cannot be read.
#pragma once

#include "replay/regression/candidate.h"
#include "replay/regression/case_result.h"
#include "replay/regression/suite.h"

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

// Runs all of the comparisons below. Findings are in compare_findings.h.
void compare_with_baseline(const Comparison& comparison);

// The frames that are kept as PNG files, and then the others if the case asks for all.
void compare_pictures(const Comparison& comparison);
// The frames that are not kept: by hash, or by thumbnail if there is a tolerance.
void compare_unkept_frames(const Comparison& comparison);
void compare_memory(const Comparison& comparison, std::span<const ResultGroup> expected,
                    std::span<const ResultGroup> actual);
void compare_queries(const Comparison& comparison, std::span<const QueryGroup> actual);

// "1, 2, 3, 4, 5, and more".
std::string short_list(std::vector<std::string> items);

}  // namespace vkreel::regression
