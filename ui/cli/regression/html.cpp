// One page with no script. Its Content-Security-Policy also forbids scripts and any fetching.
#include <fmt/format.h>

#include "base/text.h"
#include "ui/cli/regression/reports.h"
#include "ui/text/findings.h"

namespace vkreel::regression {
namespace {

constexpr size_t kMaxFindingsShown = 200;

constexpr std::string_view kStyle = R"(
:root { color-scheme: light dark; --page: #fff; --card: #f4f6f9; --line: #d5d9e0; --text: #1b1f27;
  --faint: #5c6573; --good: #17753a; --bad: #c23400; --warn: #8a6100 }
@media (prefers-color-scheme: dark) { :root { --page: #191c22; --card: #23272f; --line: #3a404c;
  --text: #e8ebf0; --faint: #a0a8b6; --good: #62cf8a; --bad: #ff7a45; --warn: #f2c744 } }
body { max-width: 1400px; margin: 0 auto; padding: 24px; background: var(--page); color: var(--text);
  font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere }
h1 { margin: 0; font-size: 22px }
h2 { margin: 20px 0 6px; font-size: 15px }
p, ul { margin: 6px 0 }
summary { cursor: pointer }
.case { margin: 8px 0; border: 1px solid var(--line); border-radius: 6px }
.case > summary { padding: 8px 12px; background: var(--card); border-radius: 6px }
.case > div { padding: 6px 16px 14px }
.label { display: inline-block; min-width: 5.5em; font-size: 13px; font-weight: 700;
  text-transform: uppercase }
.passed, .fixed { color: var(--good) }
.failed, .error, .new { color: var(--bad) }
.updated { color: var(--warn) }
.faint, .known, figcaption { color: var(--faint) }
.pictures { display: grid; grid-template-columns: repeat(3, minmax(0, 1fr)); gap: 12px }
figure { margin: 0 }
img { display: block; max-width: 100%; outline: 1px solid var(--line) }
img.detail { width: 192px; margin-top: 8px; image-rendering: pixelated }
pre { margin: 6px 0 10px; padding: 10px; white-space: pre-wrap; background: var(--card);
  font: 13px/1.45 ui-monospace, monospace }
)";

std::string label_html(std::string_view word) {
  return fmt::format(R"(<span class="label {0}">{0}</span> )", word);
}

// The role is "expected", "actual" or "difference". The detail may be null.
std::string figure_html(FrameNumber frame, const char* role, const Base64Png& whole,
                        const Base64Png* detail) {
  const auto image = [&](const Base64Png& data, const char* style, const char* part) {
    return fmt::format(R"(<img class="{}" alt="frame {}: {}{}" src="data:image/png;base64,{}">)",
                       style, frame, role, part, markup_text(data));
  };
  return fmt::format(
      "<figure><figcaption>{}</figcaption>{}{}</figure>\n", role, image(whole, "whole", ""),
      detail != nullptr ? image(*detail, "detail", ", magnified around the worst place") : "");
}

std::string frames_html(const CaseResult& result) {
  std::string html;
  for (const FrameResult& frame : result.frames) {
    if (!frame.images) {
      continue;
    }
    const auto& [expected, actual, difference, detail] = *frame.images;
    html += fmt::format("<h2>{}</h2>\n<div class=\"pictures\">\n",
                        markup_text(frame.text(result.tolerance.value_or(0))));
    html += figure_html(frame.frame, "expected", expected, detail ? &detail->expected : nullptr);
    html += figure_html(frame.frame, "actual", actual, detail ? &detail->actual : nullptr);
    if (difference) {
      html += figure_html(frame.frame, "difference", *difference,
                          detail ? &detail->difference : nullptr);
    }
    html += "</div>\n";
  }
  return html;
}

std::string findings_html(const CaseResult& result) {
  std::string html;
  size_t shown = 0;
  for (const bool wants_new : {true, false}) {
    for (size_t i = 0; i < result.findings.size(); ++i) {
      if (const auto& [report, is_new] = result.findings[i];
          is_new == wants_new && shown++ < kMaxFindingsShown) {
        html += fmt::format("<details{}><summary>{}{}</summary><pre>{}</pre></details>\n",
                            is_new ? " open" : "", label_html(is_new ? "new" : "known"),
                            markup_text(printable(report.message)),
                            markup_text(ui::finding_text(report, i + 1)));
      }
    }
  }
  if (shown > kMaxFindingsShown) {
    html += fmt::format("<p>And {} more, which the JSON lists.</p>\n", shown - kMaxFindingsShown);
  }
  return html.empty() ? html : "<h2>Findings</h2>\n" + html;
}

std::string case_html(const CaseResult& result) {
  std::string lines;
  for (size_t i = 0; const std::string& line : case_lines(result)) {
    lines += fmt::format("<li class=\"{}\">{}</li>\n", i++ < result.problems.size() ? "failed" : "",
                         markup_text(printable(line)));
  }
  return fmt::format(
      R"(<details class="case"{}><summary>{}<b>{}</b> <span class="faint">{}</span></summary><div>
<p class="faint">{}{}, {:.1f} s</p>
<ul>{}</ul>
{}{}{}</div></details>
)",
      result.status != CaseStatus::Passed ? " open" : "", label_html(name_of(result.status)),
      markup_text(result.name), case_summary(result), markup_text(result.trace),
      result.gpu ? " on " + markup_text(*result.gpu) : "", result.seconds, lines,
      frames_html(result), findings_html(result),
      result.log.empty()
          ? ""
          : "<h2>The driver's output</h2><pre>" + markup_text(result.log) + "</pre>\n");
}

}  // namespace

std::string to_html(const RunResult& run) {
  std::string cases;
  for (const std::string& note : run.notes) {
    cases += "<p class=\"updated\">" + markup_text(note) + "</p>\n";
  }
  for (const CaseStatus status :
       {CaseStatus::Failed, CaseStatus::Error, CaseStatus::Updated, CaseStatus::Passed}) {
    for (const CaseResult& result : run.cases) {
      cases += result.status == status ? case_html(result) : "";
    }
  }
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{0}: {1}</title>
<style>{2}</style></head>
<body><h1 class="{3}">{1}</h1>
<p class="faint">{0}, replayed by vkreel {4}</p>
{5}</body></html>
)",
                     markup_text(run_title(run)), run_summary(run), kStyle,
                     run.verdict() == RunVerdict::Passed ? "passed" : "failed", VKREEL_VERSION,
                     cases);
}

}  // namespace vkreel::regression
