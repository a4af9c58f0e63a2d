#include "ui/cli/supervised_replay.h"

#include <cmath>
#include <csignal>

#include "replay/engine/preflight.h"
#include "replay/engine/replayer.h"
#include "ui/cli/gpu_fit.h"

namespace vkreel::cli {
namespace {

Json failure_at(const replay::ReplayPosition& position, const std::string& message) {
  const CallNumber call = position.call;
  return {{"message", message},
          {"call", call != 0 ? Json(call) : Json()},
          {"frame", call != 0 ? Json(position.frame.load()) : Json()},
          {"command", call != 0 ? Json(api::describe(position.command.load()).name) : Json()}};
}

Json host_memory_to_json(const replay::ReplayReport& report, const trace::Facts& facts,
                         Judge& judge) {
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

Json frame_times_to_json(std::vector<double> times) {
  for (double& each : times) {
    each = rounded(each, 1000);
  }
  const Json in_order = times;
  std::ranges::sort(times);
  const auto at = [&](size_t percent) {
    return times.empty() ? Json() : Json(percentile(times, percent));
  };
  return {{"median_ms", at(50)}, {"p99_ms", at(99)}, {"per_frame_ms", in_order}};
}

Json addresses_to_json(const replay::AddressCounts& counts) {
  uint64_t total = 0;
  for (const auto& [place, count] : counts.by_place) {
    total += count;
  }
  return {{"rewritten", total},
          {"by_place", counts.by_place},
          {"by_kind", counts.by_kind},
          {"unconfirmed", counts.unconfirmed},
          {"kept_as_data", counts.kept_as_data},
          {"unchanged", counts.unchanged}};
}

Json tally_to_json(const replay::ResultComparison& tally) {
  return {{"equal", tally.equal},
          {"different", tally.different.size()},
          {"varying", 0U},
          {"first_different_after_call",
           tally.different.empty() ? Json() : Json(tally.different.front().call)}};
}

Json report_to_json(const replay::ReplayReport& report, const trace::Facts& facts, Judge& judge) {
  Json different = Json::array();
  for (const auto& [picture, pixels, psnr, score] : report.different_frames) {
    different.push_back({{"frame", picture.frame},
                         {"swapchain", picture.swapchain + 1},
                         {"pixels", pixels},
                         {"score", score ? Json(rounded(*score, 1000)) : Json()},
                         {"psnr", rounded(psnr, 100)}});
  }
  return {{"gpu", report.gpu ? Json(report.gpu->deviceName) : Json()},
          {"same_gpu", report.same_gpu},
          {"screenshots", report.screenshots},
          {"stored_frames", {{"equal", report.equal_frames}, {"different", different}}},
          {"device_writes", tally_to_json(report.device_results)},
          {"query_results", tally_to_json(report.query_results)},
          {"untrusted", report.untrusted},
          {"out_of_step", report.has_skipped_work},
          {"addresses", addresses_to_json(report.addresses)},
          {"frame_times", frame_times_to_json(report.frame_milliseconds)},
          {"validation_errors", report.validation_errors},
          {"own_validation_errors", report.own_validation_errors},
          {"host_memory", host_memory_to_json(report, facts, judge)},
          {"substitutions", report.substitutions}};
}

}  // namespace

double rounded(double value, double steps) { return std::round(value * steps) / steps; }

SupervisedReplay::SupervisedReplay(const trace::Trace& trace, const replay::ReplaySettings& options,
                                   Judge& judge, std::chrono::seconds patience, Hooks hooks)
    : trace_(trace),
      options_(options),
      judge_(judge),
      patience_(patience),
      hooks_(std::move(hooks)),
      result_{{"findings", nullptr},
              {"complete", false},
              {"ending", nullptr},
              {"failure", nullptr},
              {"calls", 0},
              {"frames", 0},
              {"missing", Json::array()},
              {"exceeded_limits", Json::array()}} {
  // After a crash, none of this is known.
  const Json empty_report = report_to_json({}, trace_.facts(), judge_);
  for (const auto& entry : empty_report.items()) {
    result_[entry.key()] = nullptr;
  }
}

Json SupervisedReplay::run() {
  attempt(false);
  if (has_misfit_) {
    attempt(true);
  }
  hooks_.ended();
  if (!usage_error_.empty()) {
    throw UsageError(usage_error_);
  }
  complete_result();
  return std::move(result_);
}

// In the supervised child. The first attempt trusts that the GPU is the recorded one, which costs
// nothing if it is. If it is not, the second begins with a survey.
void SupervisedReplay::replay_and_send(bool surveys, const replay::Supervisor::Send& send) {
  static std::mutex judge_mutex;
  const replay::Listener listener{
      position_,
      [keep = judge_.filter()](const lifetime::Finding& finding) {
        const std::scoped_lock lock(judge_mutex);
        return keep(finding);
      },
      [&](const lifetime::Finding& finding, std::optional<bool> still_running) {
        const std::scoped_lock lock(judge_mutex);
        Json json = judge_.to_json(finding);
        json["still_running"] = still_running ? Json(*still_running) : Json();
        send(codec::to_text({{"finding", json}}));
      }};
  // Never destroyed.
  static portability::Survey* survey = nullptr;
  static replay::Replayer* replayer = nullptr;
  Json result = Json::object();
  try {
    if (surveys) {
      position_.is_surveying = true;
      survey = new portability::Survey(replay::survey_for(
          trace_, options_.gpu, true, [&](const trace::Call& call) { position_.reach(call); }));
      send(codec::to_text({{"result", shortfall_to_json(*survey)}}));
      if (!survey->unmet.missing.empty()) {
        return;
      }
      position_.call = position_.frame = 0;
      position_.is_surveying = false;
    }
    replayer = new replay::Replayer(trace_, options_, survey, listener);
    hooks_.drive ? hooks_.drive(*replayer) : replayer->run();
    if (hooks_.sum_up) {
      result = hooks_.sum_up(replayer->report());
    }
  } catch (const replay::ReplayInterrupted&) {
    position_.stop_signal = position_.stop_signal != 0 ? position_.stop_signal.load() : SIGINT;
  } catch (const replay::GpuMismatch& error) {
    if (!surveys) {
      send(codec::to_text({{"misfit", error.what()}}));
      return;
    }
    result["failure"] = failure_at(position_, error.what());
  } catch (const UsageError& error) {
    send(codec::to_text({{"usage", error.what()}}));
    return;
  } catch (const std::exception& error) {
    result["failure"] = failure_at(position_, error.what());
  }
  if (replayer != nullptr) {
    result.update(judge_.verdict(replayer->findings()));
    result.update(report_to_json(replayer->report(), trace_.facts(), judge_));
    if (survey != nullptr) {
      std::ranges::copy(replayer->report().exceeded_limits,
                        std::back_inserter(survey->unmet.exceeded_limits));
      result["exceeded_limits"] = needs_to_json(survey->unmet.exceeded_limits);
    }
    const trace::Ending& ending = replayer->ending();
    if (ending.kind == trace::End::Damaged) {
      send(codec::to_text({{"damage",
                            {{"offset", ending.offset},
                             {"reason", ending.reason},
                             {"calls", ending.calls_read}}}}));
    }
  }
  send(codec::to_text({{"result", result}}));
}

void SupervisedReplay::attempt(bool surveys) {
  still_running_ = Json::array();
  position_.call = position_.frame = 0;
  const auto crash = supervisor_.run(
      [&](const auto& send) { replay_and_send(surveys, send); },
      {[this](const std::string& line) { receive(Json::parse(line, nullptr, false)); },
       [this] { hooks_.tick(position_.call); }, true},
      patience_);
  if (crash) {
    result_["failure"] = failure_at(position_, *crash);
  }
}

void SupervisedReplay::receive(const Json& message) {
  if (message.contains("finding")) {
    still_running_.push_back(message["finding"]["still_running"]);
    if (still_running_.size() > announced_) {
      hooks_.found(message["finding"], ++announced_);
    }
  } else if (message.contains("misfit")) {
    has_misfit_ = true;
  } else if (message.contains("usage")) {
    usage_error_ = message["usage"];
  } else if (message.contains("damage")) {
    const Json& damage = message["damage"];
    ending_ = trace_.ending_after(damage["calls"],
                                  {trace::End::Damaged, damage["offset"], damage["reason"]});
  } else if (message.contains("result")) {
    result_.update(message["result"]);
  }
}

void SupervisedReplay::complete_result() {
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
  if (failed && position_.stop_signal == 0 && !hooks_.drive) {
    result_.update(judge_.check(ending_));
  }
  for (size_t i = 0; i < result_["findings"].size(); ++i) {
    result_["findings"][i]["still_running"] =
        i < still_running_.size() ? still_running_[i] : Json();
  }
  const bool ends_frame = !failed && position_.command == api::Command::vkQueuePresentKHR;
  result_["complete"] = !failed && ending_.kind == trace::End::Exited;
  result_["ending"] = ending_to_json(ending_);
  Json untrusted = reasons_for_distrust(trace_, result_);
  for (const Json& reason : result_["untrusted"]) {
    untrusted.push_back(reason);
  }
  result_["untrusted"] = untrusted;
  result_["calls"] = position_.call - (failed && position_.call > 0 ? 1 : 0);
  const FrameNumber next = position_.frame + (ends_frame ? 1 : 0);
  result_["frames"] = next - std::min(next, trace_.totals().first_frame);
}

}  // namespace vkreel::cli
