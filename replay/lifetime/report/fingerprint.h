// Recognises a finding in another recording. Ids, call numbers, frames and addresses change with
// each run, and lines with each edit; symbols exist only where the program's files are. So a
// fingerprint has none of them. Findings with the same fingerprint, such as those of unnamed
// objects, are told apart by whatever both recordings know of their stacks.
#pragma once

#include "replay/lifetime/model/finding.h"
#include "replay/lifetime/report/symbols.h"

namespace vkreel::lifetime {

// Baselines store these, so what goes into each may not change.
struct FindingIdentity {
  std::string fault;  // Severity, kind, type, command and VUID.
  std::string name;   // The object's name, with # for each number.

  // Each of these is empty if it is not known.
  std::string functions = {};
  std::string build = {};       // A hash of the build ids of the stacks' modules.
  std::string code = {};        // A hash of the offsets in those modules.
  std::string inner_code = {};  // The same, for only the innermost few frames.

  uint64_t count = 1;

  // The first few other names among the repeats. Without stacks, only these show a new one.
  std::set<std::string> other_names = {};

  std::string fingerprint() const;
  auto operator<=>(const FindingIdentity&) const = default;
};

std::string fingerprint_of(const Finding& finding);
FindingIdentity identity_of(const Finding& finding, const trace::Facts& facts, Symbols& symbols);

struct FindingMatches {
  // For each found finding, the known one that it matches, or null.
  std::vector<const FindingIdentity*> matches;
  std::vector<bool> is_fixed;  // For each known finding.
};

// A known finding matches one found finding, and any others that are indistinguishable from that.
FindingMatches match_findings(std::span<const FindingIdentity> known,
                              std::span<const FindingIdentity> found);

}  // namespace vkreel::lifetime
