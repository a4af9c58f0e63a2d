#include "ui/cli/trim.h"

#include <fmt/format.h>

#include "base/output_file.h"
#include "base/text.h"
#include "ui/cli/check.h"

namespace vkreel::cli {
namespace {

Json trim_result_to_json(const TrimOptions& options, const jobs::TrimResult& result,
                         uint64_t input_bytes) {
  const jobs::TrimSummary& summary = result.summary;
  Json warnings = Json::array();
  Json faults = Json::array();
  for (const jobs::TrimWarning& warning : summary.warnings) {
    warnings.push_back(warning.text);
    if (warning.is_fault) {
      faults.push_back(warning.text);
    }
  }
  return {{"output", options.output},
          {"first_frame", summary.first_frame},
          {"frames", summary.frames},
          {"calls", summary.calls},
          {"objects", summary.objects},
          {"findings", summary.findings},
          {"file_bytes", summary.file_bytes},
          {"input_bytes", input_bytes},
          {"gpu", codec::write_value(result.replay.support.gpu)},
          {"warnings", warnings},
          {"faults", faults}};
}

void print_trim(const TrimOptions& options, const jobs::TrimResult& result, uint64_t input_bytes) {
  const jobs::TrimSummary& summary = result.summary;
  for (const jobs::TrimWarning& warning : summary.warnings) {
    print_note(warning.text);
  }
  if (options.json) {
    print_json(trim_result_to_json(options, result, input_bytes));
    return;
  }
  const FrameRange kept{summary.first_frame, summary.first_frame - 1 + summary.frames};
  const std::string line =
      fmt::format("{}: {}{}, in {} and {}, from {}", options.output,
                  options.finding != 0 ? fmt::format("finding {}", options.finding) : kept.text(),
                  options.no_data ? " without data" : "", counted(summary.calls, "call"),
                  size_text(summary.file_bytes), size_text(input_bytes));
  options.is_in_place ? print_note("trimmed " + line) : print_line(printable(line));
}

}  // namespace

int run_reviewed_trim(const TrimOptions& options, const TrimReview& review) {
  trace::Trace trace(options.file);
  TerminalProgress progress = TerminalProgress::with_lines_if(options.progress);
  const jobs::TrimJob job(trace,
                          {.frames = options.frames,
                           .finding = options.finding,
                           .no_data = options.no_data,
                           .keeps_command_line = options.keep_arguments,
                           .counts_unended_frame = options.is_in_place,
                           .gpu = options.gpu,
                           .hang_timeout = std::chrono::seconds(options.timeout),
                           .suppressions = load_suppressions(options.suppress)},
                          progress);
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
  if (result.summary.first_fault() != nullptr) {
    print_error(options.output + " was written, but cannot be trusted");
    return kExitIncomplete;
  }
  return kExitOk;
}

int run_trim(const TrimOptions& options) {
  if (options.frames.empty() && options.finding == 0) {
    throw UsageError("say what to keep, with --frames A-B or --finding N");
  }
  std::vector<std::filesystem::path> inputs(options.suppress.begin(), options.suppress.end());
  inputs.emplace_back(options.file);
  require_writable("-o", options.output, FileKind::Trace, inputs);
  return run_reviewed_trim(options, {});
}

}  // namespace vkreel::cli
