// The results of a run, or of merged shards, in each form. All text in them is untrusted.
#pragma once

#include "replay/regression/run_result.h"
#include "ui/cli/commands.h"

namespace vkreel::regression {

// Throws Error if a report could not be written, or would replace an input or another report.
void require_writable(const cli::ReportOptions& options,
                      const std::vector<std::filesystem::path>& inputs);

// Writes the files, without local paths, and prints the JSON or the last line.
// Returns the exit code.
int publish(const RunResult& run, const cli::ReportOptions& options);

// The next four give text that is not yet printable.

// "5 pictures equal, 2 known findings".
std::string case_summary(const CaseResult& result);

// A line for each problem, and then whatever else there is to say.
std::vector<std::string> case_lines(const CaseResult& result);

// The suite, and the shard if it is one of several.
std::string run_title(const RunResult& run);

// "3 passed, 1 failed".
std::string run_summary(const RunResult& run);

// Printable, and safe in XML and HTML, between tags and in quotes. Line ends stay.
std::string markup_text(std::string_view text);

std::string to_junit(const RunResult& run);
std::string to_html(const RunResult& run);

}  // namespace vkreel::regression
