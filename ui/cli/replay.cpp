#include <fmt/core.h>

#include <cmath>
#include <csignal>

#include "replay/preflight.h"
#include "replay/replayer.h"
#include "replay/supervisor.h"
#include "trace_format/support/text.h"
#include "ui/cli/check.h"
#include "ui/cli/gpu_fit.h"
#include "ui/cli/replay_summary.h"
#include "ui/cli/terminal.h"

namespace vkreel::cli {
namespace {

Json failure_at(const replay::Position& position, const std::string& message) {
  const CallNumber call = position.call;
  return {{"message", message},
          {"call", call != 0 ? Json(call) : Json()},
          {"frame", call != 0 ? Json(position.frame.load()) : Json()},
          {"command", call != 0 ? Json(api::describe(position.command.load()).name) : Json()}};
}

Json host_memory_to_json(const replay::Report& report, const trace::Facts& facts, Judge& judge) {
  const auto name = [&](AllocatorId id) {
    return lifetime::allocator_text(id, facts, judge.symbols());
  };
  Json list = Json::array();
  for (const auto& [id, usage] : report.host_memory) {
    Json foreign = Json::array();
    for (const auto& [owner, blocks] : usage.foreign_frees) {
      foreign.push_back({{"allocator", owner}, {"name", name(owner)}, {"blocks", blocks}});
    }
    list.push_back({{"allocator", id},
                    {"name", name(id)},
                    {"allocations", usage.allocations},
                    {"peak_bytes", usage.peak_bytes},
                    {"live_bytes", usage.live_bytes},
                    {"foreign_frees", foreign}});
  }
  return list;
}

double rounded(double value, double steps) { return std::round(value * steps) / steps; }

Json frame_times_to_json(std::vector<double> times) {
  for (double& each : times) {
    each = rounded(each, 1000);
  }
  const Json in_order = times;
  std::ranges::sort(times);
  // By nearest rank.
  const auto percentile = [&](size_t percent) {
    return times.empty() ? Json() : Json(times[(times.size() * percent + 99) / 100 - 1]);
  };
  return {{"median_ms", percentile(50)}, {"p99_ms", percentile(99)}, {"per_frame_ms", in_order}};
}

Json report_to_json(const replay::Report& report, const trace::Facts& facts, Judge& judge) {
  Json different = Json::array();
  for (const auto& [frame, pixels, psnr] : report.different_frames) {
    different.push_back({{"frame", frame}, {"pixels", pixels}, {"psnr", rounded(psnr, 100)}});
  }
  return {{"gpu", report.gpu.empty() ? Json() : Json(report.gpu)},
          {"same_gpu", report.same_gpu},
          {"screenshots", report.screenshots},
          {"stored_frames", {{"equal", report.equal_frames}, {"different", different}}},
          {"device_writes",
           {{"equal", report.equal_results},
            {"different", report.different_results},
            {"first_different_after_call",
             report.different_results > 0 ? Json(report.first_different_result) : Json()}}},
          {"frame_times", frame_times_to_json(report.frame_milliseconds)},
          {"validation_errors", report.validation_errors},
          {"host_memory", host_memory_to_json(report, facts, judge)},
          {"substitutions", report.substitutions}};
}

// In the supervised child. The first attempt trusts that the GPU is the recorded one, which costs
// nothing if it is. If it is not, the second begins with a survey.
void replay_and_send(const trace::Trace& trace, const replay::Options& options, bool surveys,
                     Judge& judge, replay::Position& position,
                     const replay::Supervisor::Send& send) {
  const auto reach = [&](const trace::Call& call) {
    position.command.store(call.command, std::memory_order_relaxed);
    position.frame.store(call.frame, std::memory_order_relaxed);
    position.call.store(call.number, std::memory_order_relaxed);
    if (position.stop_signal.load(std::memory_order_relaxed) != 0) {
      throw replay::Stopped();
    }
  };
  const replay::Listener listener{
      reach, judge.filter(),
      [&](const lifetime::Finding& finding, std::optional<bool> still_running) {
        Json json = judge.to_json(finding);
        json["still_running"] = still_running ? Json(*still_running) : Json();
        send(codec::to_text({{"finding", json}}));
      }};
  // Never destroyed.
  static portability::Survey* survey = nullptr;
  static replay::Replayer* replayer = nullptr;
  Json result = Json::object();
  try {
    if (surveys) {
      position.is_surveying = true;
      survey = new portability::Survey(replay::survey_for(trace, options.gpu, true, reach));
      send(codec::to_text({{"result", shortfall_to_json(*survey)}}));
      if (!survey->shortfall.missing.empty()) {
        return;
      }
      position.call = position.frame = 0;
      position.is_surveying = false;
    }
    replayer = new replay::Replayer(trace, options, survey, listener);
    replayer->run();
  } catch (const replay::Stopped&) {
    position.stop_signal = position.stop_signal != 0 ? position.stop_signal.load() : SIGINT;
  } catch (const replay::Misfit& error) {
    if (!surveys) {
      send(codec::to_text({{"misfit", error.what()}}));
      return;
    }
    result["failure"] = failure_at(position, error.what());
  } catch (const UsageError& error) {
    send(codec::to_text({{"usage", error.what()}}));
    return;
  } catch (const std::exception& error) {
    result["failure"] = failure_at(position, error.what());
  }
  if (replayer != nullptr) {
    result.update(judge.verdict(replayer->findings()));
    result.update(report_to_json(replayer->report(), trace.facts(), judge));
    if (survey != nullptr) {
      std::ranges::copy(replayer->report().exceeded_limits,
                        std::back_inserter(survey->shortfall.exceeded_limits));
      result["exceeded_limits"] = needs_to_json(survey->shortfall.exceeded_limits);
    }
    const trace::Ending& ending = replayer->ending();
    if (ending.kind == trace::End::Damaged) {
      send(codec::to_text({{"damage", {{"offset", ending.offset}, {"reason", ending.reason}}}}));
    }
  }
  send(codec::to_text({{"result", result}}));
}

replay::Options options_for(const trace::Trace& trace, const ReplayOptions& given) {
  replay::Options options{given.gpu,      {},           given.output,        given.validate,
                          given.faithful, given.window, given.device_results};
  if (std::error_code error;
      !given.device_results.empty() &&
      (std::filesystem::create_directories(given.device_results, error), error)) {
    throw system_error("cannot create " + given.device_results, error.value());
  }
  if (given.timeout > 0) {
    options.patience =
        std::min(options.patience, std::chrono::milliseconds(given.timeout * uint64_t{500}));
  }
  if (given.window && trace.totals().frames == 0) {
    tell("the trace has no frames, so there will be no window");
  }
  if (!given.screenshots.empty()) {
    options.screenshots = FrameSet(given.screenshots);
    options.screenshots.resolve(trace.totals().frames);
    if (trace.totals().frames == 0) {
      tell("the trace has no frames, so there will be no screenshots");
    }
  }
  return options;
}

// The supervising side of a replay.
class Run {
 public:
  explicit Run(const ReplayOptions& given)
      : given_(given),
        trace_(given.file),
        options_(options_for(trace_, given)),
        judge_(trace_, given) {
    // After a crash, none of this is known.
    const Json empty_report = report_to_json({}, trace_.facts(), judge_);
    for (const auto& entry : empty_report.items()) {
      result_[entry.key()] = nullptr;
    }
  }

  int run() {
    attempt(false);
    if (has_misfit_) {
      attempt(true);
    }
    progress_.clear();
    if (!usage_error_.empty()) {
      throw UsageError(usage_error_);
    }
    complete_result();
    return conclude();
  }

 private:
  void attempt(bool surveys) {
    still_running_ = Json::array();
    position_.call = position_.frame = 0;
    const auto crash = supervisor_.run(
        [&](const auto& send) {
          replay_and_send(trace_, options_, surveys, judge_, position_, send);
        },
        {[this](const std::string& line) { receive(Json::parse(line, nullptr, false)); },
         [this] { progress_.show(position_.call); }, true},
        std::chrono::seconds(given_.timeout));
    if (crash) {
      result_["failure"] = failure_at(position_, *crash);
    }
  }

  void receive(const Json& message) {
    if (message.contains("finding")) {
      still_running_.push_back(message["finding"]["still_running"]);
      if (!given_.json && still_running_.size() > printed_) {
        ++printed_;
        progress_.clear();
        print_finding(message["finding"], printed_);
        flush_results();
      }
    } else if (message.contains("misfit")) {
      has_misfit_ = true;
    } else if (message.contains("usage")) {
      usage_error_ = message["usage"];
    } else if (message.contains("damage")) {
      ending_ = {trace::End::Damaged, message["damage"]["offset"], message["damage"]["reason"]};
    } else if (message.contains("result")) {
      result_.update(message["result"]);
    }
  }

  void complete_result() {
    if (position_.is_surveying) {
      position_.call = position_.frame = 0;
    }
    if (position_.stop_signal != 0) {
      result_["failure"] = failure_at(position_, "interrupted");
      if (result_["findings"].is_null()) {
        result_.update(judge_.verdict({}));
      }
    } else if (!result_["missing"].empty()) {
      Json failure = result_["missing"][0];
      failure.erase("what");
      failure["message"] = lacks_text(result_);
      result_["failure"] = failure;
    }
    const bool failed = !result_["failure"].is_null();
    // The bug that stopped the replay may be reported at a later call.
    if (failed && position_.stop_signal == 0) {
      result_.update(judge_.check(ending_));
    }
    for (size_t i = 0; i < result_["findings"].size(); ++i) {
      result_["findings"][i]["still_running"] =
          i < still_running_.size() ? still_running_[i] : Json();
    }
    const bool ends_frame = !failed && position_.command == api::Command::vkQueuePresentKHR;
    result_["complete"] = !failed && ending_.kind == trace::End::Exited;
    result_["calls"] = position_.call - (failed && position_.call > 0 ? 1 : 0);
    result_["frames"] = position_.frame - (position_.frame > 0 && !ends_frame ? 1 : 0);
  }

  int conclude() {
    if (given_.json) {
      print_line(codec::to_text(result_, 2));
    } else {
      for (size_t i = printed_; i < result_["findings"].size(); ++i) {
        print_finding(result_["findings"][i], i + 1);
      }
      print_summary(result_, given_);
    }
    if (position_.stop_signal != 0) {
      tell_of(result_["failure"], true);
      return kSignalStatusBase + position_.stop_signal;
    }
    judge_.conclude(result_);
    tell_how_it_ends(trace_, ending_);
    if (!result_["missing"].empty()) {
      complain(fmt::format("replay cannot start: {}. The first call that needs it is {}, {}",
                           lacks_text(result_), result_["failure"]["call"].dump(),
                           result_["failure"]["command"].get<std::string>()));
      const bool is_bound =
          lacks_text(result_).find(portability::kRecordedDriver) != std::string::npos;
      tell(is_bound ? "this trace is for the GPU and driver that recorded it"
                    : "try another --gpu, or record again with --portable-to and this machine's "
                      "`vkreel doctor --json`");
      return kExitIncomplete;
    }
    if (!result_["failure"].is_null()) {
      tell_of(result_["failure"], false);
      return kExitIncomplete;
    }
    return has_wrong_picture(result_) || ui::reaches_level(result_["findings"], given_.fail_on)
               ? kExitFindings
               : kExitOk;
  }

  const ReplayOptions& given_;
  const trace::Trace trace_;
  const replay::Options options_;
  Judge judge_;
  const replay::Supervisor supervisor_;
  replay::Position& position_ = supervisor_.position();
  Progress progress_{"replaying", trace_.totals().calls,
                     given_.progress ? Progress::Mode::Lines : Progress::Mode::Bar};
  trace::Ending ending_ = trace_.ending();
  std::string usage_error_;
  bool has_misfit_ = false;
  Json still_running_;  // Of the findings that the replay has reached.
  size_t printed_ = 0;
  Json result_{{"findings", nullptr},
               {"complete", false},
               {"failure", nullptr},
               {"calls", 0},
               {"frames", 0},
               {"missing", Json::array()},
               {"exceeded_limits", Json::array()}};
};

}  // namespace

int run_replay(const ReplayOptions& options) { return Run(options).run(); }

}  // namespace vkreel::cli
