#include "replay/jobs/replay_job.h"

#include <csignal>
#include <mutex>

#include "replay/engine/preflight.h"
#include "replay/engine/replayer.h"
#include "replay/jobs/messages.h"
#include "replay/lifetime/report/explain.h"

namespace vkreel::jobs {
namespace {

using Cause = ReplayFailure::Cause;

// A result that varies can come out the same twice by chance. While further replays keep showing
// more to vary, it is worth going on.
constexpr int kMostFurtherReplays = 4;

// The last message of a child.
struct AttemptEnd {
  bool needs_survey = false;
  ReplayResult result;  // As far as the child knows it.
  std::optional<std::string> collected;
};
VKREEL_MESSAGE(AttemptEnd, needs_survey, result, collected)

// Findings and the survey are sent at once, so that a later crash does not lose them.
using ChildMessage = std::variant<lifetime::FindingReport, GpuSupport, AttemptEnd>;

GpuSupport gpu_support_of(const portability::Survey& survey) {
  GpuSupport support{{}, survey.unmet, {}};
  for (const auto& [device, plan] : survey.devices) {
    support.gpu = plan.gpu.properties.deviceName;
    for (const std::string& feature : plan.dropped_features) {
      ++support.dropped_features[feature];
    }
  }
  return support;
}

ReplayFailure unsupported(const GpuSupport& support) {
  std::string message = support.gpu.value_or("the GPU") + " lacks ";
  for (const char* separator = ""; const auto& requirement : support.unmet.missing) {
    message.append(std::exchange(separator, ", ")).append(requirement.what);
  }
  const portability::UnmetRequirement& first = support.unmet.missing.front();
  return {Cause::Unsupported, message, first.call, first.frame, first.command};
}

class SupervisedReplay {
 public:
  SupervisedReplay(const trace::Trace& trace, const ReplayJob& job, Progress& progress)
      : trace_(trace),
        job_(job),
        progress_(progress),
        reporter_(trace, job.suppressions, job.with_identity) {
    result_.check = reporter_.result({}, trace.ending());
  }

  ReplayResult run(std::string_view verb) {
    {
      const ProgressPhase phase(progress_, verb, job_.last_call.value_or(trace_.totals().calls));
      attempt(false);
      if (needs_survey_) {
        attempt(true);
      }
    }
    find_failure();
    complete_result();
    return std::move(result_);
  }

 private:
  ReplayFailure failure_here(Cause cause, const std::string& message) const {
    return {cause, message, position_.call, position_.frame, position_.command};
  }

  void attempt(bool with_survey) {
    still_running_.clear();
    position_.call = position_.frame = 0;
    const auto work = [&](const replay::Supervisor::Send& send) {
      replay_in_child(with_survey,
                      [&](const ChildMessage& message) { send(replay::pack_message(message)); });
    };
    const auto on_message = [&](const std::string& bytes) {
      std::visit([&](auto message) { receive(std::move(message)); },
                 replay::unpack_message<ChildMessage>(bytes));
    };
    const auto on_tick = [&] {
      progress_.show(position_.call);
      if (job_.deadline && std::chrono::steady_clock::now() > *job_.deadline) {
        position_.stop_signal = SIGALRM;
      }
    };
    if (const auto crash = supervisor_.run(work, {on_message, on_tick, true}, job_.hang_timeout)) {
      result_.failure = failure_here(Cause::Error, *crash);
    }
  }

  void replay_in_child(bool with_survey, const std::function<void(const ChildMessage&)>& send) {
    // These three are never destroyed, as a Replayer must not be.
    static std::mutex reporter_mutex;
    static portability::Survey* survey = nullptr;
    static replay::Replayer* replayer = nullptr;
    const auto keep = [filter = reporter_.filter()](const lifetime::Finding& finding) {
      const std::scoped_lock lock(reporter_mutex);
      return filter(finding);
    };
    const auto found = [&](const lifetime::Finding& finding, std::optional<bool> still_running) {
      const std::scoped_lock lock(reporter_mutex);
      lifetime::FindingReport report = reporter_.report(finding);
      report.still_running = still_running;
      send(report);
    };
    AttemptEnd end{false, result_, {}};
    try {
      if (with_survey) {
        position_.is_surveying = true;
        survey = new portability::Survey(
            replay::survey_for(trace_, job_.settings.gpu, true,
                               [&](const trace::Call& call) { position_.reach(call); }));
        end.result.support = gpu_support_of(*survey);
        send(end.result.support);
        if (!survey->unmet.missing.empty()) {
          return;
        }
        position_.call = position_.frame = 0;
        position_.is_surveying = false;
      }
      replayer = new replay::Replayer(trace_, job_.settings, survey, {position_, keep, found});
      job_.drive ? job_.drive(*replayer) : replayer->run();
      if (job_.collect) {
        end.collected = job_.collect(replayer->report());
      }
    } catch (const replay::ReplayInterrupted&) {
      // Closing the window counts as Ctrl-C.
      position_.stop_signal = position_.stop_signal != 0 ? position_.stop_signal.load() : SIGINT;
    } catch (const replay::GpuMismatch& error) {
      if (!with_survey) {
        send(AttemptEnd{true, result_, {}});
        return;
      }
      end.result.failure = failure_here(Cause::Error, error.what());
    } catch (const UsageError&) {
      throw;
    } catch (const std::exception& error) {
      end.result.failure = failure_here(Cause::Error, error.what());
    }
    if (replayer != nullptr) {
      add_report(*replayer, with_survey, end.result);
    }
    send(end);
  }

  void add_report(replay::Replayer& replayer, bool with_survey, ReplayResult& result) {
    result.check = reporter_.result(replayer.findings(), replayer.ending());
    const replay::ReplayReport& report = result.report.emplace(replayer.report());
    result.support.gpu =
        report.gpu ? std::optional<std::string>(report.gpu->deviceName) : std::nullopt;
    if (with_survey) {
      std::ranges::copy(report.exceeded_limits,
                        std::back_inserter(result.support.unmet.exceeded_limits));
    }
    const auto name = [&](AllocatorId id) {
      result.allocator_names[id] =
          lifetime::allocator_text(id, trace_.facts(), reporter_.symbols());
    };
    for (const auto& [allocator, usage] : report.host_memory) {
      name(allocator);
      for (const auto& [owner, blocks] : usage.foreign_frees) {
        name(owner);
      }
    }
  }

  // A second attempt finds the first one's findings again.
  void receive(lifetime::FindingReport finding) {
    finding.is_from_replay = true;
    still_running_.push_back(finding.still_running);
    if (still_running_.size() > announced_findings_ && job_.on_finding) {
      ++announced_findings_;
      job_.on_finding(finding);
    }
  }

  void receive(GpuSupport support) { result_.support = std::move(support); }

  void receive(AttemptEnd end) {
    needs_survey_ = end.needs_survey;
    result_ = std::move(end.result);
    if (end.collected && job_.receive) {
      job_.receive(*end.collected);
    }
  }

  void find_failure() {
    if (position_.is_surveying) {
      position_.call = position_.frame = 0;
    }
    result_.stop_signal = position_.stop_signal;
    if (result_.stop_signal != 0) {
      result_.failure = failure_here(
          result_.stop_signal == SIGALRM ? Cause::Deadline : Cause::Interrupted, "interrupted");
    } else if (!result_.support.unmet.missing.empty()) {
      result_.failure = unsupported(result_.support);
    }
  }

  void complete_result() {
    const bool failed = result_.failure.has_value();
    // The checker may only report the bug that stopped the replay at a later call.
    if (failed && result_.stop_signal == 0 && !job_.drive) {
      result_.check = reporter_.check(progress_);
    }
    still_running_.resize(result_.check.findings.size());
    for (size_t i = 0; i < still_running_.size(); ++i) {
      result_.check.findings[i].is_from_replay = true;
      result_.check.findings[i].still_running = still_running_[i];
    }
    result_.untrusted = result_.support.reasons_for_distrust(trace_);
    if (result_.report) {
      std::ranges::copy(result_.report->untrusted, std::back_inserter(result_.untrusted));
    }
    result_.calls = position_.call - (failed && position_.call > 0 ? 1 : 0);
    const bool ends_frame = !failed && position_.command == api::Command::vkQueuePresentKHR;
    const FrameNumber next = position_.frame + (ends_frame ? 1 : 0);
    result_.frames = next - std::min(next, trace_.totals().first_frame);
  }

  const trace::Trace& trace_;
  const ReplayJob& job_;
  Progress& progress_;
  FindingReporter reporter_;  // A child counts suppressed findings in its own copy.
  const replay::Supervisor supervisor_;
  replay::ReplayPosition& position_ = supervisor_.position();
  bool needs_survey_ = false;
  std::vector<std::optional<bool>> still_running_;  // Of each finding that this attempt reached.
  size_t announced_findings_ = 0;
  ReplayResult result_;
};

// Marks the differences that did not come out the same in a second replay. Returns whether there
// were any new ones.
bool mark_varying(replay::ResultComparison& first, const replay::ResultComparison& second) {
  std::set<std::array<uint64_t, 3>> repeated;
  for (const auto& each : second.different) {
    repeated.insert({each.call, each.recorded_hash, each.hash});
  }
  bool has_marked = false;
  for (auto& each : first.different) {
    if (!each.varies && !repeated.contains({each.call, each.recorded_hash, each.hash})) {
      each.varies = has_marked = true;
    }
  }
  return has_marked;
}

}  // namespace

ReplayResult run_supervised(const trace::Trace& trace, const ReplayJob& job, Progress& progress,
                            std::string_view verb) {
  return SupervisedReplay(trace, job, progress).run(verb);
}

void find_varying_results(ReplayResult& result, const trace::Trace& trace, const ReplayJob& job,
                          Progress& progress) {
  if (result.failure || !result.untrusted.empty()) {
    return;
  }
  // Only what bears on the results: no window, no files and no observer.
  ReplayJob again;
  again.settings.gpu = job.settings.gpu;
  again.settings.faithful = job.settings.faithful;
  again.settings.all_addresses = job.settings.all_addresses;
  again.settings.wait_timeout = job.settings.wait_timeout;
  again.hang_timeout = job.hang_timeout;
  again.deadline = job.deadline;
  for (int round = 0; round < kMostFurtherReplays && result.has_wrong_result(); ++round) {
    progress.note("results differ from the recording's; replaying again to see whether they vary");
    const ReplayResult next = run_supervised(trace, again, progress);
    if (next.failure) {
      result.stop_signal = next.stop_signal;
      return;
    }
    const bool in_memory = mark_varying(result.report->device_results, next.report->device_results);
    const bool in_queries = mark_varying(result.report->query_results, next.report->query_results);
    if (!in_memory && !in_queries) {
      return;
    }
  }
}

GpuCheck check_gpu(const trace::Trace& trace, const std::string& gpu, Progress& progress) {
  const ProgressPhase phase(progress, "surveying", trace.totals().calls);
  const replay::Supervisor supervisor;
  replay::ReplayPosition& position = supervisor.position();
  GpuCheck check;
  const auto work = [&](const replay::Supervisor::Send& send) {
    const portability::Survey survey = replay::survey_for(
        trace, gpu, false, [&](const trace::Call& call) { position.reach(call); });
    check.support = gpu_support_of(survey);
    for (const auto& [device, plan] : survey.devices) {
      for (const std::string& change : plan.changes) {
        ++check.substitutions[change];
      }
    }
    send(replay::pack_message(check));
  };
  const auto failure = supervisor.run(
      work,
      {[&](const std::string& bytes) { check = replay::unpack_message<GpuCheck>(bytes); },
       [&] { progress.show(position.call); }},
      kDefaultHangTimeout);
  check.failure = failure;
  check.untrusted = check.support.reasons_for_distrust(trace);
  return check;
}

}  // namespace vkreel::jobs
