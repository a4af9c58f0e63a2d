// The command `trim`, and the trim that `record --frames` makes of its recording.
#include <fmt/format.h>
#include <unistd.h>

#include "base/output_file.h"
#include "base/text.h"
#include "trace_format/container/launch.h"
#include "trace_format/container/reservation.h"
#include "ui/cli/check.h"

namespace vkreel::cli {
namespace {

void print_trim(const TrimOptions& options, const jobs::TrimResult& result, uint64_t input_bytes) {
  const jobs::TrimSummary& summary = result.summary;
  std::ranges::for_each(summary.warnings, print_note);
  if (options.json) {
    print_json({{"output", options.output},
                {"first_frame", summary.first_frame},
                {"frames", summary.frames},
                {"calls", summary.calls},
                {"objects", summary.objects},
                {"findings", summary.findings},
                {"file_bytes", summary.file_bytes},
                {"input_bytes", input_bytes},
                {"gpu", codec::write_value(result.replay.support.gpu)},
                {"warnings", summary.warnings},
                {"faults", summary.faults}});
    return;
  }
  const FrameRange kept{summary.first_frame, summary.first_frame - 1 + summary.frames};
  const std::string line =
      fmt::format("{}: {}{}, in {} and {}, from {}", options.output,
                  options.finding != 0 ? fmt::format("finding {}", options.finding) : kept.text(),
                  options.no_data ? " without data" : "", counted(summary.calls, "call"),
                  size_text(summary.file_bytes), size_text(input_bytes));
  // Only `record` trims in place, and its stdout is the recorded program's.
  options.output == options.file ? print_note("trimmed " + line) : print_line(printable(line));
}

// Is given the trim after it has been written, and decides whether it replaces the output.
using TrimReview =
    std::function<bool(const trace::Trace& whole, const File& trim, const jobs::TrimResult&)>;

int run_reviewed_trim(const TrimOptions& options, const TrimReview& review) {
  trace::Trace trace(options.file);
  TerminalProgress progress = TerminalProgress::with_lines_if(options.progress);
  const jobs::TrimJob job(trace, options, progress);
  OutputFile output(options.output, FileKind::Trace);
  const jobs::TrimResult result = job.write(output.file());
  if (result.replay.stop_signal != 0) {
    print_note("trim interrupted; nothing was written");
    return kSignalStatusBase + result.replay.stop_signal;
  }
  if (result.replay.failure) {
    print_error(result.replay.failure->text());
    print_note(
        std::string("the contents come from a replay up to the range, so nothing was written") +
        (options.no_data ? "" : "; --no-data does without them"));
    return kExitIncomplete;
  }
  if (const auto& gpu = result.replay.support.gpu; gpu && !result.replay.report->same_gpu) {
    print_note("the contents come from " + *gpu + ", which is not the recorded GPU");
  }
  if (review && !review(trace, output.file(), result)) {
    return kExitIncomplete;
  }
  output.commit();
  print_trim(options, result, trace.file().size());
  if (result.cut_after_frame) {
    print_note(options.file + ": " + trace.ending().text());
    print_error(
        fmt::format("the trim lacks all that came after frame {}", *result.cut_after_frame));
    return kExitUsage;
  }
  if (!result.summary.faults.empty()) {
    print_error(options.output + " was written, but cannot be trusted");
    return kExitIncomplete;
  }
  return kExitOk;
}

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

int run_trim(const TrimOptions& options) {
  if (options.frames.empty() && options.finding == 0) {
    throw UsageError("say what to keep, with --frames A-B or --finding N");
  }
  require_writable("-o", options.output, FileKind::Trace, input_files(options));
  return run_reviewed_trim(options, {});
}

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
  TrimOptions options;
  options.file = options.output = path;
  options.frames = fmt::format("{}-{}", range->first, range->last);
  options.keeps_command_line = keep_arguments;
  options.counts_unended_frame = true;
  try {
    kept.status = run_reviewed_trim(options, review);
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
