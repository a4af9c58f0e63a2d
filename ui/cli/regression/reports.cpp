#include "ui/cli/regression/reports.h"

#include <fmt/format.h>

#include "base/output_file.h"
#include "base/text.h"
#include "replay/export/local_paths.h"
#include "replay/export/sarif.h"

namespace vkreel::regression {
namespace {

using cli::print_line;
using cli::Style;

constexpr size_t kMostFindingsPrinted = 10;

constexpr std::string_view kResultsExample = R"({
  "format": "vkreel results", "version": 2, "suite": "", "shard": 0, "shards": 0, "notes": [""],
  "plan": [{"name": "", "trace": "", "bytes": 0, "shard": 0, "inputs": ""}],
  "cases": [{
    "name": "", "trace": "", "status": "", "seconds": 0.0, "notes": [""], "log": "",
    "problems": [{"kind": "", "message": ""}],
    "gpu?": "", "baseline_gpu?": "", "tolerance?": 0.0, "hashed_frames": 0, "results": 0,
    "thumbnail_frames": 0, "queries": 0,
    "suppressed": 0, "fixed_findings": [{"fault": "", "name": "", "functions": ""}],
    "frames": [{
      "frame": 0, "status": "", "size": "", "baseline_size": "", "pixels": 0, "score?": 0.0,
      "x": 0, "y": 0, "swapchain": 0, "is_thumbnail": false,
      "images?": {"expected": "", "actual": "", "difference?": "",
                  "detail?": {"expected": "", "actual": "", "difference": ""}}}],
    "findings": [{
      "kind": "", "severity": "", "vuid?": "", "call": 0, "count": 0, "fingerprint": "",
      "message": "", "fix": "", "state": "",
      "steps": [{"label": "", "text": "", "call?": 0,
                 "stack": [{"text": "", "function?": "", "file?": "", "line": null}]}]}]}]
})";

Json results_to_sarif(const Json& results) {
  exports::Sarif sarif;
  for (const Json& outcome : results["cases"]) {
    const std::string trace = outcome["trace"];
    const std::string name = outcome["name"];
    sarif.add_trace(trace);
    for (const Json& finding : outcome["findings"]) {
      Json& result = sarif.add_finding(finding, trace);
      result["baselineState"] = finding["state"] == "new" ? "new" : "unchanged";
      result["properties"]["case"] = name;
    }
    if (outcome["status"] == "error") {
      sarif.add_failure(name + " could not be tested in full");
    }
    for (const Json& problem : outcome["problems"]) {
      if (const ProblemInfo info = describe_problem(problem["kind"]);
          info.kind != Problem::Finding) {
        sarif.add_error("test-" + std::string(info.name), info.summary,
                        name + ": " + problem["message"].get<std::string>() + ".",
                        trace)["properties"]["case"] = name;
      }
    }
  }
  return sarif.log(results["summary"]);
}

void print_findings(const Json& findings) {
  size_t printed = 0;
  for (size_t i = 0; i < findings.size() && printed < kMostFindingsPrinted; ++i) {
    if (findings[i]["state"] == "new") {
      const std::string text = ui::finding_text(findings[i], i + 1, cli::styled);
      for (std::string_view rest = text; !rest.empty();) {
        print_line(fmt::format("    {}", take_line(rest)));
      }
      ++printed;
    }
  }
}

}  // namespace

Json new_results(const std::string& suite, unsigned shard, unsigned shards, Json plan,
                 Json outcomes) {
  Json summary{{"passed", 0}, {"failed", 0}, {"error", 0}, {"updated", 0}};
  for (const Json& outcome : outcomes) {
    Json& count = summary.at(outcome["status"].get<std::string>());
    count = count.get<size_t>() + 1;
  }
  return {{"format", "vkreel results"},
          {"version", 2},
          {"suite", suite},
          {"passed", exit_code_of(outcomes) == cli::kExitOk},
          {"summary", summary},
          {"notes", Json::array()},
          {"shard", shard},
          {"shards", shards},
          {"plan", std::move(plan)},
          {"cases", std::move(outcomes)}};
}

Json read_results(const std::filesystem::path& path) {
  Json results = read_document(path, kResultsExample);
  for (const Json& outcome : results["cases"]) {
    Json derived = new_outcome("", "");
    for (const Json& problem : outcome["problems"]) {
      add_problem(derived, describe_problem(problem["kind"]).kind, "");
    }
    if (derived["status"] !=
        (outcome["status"] == "updated" ? Json("passed") : outcome["status"])) {
      throw Error(path.string() + " has a case whose status does not fit its problems");
    }
  }
  return results;
}

void require_writable(const cli::ReportOptions& options,
                      std::vector<std::filesystem::path> inputs) {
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

void print_outcome(const Json& outcome) {
  static const std::map<std::string, std::pair<Style, const char*>> labels{
      {"passed", {Style::Green, "PASS   "}},
      {"failed", {Style::Red, "FAIL   "}},
      {"error", {Style::Red, "ERROR  "}},
      {"updated", {Style::Yellow, "UPDATED"}}};
  const auto [style, label] = labels.at(outcome["status"]);
  const std::string compared = outcome_text(outcome);
  print_line(fmt::format("{} {} ({:.1f} s){}{}", cli::styled(style, label),
                         cli::styled(Style::Bold, printable(outcome["name"].get<std::string>())),
                         outcome["seconds"].get<double>(), compared.empty() ? "" : ": ", compared));
  const bool has_failed = !outcome["problems"].empty();
  for (const std::string& line : outcome_lines(outcome)) {
    print_line("  " + printable(line));
  }
  if (has_failed) {
    print_findings(outcome["findings"]);
  }
  for (std::string_view log = outcome["log"].get_ref<const std::string&>();
       has_failed && !log.empty();) {
    print_line(cli::styled(Style::Faint, "  | " + printable(take_line(log))));
  }
  cli::flush_results();
}

int publish(Json results, const cli::ReportOptions& options) {
  for (const Json& note : results["notes"]) {
    cli::print_note(note.get<std::string>());
  }
  exports::remove_local_paths(results);
  const auto save = [](const std::string& path, FileKind kind, const auto& make) {
    if (!path.empty()) {
      save_text(path, kind, make());
    }
  };
  save(options.results, FileKind::TestResults, [&] { return codec::to_text(results, 2) + "\n"; });
  save(options.junit, FileKind::JUnit, [&] { return to_junit(results); });
  save(options.html, FileKind::HtmlReport, [&] { return to_html(results); });
  save(options.sarif, FileKind::Sarif,
       [&] { return codec::to_text(results_to_sarif(results), 2) + "\n"; });
  print_line(options.json ? codec::to_text(results, 2)
                          : printable(title_of(results)) + ": " + summary_text(results));
  return exit_code_of(results["cases"]);
}

std::string title_of(const Json& results) {
  const std::string suite = results["suite"];
  return results["shards"] == 1 ? suite
                                : fmt::format("{}, shard {}/{}", suite, results["shard"].dump(),
                                              results["shards"].dump());
}

std::string summary_text(const Json& results) {
  const Json& summary = results["summary"];
  return fmt::format("{} passed, {} failed", summary["passed"].dump(), summary["failed"].dump()) +
         (summary["error"] > 0 ? ", " + counted(summary["error"], "error") : "") +
         (summary["updated"] > 0 ? ", " + summary["updated"].dump() + " updated" : "");
}

std::string markup_text(std::string_view text) {
  return replaced(printable_lines(text),
                  {{'<', "&lt;"}, {'>', "&gt;"}, {'&', "&amp;"}, {'"', "&quot;"}, {'\'', "&#39;"}});
}

}  // namespace vkreel::regression
