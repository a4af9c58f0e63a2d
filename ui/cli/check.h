// What `check` and `replay` share: suppressions, findings and SARIF.
#pragma once

#include "replay/jobs/check_job.h"
#include "ui/cli/commands.h"
#include "ui/cli/terminal.h"

namespace vkreel::cli {

// Of a value that --fail-on has accepted.
lifetime::FailOn fail_level(std::string_view name);

// Throws Error for a bad file.
lifetime::Suppressions load_suppressions(const std::vector<std::string>& paths);

// Throws Error if --sarif names a file that cannot be written, or one of the inputs.
void require_writable_sarif(const CheckOptions& options);

void print_finding(const lifetime::FindingReport& finding, size_t number);

// "2 errors, 1 warning, 3 suppressed", or "no findings".
std::string findings_summary(const jobs::CheckResult& result);

// Names the suppressions that hid nothing, and writes the SARIF file. `replay_problems` are the
// sentences that say why a replay's findings may not be all.
void finish_check(const CheckOptions& options, const jobs::CheckResult& result, bool is_complete,
                  const std::vector<std::string>& replay_problems = {});

}  // namespace vkreel::cli
