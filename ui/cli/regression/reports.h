// The results of a run, or of merged shards, in each form. All text in them is untrusted.
#pragma once

#include "ui/cli/commands.h"
#include "ui/cli/regression/outcome.h"

namespace vkreel::regression {

Json new_results(const std::string& suite, unsigned shard, unsigned shards, Json plan,
                 Json outcomes);
Json read_results(const std::filesystem::path& path);

// Throws Error if a report could not be written, or would replace an input or another report.
void require_writable(const cli::ReportOptions& options, std::vector<std::filesystem::path> inputs);

void print_outcome(const Json& outcome);

// Writes the files, without local paths, and prints the JSON or the last line.
// Returns the exit code.
int publish(Json results, const cli::ReportOptions& options);

// "3 passed, 1 failed".
std::string summary_text(const Json& results);

// The suite, and the shard if it is one of several.
std::string title_of(const Json& results);

// Printable, and safe in XML and HTML, between tags and in quotes. Line ends stay.
std::string markup_text(std::string_view text);

std::string to_junit(const Json& results);
std::string to_html(const Json& results);

}  // namespace vkreel::regression
