#include "ui/cli/findings.h"

#include <fmt/core.h>

#include "replay/lifetime/checker.h"
#include "trace_format/support/text.h"
#include "ui/cli/commands.h"
#include "ui/cli/terminal.h"

namespace vkreel::cli {
namespace {

constexpr size_t kFramesShown = 4;

Json text_or_null(const std::string& text) { return text.empty() ? Json() : Json(text); }

std::string safe(const Json& text) { return printable(text.get_ref<const std::string&>()); }

size_t count_of(const Json& findings, const char* severity) {
  return static_cast<size_t>(
      std::count_if(findings.begin(), findings.end(),
                    [&](const Json& finding) { return finding["severity"] == severity; }));
}

void print_step(const Json& step) {
  print_line(fmt::format("  {:<10} {}", safe(step["label"]), safe(step["text"])));
  const Json& stack = step["stack"];
  for (size_t i = 0; i < std::min(stack.size(), kFramesShown); ++i) {
    print_line(styled(Style::Faint, fmt::format("  {:<10}   {} {}", "", i == 0 ? "in  " : "from",
                                                safe(stack[i]["text"]))));
    if (stack[i]["function"] == "main") {
      break;
    }
  }
}

}  // namespace

Json stack_to_json(std::span<const lifetime::Symbol> stack) {
  Json frames = Json::array();
  for (const lifetime::Symbol& symbol : stack) {
    frames.push_back({{"text", symbol.text()},
                      {"function", text_or_null(symbol.function)},
                      {"file", text_or_null(symbol.file)},
                      {"line", symbol.file.empty() ? Json() : Json(symbol.line)},
                      {"module", text_or_null(symbol.module)},
                      {"offset", hex(symbol.offset)}});
  }
  return frames;
}

Json finding_to_json(const lifetime::Finding& finding, const trace::Facts& facts,
                     lifetime::Symbols& symbols) {
  const lifetime::Explanation explanation = lifetime::explain(finding, facts, symbols);
  Json steps = Json::array();
  for (const auto& [label, text, stack] : explanation.steps) {
    steps.push_back({{"label", label}, {"text", text}, {"stack", stack_to_json(stack)}});
  }
  return {{"kind", lifetime::name_of(finding.kind)},
          {"severity", lifetime::name_of(finding.severity)},
          {"vuid", finding.vuid != nullptr ? Json(finding.vuid) : Json()},
          {"object",
           {{"id", finding.object.id},
            {"type", api::name_of(finding.object.type)},
            {"name", text_or_null(finding.object.name)}}},
          {"call", finding.destroyed.call},
          {"frame", finding.destroyed.frame},
          {"count", finding.count},
          {"message", explanation.message},
          {"steps", steps},
          {"fix", explanation.fix}};
}

Json findings_to_json(std::span<const lifetime::Finding> findings, const trace::Facts& facts,
                      lifetime::Symbols& symbols) {
  Json list = Json::array();
  for (const lifetime::Finding& finding : findings) {
    list.push_back(finding_to_json(finding, facts, symbols));
  }
  return list;
}

CheckResult check_trace(const trace::Trace& trace) {
  Progress progress("checking", trace.totals().calls);
  trace::Reader reader(trace);
  lifetime::Checker checker;
  while (const trace::Event* event = reader.next()) {
    const auto* call = std::get_if<trace::Call>(event);

    if (const codec::Decoded* arguments = call != nullptr ? reader.decode(*call) : nullptr) {
      checker.observe(*call, *arguments);
      progress.at(call->number);
    }
  }
  lifetime::Symbols symbols(trace.facts());
  return {findings_to_json(checker.findings(), trace.facts(), symbols), reader.ending()};
}

void print_finding(const Json& finding) {
  const std::string severity = safe(finding["severity"]);
  std::string tags = safe(finding["kind"]);
  if (!finding["vuid"].is_null()) {
    tags += ", " + safe(finding["vuid"]);
  }
  if (const auto count = finding["count"].get<uint64_t>(); count > 1) {
    tags += ", " + counted(count, "time");
  }
  print_line(fmt::format("{}: {}",
                         styled(severity == "error" ? Style::Red : Style::Yellow, severity),
                         styled(Style::Bold, safe(finding["message"]))));
  print_line(fmt::format("  [{}]", tags));
  for (const Json& step : finding["steps"]) {
    print_step(step);
  }
  print_line(fmt::format("  {:<10} {}\n", "fix", safe(finding["fix"])));
}

std::string tally(const Json& findings) {
  return findings.empty() ? "no findings"
                          : counted(count_of(findings, "error"), "error") + ", " +
                                counted(count_of(findings, "warning"), "warning");
}

bool reaches_level(const Json& findings, std::string_view fail_on) {
  return fail_on == "warning" ? !findings.empty()
                              : fail_on == "error" && count_of(findings, "error") > 0;
}

int run_check(const CheckOptions& options) {
  const trace::Trace trace(options.file);
  const auto [findings, ending] = check_trace(trace);
  if (options.json) {
    print_line(codec::to_text(
        {{"findings", findings}, {"complete", ending.kind == trace::End::Exited}}, 2));
  } else {
    std::for_each(findings.begin(), findings.end(), print_finding);
    print_line(printable(options.file) + ": " + tally(findings));
  }
  if (options.tell_ending) {
    tell_how_it_ends(trace, ending);
  }
  return reaches_level(findings, options.fail_on) ? kExitFindings : kExitOk;
}

}  // namespace vkreel::cli
