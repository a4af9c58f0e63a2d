#include <fmt/core.h>

#include "replay/replayer.h"
#include "replay/supervisor.h"
#include "trace_format/support/text.h"
#include "ui/cli/check.h"
#include "ui/cli/terminal.h"

namespace vkreel::cli {
namespace {

constexpr size_t kPathsShown = 5;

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

Json report_to_json(const replay::Report& report, const trace::Facts& facts, Judge& judge) {
  Json different = Json::array();
  for (const auto& [frame, pixels] : report.different_frames) {
    different.push_back({{"frame", frame}, {"pixels", pixels}});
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
          {"validation_errors", report.validation_errors},
          {"host_memory", host_memory_to_json(report, facts, judge)},
          {"substitutions", report.substitutions}};
}

// In the supervised child.
void replay_and_send(const trace::Trace& trace, const replay::Options& options, Judge& judge,
                     replay::Position& position, const replay::Supervisor::Send& send) {
  const replay::Listener listener{
      [&](const trace::Call& call) {
        position.command.store(call.command, std::memory_order_relaxed);
        position.frame.store(call.frame, std::memory_order_relaxed);
        position.call.store(call.number, std::memory_order_relaxed);
      },
      judge.filter(),
      [&](const lifetime::Finding& finding, std::optional<bool> still_running) {
        Json json = judge.to_json(finding);
        json["still_running"] = still_running ? Json(*still_running) : Json();
        send(codec::to_text({{"finding", json}}));
      }};
  static replay::Replayer* replayer = nullptr;  // Never destroyed.
  Json result = Json::object();
  try {
    replayer = new replay::Replayer(trace, options, listener);
    replayer->run();
  } catch (const UsageError& error) {
    send(codec::to_text({{"usage", error.what()}}));
    return;
  } catch (const std::exception& error) {
    result["failure"] = failure_at(position, error.what());
  }
  if (replayer != nullptr) {
    result.update(judge.verdict(replayer->findings()));
    result.update(report_to_json(replayer->report(), trace.facts(), judge));
    const trace::Ending& ending = replayer->ending();
    if (ending.kind == trace::End::Damaged) {
      send(codec::to_text({{"damage", {{"offset", ending.offset}, {"reason", ending.reason}}}}));
    }
  }
  send(codec::to_text({{"result", result}}));
}

void print_comparisons(const Json& result) {
  const Json& frames = result["stored_frames"];
  if (const auto equal = frames["equal"].get<uint64_t>(); equal + frames["different"].size() > 0) {
    print_line(fmt::format("  {} of {} equal what the program presented", equal,
                           counted(equal + frames["different"].size(), "stored frame")));
  }
  for (size_t i = 0; i < std::min(frames["different"].size(), kPathsShown); ++i) {
    const Json& frame = frames["different"][i];
    print_line(styled(Style::Red, fmt::format("  frame {} differs in {}", frame["frame"].dump(),
                                              counted(frame["pixels"].get<uint64_t>(), "pixel"))));
  }
  const Json& writes = result["device_writes"];
  const auto equal = writes["equal"].get<uint64_t>();
  const auto different = writes["different"].get<uint64_t>();
  if (equal + different > 0) {
    const std::string line = fmt::format("  {} of {} in mapped memory equal the recording's", equal,
                                         counted(equal + different, "device result"));
    print_line(different == 0
                   ? line
                   : styled(Style::Yellow, line + "; the first that differs follows call " +
                                               writes["first_different_after_call"].dump()));
  }
}

void print_host_memory(const Json& usage) {
  const std::string name = printable(usage["name"].get<std::string>());
  const auto live = usage["live_bytes"].get<uint64_t>();
  if (usage["allocator"] != 0) {
    print_line(fmt::format("  {}: {}, {} at most{}", name,
                           counted(usage["allocations"].get<uint64_t>(), "allocation"),
                           size_text(usage["peak_bytes"].get<uint64_t>()),
                           live > 0 ? ", " + size_text(live) + " never freed" : ""));
  }
  for (const Json& foreign : usage["foreign_frees"]) {
    print_line(styled(
        Style::Yellow,
        fmt::format("  {} of {} freed through {}",
                    counted(foreign["blocks"].get<uint64_t>(), "block"),
                    foreign["allocator"] == 0 ? "the driver's own"
                                              : printable(foreign["name"].get<std::string>()),
                    name)));
  }
}

void print_summary(const Json& result, const ReplayOptions& options) {
  print_line(fmt::format(
      "{}: replayed {} and {}{}; {}", printable(options.file),
      counted(result["calls"].get<uint64_t>(), "call"),
      counted(result["frames"].get<uint64_t>(), "frame"),
      result["gpu"].is_null() ? "" : " on " + printable(result["gpu"].get<std::string>()),
      tally(result)));
  if (result["same_gpu"] == false) {
    print_line(styled(Style::Yellow, "  this is not the GPU that recorded the trace"));
  }
  for (const Json& finding : result["findings"]) {
    if (finding["count"] > 1) {
      print_line(fmt::format("  the {} at call {} occurs {} times",
                             finding["kind"].get<std::string>(), finding["call"].dump(),
                             finding["count"].dump()));
    }
  }
  if (result["substitutions"].is_null()) {
    return;
  }
  print_comparisons(result);
  std::for_each(result["host_memory"].begin(), result["host_memory"].end(), print_host_memory);
  if (options.validate) {
    print_line("  " + counted(result["validation_errors"].get<uint64_t>(), "validation error"));
  }
  for (const auto& [what, count] : result["substitutions"].items()) {
    print_line(styled(Style::Faint, fmt::format("  {} ({})", printable(what),
                                                counted(count.get<uint64_t>(), "time"))));
  }
  const Json& paths = result["screenshots"];
  if (paths.size() > kPathsShown) {
    print_line(
        fmt::format("  saved {} screenshots in {}", paths.size(), printable(options.output)));
    return;
  }
  for (const Json& path : paths) {
    print_line("  saved " + printable(path.get<std::string>()));
  }
}

void complain_of(const Json& failure) {
  const std::string place =
      failure["call"].is_null()
          ? ""
          : fmt::format(" at call {}, frame {}, {}", failure["call"].dump(),
                        failure["frame"].dump(), failure["command"].get<std::string>());
  complain("replay stopped" + place + ": " + failure["message"].get<std::string>());
}

replay::Options options_for(const trace::Trace& trace, const ReplayOptions& given) {
  replay::Options options{given.gpu, {}, given.output, given.validate, given.faithful};
  if (given.timeout > 0) {
    options.patience =
        std::min(options.patience, std::chrono::milliseconds(given.timeout * uint64_t{500}));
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

}  // namespace

int run_replay(const ReplayOptions& given) {
  const trace::Trace trace(given.file);
  const replay::Options options = options_for(trace, given);
  Judge judge(trace, given);
  const replay::Supervisor supervisor;
  replay::Position& position = supervisor.position();
  Progress progress("replaying", trace.totals().calls);
  trace::Ending ending = trace.ending();
  std::string usage_error;
  Json still_running = Json::array();  // Of the findings that the replay has reached.
  Json result{{"findings", nullptr},
              {"complete", false},
              {"failure", nullptr},
              {"calls", 0},
              {"frames", 0}};
  // After a crash, none of this is known.
  const Json empty_report = report_to_json({}, trace.facts(), judge);
  for (const auto& entry : empty_report.items()) {
    result[entry.key()] = nullptr;
  }

  const auto receive = [&](const std::string& line) {
    const Json message = Json::parse(line, nullptr, false);
    if (message.contains("finding")) {
      still_running.push_back(message["finding"]["still_running"]);
      if (!given.json) {
        progress.clear();
        print_finding(message["finding"]);
        flush_results();
      }
    } else if (message.contains("usage")) {
      usage_error = message["usage"];
    } else if (message.contains("damage")) {
      ending = {trace::End::Damaged, message["damage"]["offset"], message["damage"]["reason"]};
    } else if (message.contains("result")) {
      result.update(message["result"]);
    }
  };
  const auto crash = supervisor.run(
      [&](const auto& send) { replay_and_send(trace, options, judge, position, send); },
      {receive, [&] { progress.show(position.call); }}, std::chrono::seconds(given.timeout));
  progress.clear();
  if (!usage_error.empty()) {
    throw UsageError(usage_error);
  }
  if (crash) {
    result["failure"] = failure_at(position, *crash);
  }
  const bool failed = !result["failure"].is_null();
  // The bug that stopped the replay may be reported at a later call.
  if (failed) {
    result.update(judge.check(ending));
  }
  for (size_t i = 0; i < result["findings"].size(); ++i) {
    result["findings"][i]["still_running"] = i < still_running.size() ? still_running[i] : Json();
  }
  const bool ends_frame = !failed && position.command == api::Command::vkQueuePresentKHR;
  result["complete"] = !failed && ending.kind == trace::End::Exited;
  result["calls"] = position.call - (failed && position.call > 0 ? 1 : 0);
  result["frames"] = position.frame - (position.frame > 0 && !ends_frame ? 1 : 0);

  if (given.json) {
    print_line(codec::to_text(result, 2));
  } else {
    for (size_t i = still_running.size(); i < result["findings"].size(); ++i) {
      print_finding(result["findings"][i]);
    }
    print_summary(result, given);
  }
  judge.conclude(result);
  tell_how_it_ends(trace, ending);
  if (failed) {
    complain_of(result["failure"]);
    return kExitIncomplete;
  }
  // Another GPU may rightly draw a little differently.
  const bool wrong_picture =
      result["same_gpu"] == true && !result["stored_frames"]["different"].empty();
  return wrong_picture || reaches_level(result["findings"], given.fail_on) ? kExitFindings
                                                                           : kExitOk;
}

}  // namespace vkreel::cli
