#include "ui/cli/regression/reports.h"

#include <fmt/format.h>

#include "base/output_file.h"
#include "base/text.h"
#include "replay/export/local_paths.h"
#include "replay/export/sarif.h"
#include "ui/cli/terminal.h"

namespace vkreel::regression {
namespace {

using codec::Json;

Json to_sarif(const RunResult& run, const Json& summary) {
  exports::Sarif sarif;
  for (const CaseResult& result : run.cases) {
    sarif.add_trace(result.trace);
    for (const auto& [report, is_new] : result.findings) {
      Json& added = sarif.add_finding(report, result.trace);
      added["baselineState"] = is_new ? "new" : "unchanged";
      added["properties"]["case"] = result.name;
    }
    if (result.status == CaseStatus::Error) {
      sarif.add_failure(result.name + " could not be tested in full");
    }
    for (const auto& [kind, message] : result.problems) {
      if (kind != ProblemKind::Finding) {
        const ProblemInfo& info = describe(kind);
        Json& added = sarif.add_error("test-" + std::string(info.name), info.summary,
                                      fmt::format("{}: {}.", result.name, message), result.trace);
        added["properties"]["case"] = result.name;
      }
    }
  }
  return sarif.log(summary);
}

int exit_code_of(RunVerdict verdict) {
  switch (verdict) {
    case RunVerdict::Passed: return cli::kExitOk;
    case RunVerdict::BadInput: return cli::kExitUsage;
    case RunVerdict::FailedReplay: return cli::kExitIncomplete;
    default: return cli::kExitFindings;
  }
}

}  // namespace

void require_writable(const cli::ReportOptions& options,
                      const std::vector<std::filesystem::path>& inputs) {
  std::set<std::filesystem::path> outputs;
  for (const auto& [option, path, kind] : {std::tuple{"--junit", options.junit, FileKind::JUnit},
                                           {"--html", options.html, FileKind::HtmlReport},
                                           {"--sarif", options.sarif, FileKind::Sarif},
                                           {"--results", options.results, FileKind::TestResults}}) {
    if (path.empty()) {
      continue;
    }
    // CI systems want their reports in a folder that a fresh checkout lacks.
    make_directories(std::filesystem::path(path).parent_path());
    vkreel::require_writable(option, path, kind, inputs);
    std::error_code is_pipe;
    const auto real = std::filesystem::weakly_canonical(std::filesystem::absolute(path), is_pipe);
    if (!is_pipe && !outputs.insert(real).second) {
      throw UsageError(fmt::format("{} names {}, as another report does", option, path));
    }
  }
}

int publish(const RunResult& run, const cli::ReportOptions& options) {
  for (const std::string& note : run.notes) {
    cli::print_note(note);
  }
  // Any string may hold a path, and the JSON is the one form in which all of them can be visited.
  Json json = run;
  exports::remove_local_paths(json);
  const auto shown = json.get<RunResult>();
  const auto save = [](const std::string& path, FileKind kind, const auto& make) {
    if (!path.empty()) {
      save_text(path, kind, make());
    }
  };
  save(options.results, FileKind::TestResults, [&] { return codec::to_text(json, 2) + "\n"; });
  save(options.junit, FileKind::JUnit, [&] { return to_junit(shown); });
  save(options.html, FileKind::HtmlReport, [&] { return to_html(shown); });
  save(options.sarif, FileKind::Sarif,
       [&] { return codec::to_text(to_sarif(shown, json["summary"]), 2) + "\n"; });
  cli::print_line(options.json ? codec::to_text(json, 2)
                               : printable(run_title(shown)) + ": " + run_summary(shown));
  return exit_code_of(run.verdict());
}

std::string markup_text(std::string_view text) {
  return replaced(printable_lines(text),
                  {{'<', "&lt;"}, {'>', "&gt;"}, {'&', "&amp;"}, {'"', "&quot;"}, {'\'', "&#39;"}});
}

}  // namespace vkreel::regression
