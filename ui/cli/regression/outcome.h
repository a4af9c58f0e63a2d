// What became of one case. It is JSON from the start, since it crosses from the case's process to
// the run's, and from a shard's file to `merge`. docs/regression.md lists the keys.
#pragma once

#include "replay/engine/report.h"
#include "ui/cli/regression/document.h"

namespace vkreel::regression {

enum class Problem : uint8_t {
  Picture,
  Memory,
  Query,
  Finding,
  Budget,
  Recording,
  Baseline,
  MissingShard,
  Replay,
  Untrusted,
  TimeLimit,
  Input,
};

struct ProblemInfo {
  Problem kind;
  std::string_view name;
  const char* summary;
  const char* status;
  int exit_code;
};

// Throws Error for a name that is none.
ProblemInfo describe_problem(const std::string& name);

// One that has passed.
Json new_outcome(const std::string& name, const std::string& trace);

Json new_frame(replay::PictureId id, const char* status);
replay::PictureId picture_of(const Json& frame);

void add_problem(Json& outcome, Problem kind, const std::string& message);

// A regression comes before a failed replay, and that before bad input.
int exit_code_of(const Json& outcomes);

// "5 frames equal, 2 known findings".
std::string outcome_text(const Json& outcome);
std::string frame_text(const Json& frame, const Json& tolerance);

// The problems first, then what else there is to say. They are not yet printable.
std::vector<std::string> outcome_lines(const Json& outcome);

}  // namespace vkreel::regression
