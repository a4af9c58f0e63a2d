#include "ui/cli/check.h"

#include <fmt/format.h>

#include "base/output_file.h"
#include "base/text.h"
#include "replay/export/finding_json.h"
#include "replay/export/sarif.h"

namespace vkreel::cli {

void require_writable_sarif(const CheckOptions& options) {
  if (!options.sarif.empty()) {
    require_writable("--sarif", options.sarif, FileKind::Sarif, input_files(options));
  }
}

std::string findings_summary(const jobs::CheckResult& result) {
  const auto errors = static_cast<size_t>(std::ranges::count(
      result.findings, lifetime::Severity::Error, &lifetime::FindingReport::severity));
  return (result.findings.empty() ? "no findings"
                                  : counted(errors, "error") + ", " +
                                        counted(result.findings.size() - errors, "warning")) +
         (result.suppressed > 0 ? fmt::format(", {} suppressed", result.suppressed) : "");
}

void finish_check(const CheckOptions& options, const jobs::CheckResult& result, bool is_complete,
                  const std::vector<std::string>& replay_problems) {
  for (const std::string& place : result.unused_suppressions) {
    print_note(place + ": this suppression hid nothing");
  }
  if (options.sarif.empty()) {
    return;
  }
  exports::Sarif sarif;
  sarif.add_trace(options.file);
  for (const lifetime::FindingReport& finding : result.findings) {
    sarif.add_finding(finding, options.file);
  }
  if (!result.ending.is_whole()) {
    sarif.add_failure(options.file + ": " + result.ending.text());
  }
  for (const std::string& problem : replay_problems) {
    sarif.add_failure(problem);
  }
  const Json log = sarif.log({{"complete", is_complete}, {"suppressed", result.suppressed}});
  save_text(options.sarif, FileKind::Sarif, codec::to_text(log, 2) + "\n");
}

int run_check(const CheckOptions& options) {
  const trace::Trace trace(options.file);
  jobs::FindingReporter reporter(trace, lifetime::Suppressions::from_files(options.suppressions));
  require_writable_sarif(options);
  TerminalProgress progress;
  const jobs::CheckResult result = reporter.check(progress);
  const bool is_complete = result.ending.kind == trace::End::Exited;
  if (options.json) {
    print_json({{"findings", result.findings},
                {"suppressed", result.suppressed},
                {"unused_suppressions", result.unused_suppressions},
                {"complete", is_complete},
                {"ending", ending_to_json(result.ending)}});
  } else {
    for (size_t i = 0; i < result.findings.size(); ++i) {
      print_line(ui::finding_text(result.findings[i], i + 1, styled));
    }
    print_line(printable(options.file) + ": " + findings_summary(result) +
               (result.ending.is_whole() ? "" : " in the part that can be read"));
  }
  finish_check(options, result, is_complete);
  if (options.prints_ending) {
    print_ending(trace, result.ending);
  }
  return result.fails(options.fail_on) ? kExitFindings : status_after_reading(result.ending);
}

}  // namespace vkreel::cli
