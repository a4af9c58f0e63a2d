// What `check` and `replay` share: suppressions, the verdict, and what is done with it.
#pragma once

#include "replay/lifetime/report/suppressions.h"
#include "ui/cli/commands.h"
#include "ui/cli/terminal.h"

namespace vkreel::cli {

class Judge {
 public:
  // Throws Error for a bad suppression file, or a SARIF file that cannot be written. The
  // options' suppressions add to those that are `loaded` already.
  Judge(const trace::Trace& trace, const CheckOptions& options, lifetime::Suppressions loaded = {});

  lifetime::FindingLog::Filter filter();
  Json to_json(const lifetime::Finding& finding);

  // The keys "findings", "suppressed" and "unused_suppressions".
  Json verdict(std::span<const lifetime::Finding> findings);

  // Reads the whole trace. Adds the keys "complete" and "ending".
  Json check(trace::Ending& ending);

  // Writes the SARIF file, and names the suppressions that hid nothing.
  void conclude(const Json& verdict, const trace::Ending& ending);

  lifetime::Symbols& symbols() { return symbols_; }

 private:
  const trace::Trace& trace_;
  const CheckOptions& options_;
  lifetime::Symbols symbols_;
  lifetime::Suppressions suppressions_;
};

}  // namespace vkreel::cli
