// The commands `test` and `merge`.
#include <fmt/format.h>

#include <charconv>

#include "base/text.h"
#include "replay/regression/run_suite.h"
#include "ui/cli/check.h"
#include "ui/cli/regression/reports.h"

namespace vkreel::cli {
namespace {

using regression::Case;
using regression::CaseResult;

regression::Shard parse_shard(const std::string& text) {
  regression::Shard shard{0, 0};
  const char* end = text.data() + text.size();
  const char* slash = std::from_chars(text.data(), end, shard.index).ptr;
  if (*slash != '/' || std::from_chars(slash + 1, end, shard.count).ptr != end ||
      shard.index == 0 || shard.index > shard.count) {
    throw UsageError("--shard takes I/N with I from 1 to N, like 2/4, not '" + text + "'");
  }
  return shard;
}

void list_cases(const std::vector<Case>& cases, bool as_json) {
  codec::Json list = codec::Json::array();
  for (const Case& each : cases) {
    list.push_back({{"name", each.name},
                    {"trace", each.trace},
                    {"baseline", each.baseline},
                    {"bytes", each.bytes},
                    {"runs_alone", each.frame_budget_ms.has_value()}});
    if (!as_json) {
      print_line(printable(each.name));
    }
  }
  if (as_json) {
    print_json({{"cases", list}});
  }
}

void print_new_findings(const CaseResult& result) {
  constexpr size_t kMaxPrinted = 10;
  for (size_t i = 0, printed = 0; i < result.findings.size() && printed < kMaxPrinted; ++i) {
    if (result.findings[i].is_new) {
      const std::string text = ui::finding_text(result.findings[i].report, i + 1, styled);
      for (std::string_view rest = text; !rest.empty();) {
        print_line(fmt::format("    {}", take_line(rest)));
      }
      ++printed;
    }
  }
}

void print_case(const CaseResult& result) {
  // In the order of CaseStatus.
  constexpr auto kLabels =
      std::to_array<std::pair<Style, const char*>>({{Style::Green, "PASS   "},
                                                    {Style::Red, "FAIL   "},
                                                    {Style::Red, "ERROR  "},
                                                    {Style::Yellow, "UPDATED"}});
  const auto [style, label] = kLabels.at(static_cast<size_t>(result.status));
  const std::string summary = case_summary(result);
  print_line(fmt::format("{} {} ({:.1f} s){}{}", styled(style, label),
                         styled(Style::Bold, printable(result.name)), result.seconds,
                         summary.empty() ? "" : ": ", summary));
  for (const std::string& line : case_lines(result)) {
    print_line("  " + printable(line));
  }
  if (!result.problems.empty()) {
    print_new_findings(result);
    for (std::string_view log = result.log; !log.empty();) {
      print_line(styled(Style::Faint, "  | " + printable(take_line(log))));
    }
  }
  flush_results();
}

}  // namespace

int run_test(const TestOptions& options) {
  const regression::Shard shard = options.shard ? parse_shard(*options.shard) : regression::Shard();
  const regression::Suite suite = regression::load_suite(options.suite, options);
  const std::vector<Case> own = cases_of_shard(suite.cases, shard);
  if (options.list) {
    list_cases(own, options.json);
    return kExitOk;
  }
  regression::require_writable(options, suite.input_files());
  if (own.empty()) {
    print_note("the suite has only " + counted(suite.cases.size(), "case") +
               ", so this shard has none");
  }
  const regression::RunResult run = regression::run_suite(
      suite, {.shard = shard,
              .jobs = options.jobs,
              .is_update = options.update,
              .on_result = options.json ? [](const CaseResult&) {} : print_case,
              .on_replayed = [](const Case& test) { print_note("replayed " + test.name); }});
  if (run.stop_signal != 0) {
    print_note(options.update ? "interrupted; no baseline was changed"
                              : "interrupted; no report was written");
    return kSignalStatusBase + run.stop_signal;
  }
  return publish(run, options);
}

int run_merge(const MergeOptions& options) {
  const std::vector<std::filesystem::path> files = regression::find_result_files(options.files);
  regression::require_writable(options, files);
  const regression::RunResult run = regression::merge_shards(files, print_error);
  if (!options.json) {
    std::ranges::for_each(run.cases, print_case);
  }
  return publish(run, options);
}

}  // namespace vkreel::cli
