#include "ui/cli/check.h"

#include "base/output_file.h"
#include "base/text.h"
#include "replay/lifetime/checker.h"
#include "trace_format/container/read_ahead.h"
#include "trace_format/container/unpack_ahead.h"
#include "ui/cli/sarif.h"
#include "ui/cli/terminal.h"

namespace vkreel::cli {
namespace {

// Decoding on another thread pays for all calls but vkCmd*, most of which need no decoding.
bool is_mostly_commands(const trace::Trace& trace) {
  uint64_t commands = 0;
  for (size_t i = 0; i < api::kCommandCount; ++i) {
    commands += api::commands[i].order == api::Order::Recorded ? trace.totals().commands[i] : 0;
  }
  return commands > trace.totals().calls / 3 * 2;
}

trace::Ending check_in_place(const trace::Trace& trace, lifetime::Checker& checker,
                             Progress& progress) {
  trace::UnpackAhead chunks(trace);
  ByteBuffer records;
  trace::Reader reader(trace, [&](size_t chunk) {
    progress.show(trace.chunks()[chunk].envelope->calls_before());
    return chunks.next(records);
  });
  checker.observe_all(reader, [](const auto&... /*seen*/) {});
  return reader.ending();
}

}  // namespace

Judge::Judge(const trace::Trace& trace, const CheckOptions& options, lifetime::Suppressions loaded)
    : trace_(trace), options_(options), symbols_(trace.facts()), suppressions_(std::move(loaded)) {
  for (const std::string& path : options.suppress) {
    suppressions_.load(path);
  }
  if (!options.sarif.empty()) {
    std::vector<std::filesystem::path> inputs = suppressions_.files();
    inputs.emplace_back(options.file);
    require_writable("--sarif", options.sarif, FileKind::Sarif, inputs);
  }
}

lifetime::FindingLog::Filter Judge::filter() {
  return
      [this](const lifetime::Finding& finding) { return !suppressions_.hide(finding, symbols_); };
}

Json Judge::to_json(const lifetime::Finding& finding) {
  Json json = ui::finding_to_json(finding, trace_.facts(), symbols_);
  if (options_.with_traits) {
    json["traits"] = ui::traits_to_json(lifetime::identity_of(finding, trace_.facts(), symbols_));
  }
  return json;
}

Json Judge::verdict(std::span<const lifetime::Finding> findings) {
  Json list = Json::array();
  for (const lifetime::Finding& finding : findings) {
    list.push_back(to_json(finding));
  }
  Json unused = Json::array();
  for (const lifetime::Suppressions::Entry& rule : suppressions_.entries()) {
    if (rule.matches == 0) {
      unused.push_back(rule.place);
    }
  }
  return {
      {"findings", list}, {"suppressed", suppressions_.hidden()}, {"unused_suppressions", unused}};
}

Json Judge::check(trace::Ending& ending) {
  Progress progress("checking", trace_.totals().calls);
  lifetime::Checker checker(trace_, filter());
  ending = is_mostly_commands(trace_) || checker.follows_addresses()
               ? check_in_place(trace_, checker, progress)
               : trace::ReadAhead(trace_).for_each(
                     [&](const auto&... seen) { checker.observe(seen...); },
                     [&](CallNumber call) { progress.show(call); });
  Json result = verdict(checker.findings());
  result["complete"] = ending.kind == trace::End::Exited;
  result["ending"] = ending_to_json(ending);
  return result;
}

void Judge::conclude(const Json& verdict, const trace::Ending& ending) {
  for (const Json& place : verdict["unused_suppressions"]) {
    print_note(place.get<std::string>() + ": this suppression hid nothing");
  }
  if (!options_.sarif.empty()) {
    Sarif sarif;
    sarif.add_trace(options_.file);
    for (const Json& finding : verdict["findings"]) {
      sarif.add_finding(finding, options_.file);
    }
    if (!ending.is_whole()) {
      sarif.add_failure(options_.file + ": " + ending.text());
    }
    if (const Json failure = verdict.value("failure", Json()); !failure.is_null()) {
      sarif.add_failure("the replay stopped: " + failure["message"].get<std::string>());
    }
    for (const Json& reason : verdict.value("untrusted", Json::array())) {
      sarif.add_failure("the replay cannot be trusted: " + reason.get<std::string>());
    }
    const Json log =
        sarif.log({{"complete", verdict["complete"]}, {"suppressed", verdict["suppressed"]}});
    save_text(options_.sarif, FileKind::Sarif, codec::to_text(log, 2) + "\n");
  }
}

int run_check(const CheckOptions& options) {
  const trace::Trace trace(options.file);
  Judge judge(trace, options);
  trace::Ending ending;
  const Json verdict = judge.check(ending);
  const Json& findings = verdict["findings"];
  if (options.json) {
    print_line(codec::to_text(verdict, 2));
  } else {
    for (size_t i = 0; i < findings.size(); ++i) {
      print_finding(findings[i], i + 1);
    }
    print_line(printable(options.file) + ": " + ui::tally(verdict) +
               (ending.is_whole() ? "" : " in the part that can be read"));
  }
  judge.conclude(verdict, ending);
  if (options.prints_ending) {
    print_ending(trace, ending);
  }
  return ui::reaches_level(findings, options.fail_on) ? kExitFindings
                                                      : status_after_reading(ending);
}

}  // namespace vkreel::cli
