#include "ui/cli/record_frames.h"

#include <fmt/format.h>
#include <unistd.h>

#include "base/text.h"
#include "replay/jobs/trim_comparison.h"
#include "trace_format/container/launch.h"
#include "trace_format/container/reservation.h"
#include "ui/cli/terminal.h"
#include "ui/cli/trim.h"

namespace vkreel::cli {
namespace {

// As much of the range as the recording has, counting the calls after its last present as a frame.
std::optional<FrameRange> recorded_part(const std::filesystem::path& path, FrameRange frames) {
  const trace::Trace trace(path, trace::Verify::Nothing);
  const FrameNumber reached = trace.totals().frames;
  if (!trace.ending().is_whole()) {
    return std::nullopt;
  }
  if (reached < frames.last) {
    print_note(fmt::format("the program ended after {}, before frame {}", counted(reached, "frame"),
                           reached < frames.first ? frames.first : frames.last));
  }
  if (reached + (trace.ending().kind == trace::End::Killed ? 1 : 0) < frames.first) {
    return std::nullopt;
  }
  return FrameRange{frames.first, std::min(frames.last, reached + 1)};
}

// Gives the recording a second name. On a file system without hard links, it is renamed instead.
std::filesystem::path set_aside(const std::filesystem::path& path) {
  const File directory = trace::lock_directory_of(path);
  std::filesystem::path aside = trace::free_path(trace::path_beside(path, "whole"));
  if (link(path.c_str(), aside.c_str()) != 0 &&
      (errno == EEXIST || rename(path.c_str(), aside.c_str()) != 0)) {
    throw system_error("cannot create " + aside.string());
  }
  return aside;
}

}  // namespace

std::optional<TrimOutcome> keep_frames(const std::filesystem::path& path, FrameRange frames,
                                       bool keep_arguments) {
  using enum jobs::TrimComparison::Verdict;
  const std::optional<FrameRange> range = recorded_part(path, frames);
  if (!range) {
    print_note(path.string() + " is left untrimmed");
    return std::nullopt;
  }
  TrimOutcome kept{kExitUsage, path};
  jobs::TrimComparison comparison;
  const auto review = [&](const trace::Trace& whole, const File& trim,
                          const jobs::TrimResult& written) {
    TerminalProgress progress;
    comparison = jobs::compare_with_whole(whole, trim, written, progress);
    if (comparison.verdict == Wrong || comparison.verdict == Interrupted) {
      print_error(comparison.reason);
      return false;
    }
    if (comparison.verdict != Same) {
      kept.trace_with_findings = set_aside(path);
      print_note(comparison.reason + ", so the whole recording is kept as " +
                 kept.trace_with_findings.string());
    }
    return true;
  };
  try {
    kept.status = run_reviewed_trim({.file = path,
                                     .output = path,
                                     .frames = fmt::format("{}-{}", range->first, range->last),
                                     .keep_arguments = keep_arguments,
                                     .is_in_place = true},
                                    review);
  } catch (const Error& error) {
    print_error(error.what());
  }
  if (kept.status != kExitOk) {
    print_note(kept.trace_with_findings.string() +
               " is left untrimmed, and holds the whole recording");
  }
  if (comparison.verdict == Interrupted) {
    kept.status = kSignalStatusBase + comparison.signal;
  } else if (comparison.verdict == Doubtful) {
    kept.status = kExitIncomplete;
  }
  return kept;
}

}  // namespace vkreel::cli
