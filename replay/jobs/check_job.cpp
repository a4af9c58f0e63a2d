#include "replay/jobs/check_job.h"

#include "replay/lifetime/checker.h"
#include "trace_format/container/read_ahead.h"
#include "trace_format/container/unpack_ahead.h"

namespace vkreel::jobs {
namespace {

// Decoding on another thread pays for all calls but vkCmd*, most of which need no decoding.
bool is_mostly_commands(const trace::Trace& trace) {
  uint64_t commands = 0;
  for (size_t i = 0; i < api::kCommandCount; ++i) {
    commands += api::commands[i].order == api::Order::Recorded ? trace.totals().commands[i] : 0;
  }
  return commands > trace.totals().calls / 3 * 2;
}

// Another thread only unpacks the chunks, so the checker can use its fast path.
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

FindingReporter::FindingReporter(const trace::Trace& trace, lifetime::Suppressions suppressions,
                                 bool with_identity)
    : trace_(trace),
      symbols_(trace.facts()),
      suppressions_(std::move(suppressions)),
      with_identity_(with_identity) {}

lifetime::FindingLog::Filter FindingReporter::filter() {
  return
      [this](const lifetime::Finding& finding) { return !suppressions_.hide(finding, symbols_); };
}

lifetime::FindingReport FindingReporter::report(const lifetime::Finding& finding) {
  lifetime::FindingReport made = lifetime::report_of(finding, trace_.facts(), symbols_);
  if (with_identity_) {
    made.identity = lifetime::identity_of(finding, trace_.facts(), symbols_);
  }
  return made;
}

CheckResult FindingReporter::result(std::span<const lifetime::Finding> findings,
                                    trace::Ending ending) {
  CheckResult checked{{}, suppressions_.hidden(), {}, std::move(ending)};
  for (const lifetime::Finding& finding : findings) {
    checked.findings.push_back(report(finding));
  }
  for (const lifetime::Suppressions::Entry& entry : suppressions_.entries()) {
    if (entry.matches == 0) {
      checked.unused_suppressions.push_back(entry.place);
    }
  }
  return checked;
}

CheckResult FindingReporter::check(Progress& progress) {
  const ProgressPhase phase(progress, "checking", trace_.totals().calls);
  lifetime::Checker checker(trace_, filter());
  trace::Ending ending = is_mostly_commands(trace_) || checker.follows_addresses()
                             ? check_in_place(trace_, checker, progress)
                             : trace::ReadAhead(trace_).for_each(
                                   [&](const auto&... seen) { checker.observe(seen...); },
                                   [&](CallNumber call) { progress.show(call); });
  return result(checker.findings(), std::move(ending));
}

}  // namespace vkreel::jobs
