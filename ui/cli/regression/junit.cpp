#include <fmt/format.h>

#include "base/text.h"
#include "ui/cli/regression/reports.h"
#include "ui/text/findings.h"

namespace vkreel::regression {
namespace {

std::string xml_attribute(std::string_view text) { return markup_text(printable(text)); }

std::string junit_details(const CaseResult& result) {
  std::string text = case_summary(result);
  text += text.empty() ? "" : "\n";
  for (const std::string& line : case_lines(result)) {
    text += printable(line) + "\n";
  }
  for (size_t i = 0; i < result.findings.size(); ++i) {
    if (result.findings[i].is_new) {
      text += "\n" + ui::finding_text(result.findings[i].report, i + 1);
    }
  }
  return markup_text(text);
}

std::string junit_case(const CaseResult& result) {
  std::string xml =
      fmt::format(R"(    <testcase classname="vkreel" name="{}" file="{}" time="{:.3f}">)"
                  "\n",
                  xml_attribute(result.name), xml_attribute(result.trace), result.seconds);
  if (result.problems.empty()) {
    xml += fmt::format("      <system-out>{}</system-out>\n", junit_details(result));
  } else {
    const Problem& first = result.problems.front();
    xml +=
        fmt::format(R"(      <{0} type="{1}" message="{2}">{3}</{0}>)"
                    "\n",
                    result.status == CaseStatus::Error ? "error" : "failure",
                    describe(first.kind).name, xml_attribute(first.message), junit_details(result));
  }
  if (!result.log.empty()) {
    xml += fmt::format("      <system-err>{}</system-err>\n", markup_text(result.log));
  }
  return xml + "    </testcase>\n";
}

}  // namespace

std::string to_junit(const RunResult& run) {
  std::string cases;
  double seconds = 0;
  for (const CaseResult& result : run.cases) {
    cases += junit_case(result);
    seconds += result.seconds;
  }
  return fmt::format(
      R"(<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="vkreel" {0}>
  <testsuite name="{1}" {0} skipped="0">
{2}  </testsuite>
</testsuites>
)",
      fmt::format(R"(tests="{}" failures="{}" errors="{}" time="{:.3f}")", run.cases.size(),
                  run.count(CaseStatus::Failed), run.count(CaseStatus::Error), seconds),
      xml_attribute(run.suite), cases);
}

}  // namespace vkreel::regression
