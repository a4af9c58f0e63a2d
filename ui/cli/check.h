// What the commands that check a trace share: findings and SARIF.
#pragma once

#include "ui/cli/commands.h"
#include "ui/cli/terminal.h"

namespace vkreel::cli {

// The trace and the suppression files, which no output may replace.
std::vector<std::filesystem::path> input_files(const auto& options) {
  std::vector<std::filesystem::path> inputs(options.suppressions.begin(),
                                            options.suppressions.end());
  inputs.emplace_back(options.file);
  return inputs;
}

// Throws Error if --sarif names a file that cannot be written, or one of the inputs.
void require_writable_sarif(const CheckOptions& options);

// "2 errors, 1 warning, 3 suppressed", or "no findings".
std::string findings_summary(const jobs::CheckResult& result);

// Names the suppressions that hid nothing, and writes the SARIF file. `replay_problems` are the
// sentences that say why a replay's findings may not be all.
void finish_check(const CheckOptions& options, const jobs::CheckResult& result, bool is_complete,
                  const std::vector<std::string>& replay_problems = {});

}  // namespace vkreel::cli
