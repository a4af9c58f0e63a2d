// The cases of a run: from a folder, one trace, or a TOML file. docs/regression.md has the format.
#pragma once

#include "replay/lifetime/report/suppressions.h"
#include "replay/present/image_diff.h"
#include "ui/cli/commands.h"

namespace vkreel::regression {

enum class MemoryRule : uint8_t { Compare, SameGpu, Ignore };

struct Case {
  std::string name;
  std::filesystem::path trace;
  std::filesystem::path baseline;
  uint64_t bytes = 0;

  std::optional<std::string> frames;  // Empty for none.
  std::string gpu;
  std::optional<double> tolerance;
  std::optional<double> other_gpu_tolerance;
  MemoryRule memory = MemoryRule::Compare;
  lifetime::Suppressions suppressions;
  std::string fail_on = "warning";
  std::optional<double> time_limit;
  std::optional<double> frame_budget_ms;
  bool allow_untrusted = false;
  bool is_orphan = false;  // It has a baseline, but its trace is gone.

  double tolerance_on(bool same_gpu) const {
    return same_gpu ? tolerance.value_or(0)
                    : other_gpu_tolerance.value_or(
                          std::max(tolerance.value_or(0), replay::kDefaultTolerance));
  }
};

// A folder or a pattern, which gives a case to each trace that it finds.
struct TraceGlob {
  std::filesystem::path root;  // The folder that the cases' names count from.
  std::string pattern;         // For fnmatch(), of a trace's path from there.
};

struct Suite {
  std::vector<Case> cases;
  std::filesystem::path baselines;  // The folder that holds them.
  bool owns_baselines = false;      // No other suite has its own there.
  std::vector<TraceGlob> sources = {};
  std::vector<std::string> notes = {};
};

// With the command line's settings applied, and only the cases that it picks. Throws Error, with
// the line if it is a file's mistake, rather than have none.
Suite load_suite(const cli::TestOptions& options);

// For each case its shard, from 1. The same names and sizes give the same answer on any machine.
std::vector<unsigned> assign_shards(const std::vector<Case>& cases, unsigned count);

// Indices of the cases, the largest trace first.
std::vector<size_t> largest_first(const std::vector<Case>& cases);

}  // namespace vkreel::regression
