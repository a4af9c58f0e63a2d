// Knowing a finding again in another recording. Ids, calls, frames and addresses change with each
// run, and lines with each edit; symbols are there only where the program's files are. So a
// fingerprint has none of them. Where it is not enough, as for objects without names, whatever both
// sides know of the stacks tells findings apart.
#pragma once

#include "replay/lifetime/model/finding.h"
#include "replay/lifetime/report/symbols.h"

namespace vkreel::lifetime {

// Baselines store these, so what goes into each may not change.
struct FindingIdentity {
  std::string fault;  // Severity, kind, type, command and VUID.
  std::string name;   // With # for each number.

  // Each of these is empty if it is not known.
  std::string functions = {};
  std::string build = {};       // A hash of the build ids of the stacks' modules.
  std::string code = {};        // A hash of the places in them.
  std::string inner_code = {};  // Of the innermost few alone.

  uint64_t count = 1;

  // Without stacks, only names can tell what is folded into a finding. These are the first few.
  std::set<std::string> other_names = {};

  std::string fingerprint() const;
  auto operator<=>(const FindingIdentity&) const = default;
};

std::string fingerprint_of(const Finding& finding);
FindingIdentity identity_of(const Finding& finding, const trace::Facts& facts, Symbols& symbols);

struct FindingMatches {
  // For each of the found, the known one that it is.
  std::vector<const FindingIdentity*> matches;
  std::vector<bool> is_fixed;  // For each of the known.
};

// A known finding stands for one of the found, and for those that cannot be told from that one.
FindingMatches match_findings(std::span<const FindingIdentity> known,
                              std::span<const FindingIdentity> found);

}  // namespace vkreel::lifetime
