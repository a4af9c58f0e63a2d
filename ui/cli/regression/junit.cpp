#include <fmt/format.h>

#include "base/text.h"
#include "ui/cli/regression/reports.h"

namespace vkreel::regression {
namespace {

std::string attribute(const Json& text) { return markup_text(printable(text.get<std::string>())); }

std::string details_of(const Json& outcome) {
  std::string text = outcome_text(outcome);
  text += text.empty() ? "" : "\n";
  for (const std::string& line : outcome_lines(outcome)) {
    text += printable(line) + "\n";
  }
  for (size_t i = 0; i < outcome["findings"].size(); ++i) {
    if (const Json& finding = outcome["findings"][i]; finding["state"] == "new") {
      text += "\n" + ui::finding_text(finding, i + 1);
    }
  }
  return markup_text(text);
}

std::string test_case(const Json& outcome) {
  std::string xml = fmt::format(
      R"(    <testcase classname="vkreel" name="{}" file="{}" time="{:.3f}">)"
      "\n",
      attribute(outcome["name"]), attribute(outcome["trace"]), outcome["seconds"].get<double>());
  if (const Json& problems = outcome["problems"]; problems.empty()) {
    xml += fmt::format("      <system-out>{}</system-out>\n", details_of(outcome));
  } else {
    xml += fmt::format(R"(      <{0} type="{1}" message="{2}">{3}</{0}>)"
                       "\n",
                       outcome["status"] == "error" ? "error" : "failure",
                       attribute(problems[0]["kind"]), attribute(problems[0]["message"]),
                       details_of(outcome));
  }
  if (const std::string log = outcome["log"]; !log.empty()) {
    xml += fmt::format("      <system-err>{}</system-err>\n", markup_text(log));
  }
  return xml + "    </testcase>\n";
}

}  // namespace

std::string to_junit(const Json& results) {
  std::string cases;
  double seconds = 0;
  for (const Json& outcome : results["cases"]) {
    cases += test_case(outcome);
    seconds += outcome["seconds"].get<double>();
  }
  const Json& summary = results["summary"];
  return fmt::format(
      R"(<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="vkreel" {0}>
  <testsuite name="{1}" {0} skipped="0">
{2}  </testsuite>
</testsuites>
)",
      fmt::format(R"(tests="{}" failures="{}" errors="{}" time="{:.3f}")", results["cases"].size(),
                  summary["failed"].dump(), summary["error"].dump(), seconds),
      attribute(results["suite"]), cases);
}

}  // namespace vkreel::regression
