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

// Printable, and safe in XML and HTML, between tags and in quotes. Line ends stay.
std::string markup_text(std::string_view text);

std::string to_junit(const RunResult& run);
std::string to_html(const RunResult& run);

}  // namespace vkreel::regression
