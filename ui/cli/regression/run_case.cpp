#include "ui/cli/regression/run_case.h"

#include <fmt/format.h>

#include <csignal>
#include <sstream>

#include "base/output_file.h"
#include "base/text.h"
#include "replay/present/png_file.h"
#include "ui/cli/check.h"
#include "ui/cli/regression/comparison.h"
#include "ui/cli/regression/observer.h"
#include "ui/cli/regression/thumbnails.h"
#include "ui/cli/replay_output.h"

namespace vkreel::regression {
namespace {

// The mean or the median would hide a stutter, and the worst frame is the machine's noise.
constexpr size_t kBudgetPercentile = 95;

// Mesa puts the versions of LLVM and of the kernel's driver into a GPU's name.
std::string without_versions(const std::string& name) {
  std::istringstream words(name);
  std::string kept;
  for (std::string word; words >> word;) {
    const bool is_version = std::isdigit(static_cast<unsigned char>(word[0])) != 0 &&
                            word.find('.') != std::string::npos;
    kept += is_version ? "" : word + " ";
  }
  return kept;
}

bool is_same_gpu(const Json& left, const Json& right) {
  return left.is_null() || right.is_null() ||
         (left["vendor_id"] == right["vendor_id"] && left["device_id"] == right["device_id"] &&
          without_versions(left["name"]) == without_versions(right["name"]));
}

class CaseRun {
 public:
  CaseRun(const Case& test, const std::filesystem::path& candidate, bool is_update, Json& outcome)
      : test_(test),
        candidate_(candidate),
        is_update_(is_update),
        outcome_(outcome),
        trace_(test.trace) {}

  void run() {
    load_baseline();
    if (!expected_ && !is_update_) {
      add_problem(outcome_, Problem::Baseline,
                  "there is no baseline at " + test_.baseline.string() +
                      "; run this with --update, look at what it writes, and commit that");
      return;
    }
    // A trace with calls missing is judged by the frames that it still has.
    const FrameRange frames = trace_.ending().is_whole() || !expected_
                                  ? trace_.totals().frame_range()
                                  : frames_of(*expected_);
    Observer observer(test_, frames, candidate_, is_update_ ? nullptr : &*expected_);
    Json result = replay(&observer);
    outcome_["gpu"] = result["gpu"];
    outcome_["suppressed"] = result["suppressed"];
    const std::vector<lifetime::FindingIdentity> found = take_findings(result["findings"]);
    if (!result["failure"].is_null()) {
      return;
    }
    judge_replay(result);
    // A baseline is only as good as the replay that made it.
    if (is_update_ && outcome_["status"] == "error") {
      std::erase_if(outcome_["problems"].get_ref<Json::array_t&>(),
                    [](const Json& problem) { return problem["kind"] == "finding"; });
      return;
    }
    Json actual{{"format", "vkreel baseline"},      {"version", kBaselineVersion},
                {"trace", test_.trace.filename()},  {"first_frame", trace_.totals().first_frame},
                {"frames", trace_.totals().frames}, {"complete", result["complete"]}};
    actual.update(result["baseline"]);
    actual["findings"] = findings_for_baseline(found);
    write_baseline(candidate_, actual);
    if (is_update_) {
      prepare_update(actual, result["places"]);
      return;
    }
    compare(actual, result["places"]);
    if (test_.frame_budget_ms && outcome_["status"] != "error") {
      measure_frames(*test_.frame_budget_ms);
    }
  }

 private:
  using Clock = std::chrono::steady_clock;

  void note(const std::string& text) { outcome_["notes"].push_back(text); }

  // An update replaces a damaged baseline, but not one that it is too old to understand.
  void load_baseline() {
    recover_baseline(test_.baseline);
    try {
      expected_ = read_baseline(test_.baseline);
    } catch (const UsageError&) {
      throw;
    } catch (const Error& error) {
      if (!is_update_) {
        throw Error(std::string(error.what()) + "; restore it, or run with --update");
      }
      note(error.what());
    }
  }

  Json replay(Observer* observer) {
    jobs::ReplayJob job;
    job.settings.gpu = test_.gpu;
    job.settings.observer = observer;
    job.suppressions = test_.suppressions;
    job.with_identity = true;
    job.deadline = deadline_;
    Json sums = Json::object();
    if (observer != nullptr) {
      job.collect = [&](const auto& report) { return codec::to_text(observer->sum_up(report)); };
      job.receive = [&](const std::string& message) { sums = Json::parse(message); };
    }
    // Whoever sets a limit may have a call that is rightly slow.
    job.hang_timeout = test_.time_limit ? std::chrono::seconds(0) : jobs::kDefaultHangTimeout;
    jobs::Progress progress;
    replayed_ = jobs::run_supervised(trace_, job, progress);
    Json result = cli::replay_to_json(replayed_);
    result.update(sums);
    if (replayed_.stop_signal == SIGALRM) {
      add_problem(outcome_, Problem::TimeLimit,
                  time_limit_text(test_) + replayed_.failure->place());
    } else if (replayed_.failure) {
      add_problem(outcome_, Problem::Replay, replayed_.failure->text());
    }
    if (!replayed_.check.ending.is_whole()) {
      cut_after_ = trace_.totals().first_frame - 1 + result["frames"].get<FrameNumber>();
      add_problem(outcome_, Problem::Input,
                  test_.trace.string() + ": " + replayed_.check.ending.text() +
                      "; restore the trace, or record it again");
    }
    return result;
  }

  std::vector<lifetime::FindingIdentity> take_findings(Json& findings) {
    std::vector<lifetime::FindingIdentity> found;
    std::vector<lifetime::FindingIdentity> known;
    for (const lifetime::FindingReport& finding : replayed_.check.findings) {
      found.push_back(*finding.identity);
    }
    for (const Json& entry : expected_ ? (*expected_)["findings"] : Json()) {
      known.push_back(traits_from_json(entry));
    }
    const auto [matches, is_fixed] = lifetime::match_findings(known, found);
    // A replay that failed may not have met them all.
    const bool is_whole = outcome_["status"] != "error";
    for (size_t i = 0; i < found.size(); ++i) {
      Json& finding = findings[i];
      finding["state"] = matches[i] != nullptr ? "known" : "new";
      if (matches[i] != nullptr && found[i].count / 2 >= matches[i]->count) {
        note(fmt::format("finding {} is known, but occurs {} times where the baseline has {}",
                         i + 1, found[i].count, matches[i]->count));
      }
      if (matches[i] == nullptr &&
          replayed_.check.findings[i].fails(cli::fail_level(test_.fail_on))) {
        add_problem(outcome_, Problem::Finding,
                    fmt::format("new {}: {}", finding["severity"].get<std::string>(),
                                finding["message"].get<std::string>()));
      }
    }
    for (size_t i = 0; i < known.size(); ++i) {
      if (is_whole && is_fixed[i]) {
        outcome_["fixed_findings"].push_back(traits_to_json(known[i]));
      }
    }
    outcome_["findings"] = std::move(findings);
    return found;
  }

  bool results_vary() {
    jobs::ReplayJob job;
    job.settings.gpu = test_.gpu;
    cli::TerminalProgress progress;
    jobs::find_varying_results(replayed_, trace_, job, progress);
    return !replayed_.has_wrong_result();
  }

  // What is wrong with the replay itself, whatever the baseline says.
  void judge_replay(Json& result) {
    Json reasons = result["untrusted"];
    // Work that is left out for a finding explains any difference from the recording.
    const bool should_match = result["out_of_step"] == false;
    // A new driver may change some pixels, and --update must be able to accept that.
    if (should_match && replayed_.has_wrong_picture(
                            std::max(test_.tolerance_on(false), replay::kDefaultTolerance))) {
      reasons.push_back(
          "it differs from frames that the recording stored, which `vkreel replay` names");
    }
    if (should_match && test_.memory != MemoryRule::Ignore && replayed_.has_wrong_result()) {
      if (is_update_ && !results_vary()) {
        reasons.push_back("its results differ from the recording's, on the same model of GPU");
      } else {
        note(
            "device results differ from the recording's too; if they vary from run to run, set "
            "memory = \"ignore\"");
      }
    }
    for (const Json& reason : reasons) {
      const std::string text = "the replay cannot be trusted: " + reason.get<std::string>();
      if (test_.allow_untrusted) {
        note(text);
      } else {
        add_problem(outcome_, Problem::Untrusted, text);
      }
    }
    if (result["complete"] != true && !cut_after_) {
      note(trace_.ending().text());
    }
  }

  void compare(const Json& actual, const Json& places) {
    const Json& expected = *expected_;
    const Comparison comparison{test_,
                                {test_.baseline, expected},
                                {candidate_, actual},
                                places,
                                is_same_gpu(expected["gpu"], actual["gpu"]),
                                cut_after_,
                                outcome_};
    outcome_["baseline_gpu"] = comparison.same_gpu ? Json() : expected["gpu"]["name"];
    outcome_["tolerance"] = comparison.tolerance();
    compare_pictures(comparison);
    if (cut_after_) {
      note("device results and query results were not compared, as some are missing");
      return;
    }
    compare_memory(comparison);
    compare_queries(comparison);
    if (expected["complete"] == true && actual["complete"] != true) {
      add_problem(outcome_, Problem::Recording, "the trace ends early, and the baseline's did not");
    }
    if (actual["gpu"].is_null() && !expected["gpu"].is_null()) {
      add_problem(outcome_, Problem::Recording,
                  "the program creates no device, and the baseline's did");
    } else if (comparison.same_gpu && !expected["gpu"].is_null() &&
               expected["gpu"] != actual["gpu"]) {
      note(fmt::format("the driver has changed: the baseline's was version {} of {}",
                       expected["gpu"]["driver_version"].dump(),
                       expected["gpu"]["name"].get<std::string>()));
    }
  }

  // What would have failed is what the update changes.
  void prepare_update(const Json& actual, const Json& places) {
    bool is_same = expected_ && *expected_ == actual;
    try {
      if (expected_) {
        compare(actual, places);
      }
      if (is_same && !actual["thumbnails"].is_null()) {
        is_same = replay::read_png(test_.baseline / kThumbnailFile).pixels ==
                  replay::read_png(candidate_ / kThumbnailFile).pixels;
      }
    } catch (const Error& error) {
      note(error.what());
      is_same = false;
    }
    for (const Json& frame : outcome_["frames"]) {
      is_same &= frame["status"] == "equal";
      keep_old_file(frame);
    }
    for (const Json& problem : std::exchange(outcome_["problems"], Json::array())) {
      is_same = false;
      if (problem["kind"] != "baseline") {
        note("accepted: " + problem["message"].get<std::string>());
      }
    }
    if (!std::exchange(outcome_["baseline_gpu"], Json()).is_null()) {
      note("accepted: the baseline is now that of this GPU, " + outcome_["gpu"].get<std::string>());
    }
    std::set<replay::PictureId> added = pictures_of(actual);
    for (const Json& frame : outcome_["frames"]) {
      added.erase(picture_of(frame));
    }
    for (const replay::PictureId id : added) {
      outcome_["frames"].push_back(new_frame(id, "kept"));
    }
    outcome_["queries"] = total_of(actual["queries"], "count");
    outcome_["results"] = total_of(actual["results"], "count");
    outcome_["status"] = is_same ? "passed" : "updated";
  }

  // Another libpng, or an optimiser, gives other bytes for the same pixels.
  void keep_old_file(const Json& frame) const {
    const bool is_as_long = frames_of(*expected_) == trace_.totals().frame_range();
    if (frame["status"] == "equal" && is_as_long) {
      save_file(replay::frame_path(candidate_, picture_of(frame)), FileKind::Png,
                load_file(replay::frame_path(test_.baseline, picture_of(frame))));
    }
  }

  // In a replay of its own, since reading a picture back stalls its frame. The first frame has the
  // program's loading.
  void measure_frames(double budget) {
    if (trace_.totals().frames < 2) {
      note("the trace has too few frames to hold against the budget");
      return;
    }
    const Json result = replay(nullptr);
    std::vector<double> times =
        outcome_["status"] != "error" ? result["frame_times"]["per_frame_ms"] : Json::array();
    if (times.size() < 2) {
      return;
    }
    times.erase(times.begin());
    std::ranges::sort(times);
    const double time = jobs::percentile(times, kBudgetPercentile);
    outcome_["frame_time_ms"] = time;
    const std::string text =
        fmt::format("{}% of the frames take up to {:.2f} ms; the budget is {} ms",
                    kBudgetPercentile, time, budget);
    time > budget ? add_problem(outcome_, Problem::Budget, text) : note(text);
  }

  const Case& test_;
  const std::filesystem::path& candidate_;
  bool is_update_;
  Json& outcome_;
  Clock::time_point deadline_ = Clock::now() + time_limit_of(test_);
  const trace::Trace trace_;
  jobs::ReplayResult replayed_;
  std::optional<Json> expected_;
  std::optional<FrameNumber> cut_after_;  // As in a Comparison.
};

}  // namespace

Json run_case(const Case& test, const std::filesystem::path& candidate, bool is_update) {
  Json outcome = new_outcome(test.name, test.trace);
  if (test.is_orphan) {
    add_problem(outcome, Problem::Recording,
                fmt::format("its trace is gone; restore {}, or delete {} to stop testing it",
                            test.trace.string(), test.baseline.string()));
    return outcome;
  }
  try {
    make_directories(candidate);
    CaseRun(test, candidate, is_update, outcome).run();
  } catch (const std::exception& error) {
    add_problem(outcome, Problem::Input, error.what());
  }
  return outcome;
}

std::string time_limit_text(const Case& test) {
  return fmt::format("the time limit of {} s ran out", test.time_limit.value_or(kUsualTimeLimit));
}

}  // namespace vkreel::regression
