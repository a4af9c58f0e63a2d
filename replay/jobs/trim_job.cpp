#include "replay/jobs/trim_job.h"

#include <fmt/format.h>

#include "base/text.h"
#include "replay/engine/replayer.h"
#include "replay/jobs/messages.h"
#include "replay/lifetime/checker.h"
#include "replay/trim/transfer_usage.h"
#include "replay/trim/writer.h"

namespace vkreel::jobs {

VKREEL_MESSAGE(TrimSummary, first_frame, frames, calls, objects, findings, file_bytes, warnings,
               faults)

TrimJob::TrimJob(trace::Trace& trace, TrimRequest request, Progress& progress)
    : trace_(trace), request_(std::move(request)), progress_(progress), scope_(find_scope()) {
  scope_.keeps_command_line = request_.keeps_command_line;
  const ProgressPhase phase(progress, "planning", scope_.last_call);
  const auto reached = [&](CallNumber call) { progress.at(call); };
  plan_ = trim::make_plan(trace, scope_, reached);
  trim::add_transfer_usage(trace, plan_, scope_.last_call, reached);
}

trim::TrimScope TrimJob::find_scope() const {
  const ProgressPhase phase(progress_, "checking", trace_.totals().calls);
  const auto reached = [&](CallNumber call) { progress_.at(call); };
  try {
    if (request_.finding == 0) {
      return trim::scope_of_frames(trace_, requested_frames(), reached);
    }
    FindingReporter reporter(trace_, suppressions_);
    return trim::scope_of_finding(trace_, request_.finding, reporter.filter(), reached);
  } catch (const Error&) {
    // This may be why the frame or the finding is not there.
    if (!trace_.ending().is_whole()) {
      progress_.note(trace_.file().path().string() + ": " + trace_.ending().text());
    }
    throw;
  }
}

// The frame in which a program died never ended, and may be the one that matters.
FrameRange TrimJob::requested_frames() const {
  const FrameRange ended = trace_.totals().frame_range();
  const bool has_unended =
      request_.counts_unended_frame || trace_.ending().kind == trace::End::Killed;
  if (ended.count() == 0 && !has_unended) {
    throw UsageError(trace_.file().path().string() +
                     " has no frames; it can be trimmed with --finding");
  }
  FrameRange frames = parse_frame_range(
      request_.frames, FrameRange{ended.first, ended.last + (has_unended ? 1 : 0)});
  if (trimmed(request_.frames) == "last") {
    frames.first = std::max(ended.first, ended.last);
  }
  return frames;
}

// This uses a supervised child even if it needs no GPU, so that a signal leaves no file behind.
TrimResult TrimJob::write(const File& file) const {
  TrimResult result;
  ReplayJob job;
  job.settings.gpu = request_.gpu;
  job.suppressions = suppressions_;
  job.hang_timeout = request_.hang_timeout;
  job.last_call = scope_.first_call;
  job.drive = [&](replay::Replayer& replayer) { write_in_child(file, replayer, result.summary); };
  return_from_child(job, result.summary);
  const bool replays = trim::needs_replay(plan_, request_.no_data);
  result.replay = run_supervised(trace_, job, progress_, replays ? "replaying" : "writing");

  if (replays && !request_.no_data) {
    std::vector<std::string> reasons = result.replay.untrusted;
    if (result.replay.has_wrong_picture()) {
      reasons.emplace_back("it differs from the stored frames");
    }
    for (const std::string& reason : reasons) {
      result.summary.warn("the contents come from a replay that cannot be trusted: " + reason,
                          true);
    }
  }
  result.has_earlier_findings = !scope_.faulty_calls.empty();
  if (const std::string_view range = trimmed(request_.frames);
      !trace_.ending().is_whole() && (range == "all" || range.ends_with("last"))) {
    result.cut_after_frame = scope_.frames.last;
  }
  return result;
}

// An error of the writer becomes a UsageError, so that it is not reported as the replay's failure.
void TrimJob::write_in_child(const File& file, replay::Replayer& replayer,
                             TrimSummary& summary) const {
  bool is_replaying = false;
  const auto read = [&](CallNumber before, const auto& wanted) {
    is_replaying = true;
    if (!replayer.run_until(before)) {
      throw Error("the replay ended before the range");
    }
    auto contents = replayer.read(wanted);
    is_replaying = false;
    return contents;
  };
  const auto heartbeat = [&](CallNumber /*call*/) { replayer.heartbeat(); };
  try {
    trim::write_trim(trace_, scope_, plan_, request_.no_data, {read, read}, file, heartbeat);
    summary = read_back(file, heartbeat);
  } catch (const Error& error) {
    if (is_replaying) {
      throw;
    }
    throw UsageError(error.what());
  }
}

// A trim must be readable to its end, and have exactly the findings of its range.
TrimSummary TrimJob::read_back(const File& file, const trim::ProgressCallback& reached) const {
  constexpr FrameNumber kUnremarkableExtraFrames = 8;
  const trace::Trace written(descriptor_path(file.descriptor()));
  lifetime::Checker checker(written);
  trace::Reader reader(written);
  checker.observe_all(
      reader, [&](const trace::Call& call, const auto&... /*seen*/) { reached(call.number); });
  if (reader.ending().kind != (scope_.ends_early ? trace::End::Killed : trace::End::Exited)) {
    throw Error("the trimmed trace cannot be read back: " + reader.ending().text());
  }
  const trace::Totals& totals = written.totals();
  TrimSummary summary{totals.first_frame,        totals.frames, totals.calls, plan_.objects.size(),
                      checker.findings().size(), file.size(),   {},           {}};
  for (const std::string& loss : plan_.losses) {
    summary.warn(loss, !request_.no_data);
  }
  if (const FrameNumber first = scope_.earlier_first_frame;
      first != 0 && first + kUnremarkableExtraFrames < scope_.frames.first) {
    summary.warn(
        fmt::format(
            "all calls from frame {} on are kept, as some work always waits for a later signal",
            first),
        false);
  }
  using Findings = std::span<const lifetime::Finding>;
  const auto warn_of_unmatched = [&](Findings these, Findings those, const char* text,
                                     bool is_fault) {
    for (const lifetime::Finding& finding : these) {
      if (std::ranges::none_of(those,
                               [&](auto& other) { return trim::is_same_fault(finding, other); })) {
        summary.warn(fmt::format("the {} finding about {} {}", name_of(finding.kind),
                                 finding.object.text(), text),
                     is_fault);
      }
    }
  };
  warn_of_unmatched(scope_.findings, checker.findings(), "is lost in the trim", true);
  // One call may have two findings, which a trim to one of them cannot separate.
  warn_of_unmatched(checker.findings(), scope_.findings, "is in the trim too",
                    !scope_.is_about_finding());
  return summary;
}

}  // namespace vkreel::jobs
