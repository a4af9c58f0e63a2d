// One page with no script, and a policy that would let none run and nothing be fetched.
#include <fmt/format.h>

#include "base/text.h"
#include "ui/cli/regression/reports.h"

namespace vkreel::regression {
namespace {

constexpr size_t kMostFindingsShown = 200;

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

std::string escaped(const Json& text) { return markup_text(text.get_ref<const std::string&>()); }

std::string label(const std::string& word) {
  return fmt::format(R"(<span class="label {0}">{0}</span> )", markup_text(word));
}

std::string figure(const Json& images, const char* key, const std::string& frame) {
  const auto image = [&](const Json& data, const char* style, const char* part) {
    return fmt::format(R"(<img class="{}" alt="{}: {}{}" src="data:image/png;base64,{}">)", style,
                       frame, key, part, escaped(data));
  };
  const Json& detail = images["detail"];
  return images[key].is_null()
             ? ""
             : fmt::format("<figure><figcaption>{}</figcaption>{}{}</figure>\n", key,
                           image(images[key], "whole", ""),
                           detail.is_null() ? ""
                                            : image(detail[key], "detail",
                                                    ", magnified around the worst place"));
}

std::string frames_html(const Json& outcome) {
  std::string html;
  for (const Json& frame : outcome["frames"]) {
    if (const Json& images = frame["images"]; !images.is_null()) {
      html += fmt::format("<h2>{}</h2>\n<div class=\"pictures\">\n",
                          markup_text(frame_text(frame, outcome["tolerance"])));
      for (const char* key : {"expected", "actual", "difference"}) {
        html += figure(images, key, "frame " + frame["frame"].dump());
      }
      html += "</div>\n";
    }
  }
  return html;
}

std::string findings_html(const Json& outcome) {
  const Json& findings = outcome["findings"];
  std::string html;
  size_t shown = 0;
  for (const std::string state : {"new", "known"}) {
    for (size_t i = 0; i < findings.size(); ++i) {
      if (findings[i]["state"] == state && shown++ < kMostFindingsShown) {
        html += fmt::format("<details{}><summary>{}{}</summary><pre>{}</pre></details>\n",
                            state == "new" ? " open" : "", label(state),
                            markup_text(printable(findings[i]["message"].get<std::string>())),
                            markup_text(ui::finding_text(findings[i], i + 1)));
      }
    }
  }
  if (shown > kMostFindingsShown) {
    html += fmt::format("<p>And {} more, which the JSON lists.</p>\n", shown - kMostFindingsShown);
  }
  return html.empty() ? html : "<h2>Findings</h2>\n" + html;
}

std::string case_html(const Json& outcome) {
  std::string lines;
  size_t problems = outcome["problems"].size();
  for (const std::string& line : outcome_lines(outcome)) {
    lines += fmt::format("<li class=\"{}\">{}</li>\n", problems > 0 ? "failed" : "",
                         markup_text(printable(line)));
    problems -= problems > 0 ? 1 : 0;
  }
  const std::string log = escaped(outcome["log"]);
  return fmt::format(
      R"(<details class="case"{}><summary>{}<b>{}</b> <span class="faint">{}</span></summary><div>
<p class="faint">{}{}, {:.1f} s</p>
<ul>{}</ul>
{}{}{}</div></details>
)",
      outcome["status"] != "passed" ? " open" : "", label(outcome["status"]),
      escaped(outcome["name"]), outcome_text(outcome), escaped(outcome["trace"]),
      outcome["gpu"].is_null() ? "" : " on " + escaped(outcome["gpu"]),
      outcome["seconds"].get<double>(), lines, frames_html(outcome), findings_html(outcome),
      log.empty() ? "" : "<h2>The driver's output</h2><pre>" + log + "</pre>\n");
}

}  // namespace

std::string to_html(const Json& results) {
  std::string cases;
  for (const Json& note : results["notes"]) {
    cases += "<p class=\"updated\">" + escaped(note) + "</p>\n";
  }
  for (const char* status : {"failed", "error", "updated", "passed"}) {
    for (const Json& outcome : results["cases"]) {
      cases += outcome["status"] == status ? case_html(outcome) : "";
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
                     markup_text(title_of(results)), summary_text(results), kStyle,
                     results["passed"] == true ? "passed" : "failed", VKREEL_VERSION, cases);
}

}  // namespace vkreel::regression
