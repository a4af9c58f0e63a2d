#include "ui/cli/trim.h"

#include <fmt/format.h>

#include <csignal>

#include "base/output_file.h"
#include "base/text.h"
#include "replay/engine/replayer.h"
#include "replay/lifetime/checker.h"
#include "replay/trim/transfer_usage.h"
#include "replay/trim/writer.h"
#include "ui/cli/replay_summary.h"
#include "ui/cli/replay_verdict.h"

namespace vkreel::cli {
namespace {

constexpr FrameNumber kUsualLeadIn = 8;

class Trimmer {
 public:
  explicit Trimmer(const TrimOptions& options)
      : options_(options),
        trace_(options.file),
        checking_{.file = options.file, .suppress = options.suppress},
        judge_(trace_, checking_) {}

  int run(const TrimReview& review) {
    outline_ =
        with_progress("checking", trace_.totals().calls,
                      [&](const trim::ProgressCallback& reached) { return make_outline(reached); });
    outline_.keeps_command_line = options_.keep_arguments;
    plan_ =
        with_progress("planning", outline_.last_call, [&](const trim::ProgressCallback& reached) {
          trim::TrimPlan plan = trim::make_plan(trace_, outline_, reached);
          trim::add_transfer_usage(trace_, plan, outline_.last_call, reached);
          return plan;
        });
    OutputFile output(options_.output, FileKind::Trace);
    if (const int status = write(output.file()); status != kExitOk) {
      return status;
    }
    if (review &&
        !review({trace_, output.file(), summary_["faults"], !outline_.faulty_calls.empty()})) {
      return kExitIncomplete;
    }
    output.commit();
    report();
    return status();
  }

 private:
  int status() const {
    if (is_range_cut_) {
      print_note(options_.file + ": " + trace_.ending().text());
      print_error(fmt::format("the trim lacks all that came after frame {}", outline_.frames.last));
      return kExitUsage;
    }
    if (!summary_["faults"].empty()) {
      print_error(options_.output + " was written, but cannot be trusted");
      return kExitIncomplete;
    }
    return kExitOk;
  }

  Progress::Mode mode() const {
    return options_.progress ? Progress::Mode::Lines : Progress::Mode::Bar;
  }

  template <typename Work>
  std::invoke_result_t<Work, trim::ProgressCallback> with_progress(const char* verb, uint64_t calls,
                                                                   Work work) {
    Progress progress(verb, calls, mode());
    return work([&](CallNumber call) { progress.at(call); });
  }

  trim::TrimScope make_outline(const trim::ProgressCallback& reached) {
    const bool is_cut = !trace_.ending().is_whole();
    try {
      if (options_.finding != 0) {
        return trim::scope_of_finding(trace_, options_.finding, judge_.filter(), reached);
      }
      const std::string_view range = trimmed(options_.frames);
      is_range_cut_ = is_cut && (range == "all" || range.ends_with("last"));
      return trim::scope_of_frames(trace_, wanted_frames(), reached);
    } catch (const Error&) {
      // This may be why the frame or the finding is not there.
      if (is_cut) {
        print_note(options_.file + ": " + trace_.ending().text());
      }
      throw;
    }
  }

  // The frame in which a program died never ended, and may be the one that matters.
  FrameRange wanted_frames() const {
    const FrameRange whole = trace_.totals().frame_range();
    const bool has_tail = options_.is_in_place || trace_.ending().kind == trace::End::Killed;
    if (whole.count() == 0 && !has_tail) {
      throw UsageError(options_.file + " has no frames; it can be trimmed with --finding");
    }
    const FrameRange with_tail{whole.first, whole.last + (has_tail ? 1 : 0)};
    FrameRange frames = parse_frame_range(options_.frames, with_tail);
    if (trimmed(options_.frames) == "last") {
      frames.first = std::max(whole.first, whole.last);
    }
    return frames;
  }

  // In a supervised child even if it needs no GPU, so that a signal leaves no file behind.
  int write(const File& file) {
    const bool replays = trim::needs_replay(plan_, options_.no_data);
    Progress progress(replays ? "replaying" : "writing", outline_.first_call, mode());
    SupervisedReplay::Hooks hooks;
    hooks.tick = [&](CallNumber call) { progress.show(call); };
    hooks.ended = [&] { progress.clear(); };
    hooks.drive = [&](replay::Replayer& replayer) { write_in_child(file, replayer); };
    hooks.sum_up = [&](const replay::ReplayReport& /*report*/) { return Json{{"trim", summary_}}; };
    replay::ReplaySettings replaying;
    replaying.gpu = options_.gpu;
    SupervisedReplay replay(trace_, replaying, judge_, std::chrono::seconds(options_.timeout),
                            hooks);
    const Json result = replay.run();
    if (replay.stop_signal() != 0) {
      print_note("trim interrupted; nothing was written");
      return kSignalStatusBase + replay.stop_signal();
    }
    if (!result["failure"].is_null()) {
      print_error(failure_text(result));
      print_note(
          std::string("the contents come from a replay up to the range, so nothing was written") +
          (options_.no_data ? "" : "; --no-data does without them"));
      return kExitIncomplete;
    }
    summary_ = result["trim"];
    summary_["gpu"] = result["gpu"];
    Json doubts = result["untrusted"];
    if (has_wrong_picture(result, std::nullopt)) {
      doubts.push_back("it differs from the stored frames");
    }
    for (const Json& doubt : replays && !options_.no_data ? doubts : Json()) {
      for (const char* list : {"warnings", "faults"}) {
        summary_[list].push_back("the contents come from a replay that cannot be trusted: " +
                                 doubt.get<std::string>());
      }
    }
    if (!result["gpu"].is_null() && result["same_gpu"] == false) {
      print_note("the contents come from " + result["gpu"].get<std::string>() +
                 ", which is not the recorded GPU");
    }
    return kExitOk;
  }

  // Only the replay's errors are reported as its own.
  void write_in_child(const File& file, replay::Replayer& replayer) {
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
    const auto beat = [&](CallNumber /*call*/) { replayer.beat(); };
    try {
      trim::write_trim(trace_, outline_, plan_, options_.no_data, {read, read}, file, beat);
      summary_ = sum_up(file, beat);
    } catch (const Error& error) {
      if (is_replaying) {
        throw;
      }
      throw UsageError(error.what());
    }
  }

  Json sum_up(const File& file, const trim::ProgressCallback& reached) {
    const trace::Trace result(descriptor_path(file.descriptor()));
    lifetime::Checker checker(result);
    trace::Reader reader(result);
    checker.observe_all(
        reader, [&](const trace::Call& call, const auto&... /*seen*/) { reached(call.number); });
    if (reader.ending().kind != (outline_.ends_early ? trace::End::Killed : trace::End::Exited)) {
      throw Error("the trimmed trace cannot be read back: " + reader.ending().text());
    }
    Json warnings = Json::array();
    Json faults = Json::array();
    const auto warn = [&](const std::string& text, bool is_fault) {
      warnings.push_back(text);
      if (is_fault) {
        faults.push_back(text);
      }
    };
    for (const std::string& loss : plan_.losses) {
      warn(loss, !options_.no_data);
    }
    if (outline_.earlier_first_frame != 0 &&
        outline_.earlier_first_frame + kUsualLeadIn < outline_.frames.first) {
      warnings.push_back(fmt::format(
          "all calls from frame {} on are kept, as some work always waits for a later signal",
          outline_.earlier_first_frame));
    }
    const auto compare = [&](const auto& these, const auto& those, const char* text,
                             bool is_fault) {
      for (const lifetime::Finding& finding : these) {
        if (std::ranges::none_of(
                those, [&](auto& other) { return trim::is_same_fault(finding, other); })) {
          warn(fmt::format("the {} finding about {} {}", name_of(finding.kind),
                           finding.object.text(), text),
               is_fault);
        }
      }
    };
    compare(outline_.findings, checker.findings(), "is lost in the trim", true);
    // One call may have two findings, which a trim to one of them cannot part.
    compare(checker.findings(), outline_.findings, "is in the trim too",
            !outline_.is_about_finding());
    return {{"output", options_.output},
            {"first_frame", result.totals().first_frame},
            {"frames", result.totals().frames},
            {"calls", result.totals().calls},
            {"objects", plan_.objects.size()},
            {"findings", checker.findings().size()},
            {"file_bytes", file.size()},
            {"input_bytes", trace_.file().size()},
            {"gpu", nullptr},
            {"warnings", warnings},
            {"faults", faults}};
  }

  void report() const {
    for (const Json& warning : summary_["warnings"]) {
      print_note(warning.get<std::string>());
    }
    if (options_.json) {
      print_line(codec::to_text(summary_, 2));
      return;
    }
    const FrameNumber first = summary_["first_frame"];
    const FrameRange kept{first, first - 1 + summary_["frames"].get<FrameNumber>()};
    const std::string line = fmt::format(
        "{}: {}{}, in {} and {}, from {}", options_.output,
        options_.finding != 0 ? fmt::format("finding {}", options_.finding) : kept.text(),
        options_.no_data ? " without data" : "", counted(summary_["calls"], "call"),
        size_text(summary_["file_bytes"]), size_text(summary_["input_bytes"]));
    options_.is_in_place ? print_note("trimmed " + line) : print_line(printable(line));
  }

  const TrimOptions& options_;
  trace::Trace trace_;
  const CheckOptions checking_;
  Judge judge_;
  trim::TrimScope outline_;
  trim::TrimPlan plan_;
  bool is_range_cut_ = false;
  Json summary_;
};

}  // namespace

int run_reviewed_trim(const TrimOptions& options, const TrimReview& review) {
  return Trimmer(options).run(review);
}

int run_trim(const TrimOptions& options) {
  if (options.frames.empty() && options.finding == 0) {
    throw UsageError("say what to keep, with --frames A-B or --finding N");
  }
  std::vector<std::filesystem::path> inputs(options.suppress.begin(), options.suppress.end());
  inputs.emplace_back(options.file);
  require_writable("-o", options.output, FileKind::Trace, inputs);
  return Trimmer(options).run({});
}

}  // namespace vkreel::cli
