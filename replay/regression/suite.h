// The cases of a run: from a folder, one trace, or a TOML file. docs/regression.md has the format.
#pragma once

#include <chrono>

#include "replay/lifetime/report/finding_report.h"
#include "replay/lifetime/report/suppressions.h"
#include "replay/present/image_diff.h"

namespace vkreel::regression {

inline constexpr double kDefaultTimeLimit = 600;  // In seconds.

enum class MemoryRule : uint8_t { Compare, SameGpu, Ignore };

struct Case {
  std::string name;
  std::filesystem::path trace;
  std::filesystem::path baseline;
  uint64_t bytes = 0;  // The size of the trace.

  std::optional<std::string> frames;  // For a FrameSet; empty for none, and unset for the default.
  std::string gpu;
  std::optional<double> tolerance;
  std::optional<double> other_gpu_tolerance;
  MemoryRule memory = MemoryRule::Compare;
  lifetime::Suppressions suppressions;
  lifetime::FailOn fail_on = lifetime::FailOn::Warning;
  std::optional<double> time_limit;
  std::optional<double> frame_budget_ms;
  bool allow_untrusted = false;
  bool is_orphan = false;  // It has a baseline, but its trace is gone.

  double tolerance_on(bool same_gpu) const {
    return same_gpu ? tolerance.value_or(0)
                    : other_gpu_tolerance.value_or(
                          std::max(tolerance.value_or(0), replay::kDefaultTolerance));
  }

  // The limit is capped, so that a setting of 1e18 seconds does not overflow a clock.
  std::chrono::milliseconds allowed_time() const {
    return std::chrono::milliseconds(
        static_cast<int64_t>(1000 * std::min(time_limit.value_or(kDefaultTimeLimit), 1e8)));
  }
};

// A folder or a pattern, which gives a case to each trace that it finds.
struct TraceGlob {
  std::filesystem::path root;  // The cases' names are relative to this folder.
  std::string pattern;         // For fnmatch(), against a trace's path from the root.
};

struct Suite {
  // The suite's own file, the traces and the suppression files.
  std::vector<std::filesystem::path> input_files() const;

  std::vector<Case> cases;
  std::filesystem::path baselines;  // The folder that holds the baselines.
  bool owns_baselines = false;      // No other suite keeps baselines there.
  std::vector<TraceGlob> sources = {};
  std::vector<std::string> notes = {};
  std::string path = {};  // As the user gave it.
};

// The command line's settings. Whatever is empty is left to the suite.
struct SuiteOverrides {
  std::vector<std::string> cases;  // Names or patterns. Only the cases that match are kept.
  std::string baselines;
  std::string gpu;
  std::optional<std::string> frames;
  std::optional<double> tolerance;
  std::optional<double> time_limit;
  std::optional<lifetime::FailOn> fail_on;
  std::vector<std::string> suppressions;  // These files add to each case's own.
};

// Throws Error for a suite with no cases, and with the line for a mistake in a file.
Suite load_suite(const std::string& path, const SuiteOverrides& overrides);

// The cases as the file gives them, without baselines or sizes.
Suite read_suite_file(const std::filesystem::path& path);

// The path from the folder to the trace, without the extension.
std::string case_name(const std::filesystem::path& trace, const std::filesystem::path& folder);

// Returns a value for Case::frames. Throws Error unless the text is "none" or a valid FrameSet.
std::string checked_frames(const std::string& text);

}  // namespace vkreel::regression
