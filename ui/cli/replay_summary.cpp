#include "ui/cli/replay_summary.h"

#include <fmt/format.h>

#include <cmath>

#include "base/text.h"
#include "ui/cli/gpu_fit.h"
#include "ui/cli/replay_verdict.h"

namespace vkreel::cli {
namespace {

constexpr size_t kPathsShown = 5;

void print_frames(const Json& result, std::optional<double> tolerance) {
  const Json& frames = result["stored_frames"];
  if (const auto equal = frames["equal"].get<uint64_t>(); equal + frames["different"].size() > 0) {
    print_line(fmt::format("  {} of {} equal what the program presented", equal,
                           counted(equal + frames["different"].size(), "stored frame")));
  }
  std::vector<Json> worst_first = frames["different"];
  std::ranges::sort(worst_first, {}, [](const Json& frame) {
    return std::tuple(frame["score"].is_null() ? -HUGE_VAL : -frame["score"].get<double>(),
                      frame["frame"], frame["swapchain"]);
  });
  const auto wrong = static_cast<size_t>(std::ranges::count_if(
      worst_first, [&](const Json& frame) { return is_wrong_picture(result, frame, tolerance); }));
  for (const Json& frame : std::span(worst_first).first(std::min(wrong, kPathsShown))) {
    print_line(
        styled(Style::Red,
               frame["score"].is_null()
                   ? fmt::format("  {} has another size", picture_name(frame))
                   : fmt::format("  {} differs in {}, with a score of {:.2f}", picture_name(frame),
                                 counted(frame["pixels"], "pixel"), frame["score"].get<double>())));
  }
  if (wrong > kPathsShown) {
    print_line(styled(Style::Red, "  and so for " + counted(wrong - kPathsShown, "more frame")));
  }
  if (wrong < worst_first.size()) {
    print_line(fmt::format("  {} alike, with a score of at most {:.2f}",
                           counted(worst_first.size() - wrong, "other frame"),
                           worst_first[wrong]["score"].get<double>()));
  }
}

void print_results(const Json& tally, const char* noun, bool same_gpu) {
  const auto equal = tally["equal"].get<uint64_t>();
  const auto different = tally["different"].get<uint64_t>();
  const auto varying = tally["varying"].get<uint64_t>();
  if (equal + different == 0) {
    return;
  }
  std::string line =
      fmt::format("  {} of {} equal the recording's", equal, counted(equal + different, noun));
  if (varying > 0) {
    line += fmt::format("; {} {} from run to run", varying, varying == 1 ? "varies" : "vary");
  }
  if (different > varying) {
    line = styled(same_gpu ? Style::Red : Style::Yellow,
                  line + "; the first that differs follows call " +
                      tally["first_different_after_call"].dump() +
                      (same_gpu ? "" : " (another GPU may rightly differ)"));
  }
  print_line(line);
}

void print_addresses(const Json& counts) {
  const auto addresses = [](const Json& count) {
    return count.dump() + (count == 1 ? " device address" : " device addresses");
  };
  if (counts["unchanged"] != 0) {
    print_line("  the driver gave " + addresses(counts["unchanged"]) + " as recorded");
  }
  if (counts["rewritten"] != 0) {
    std::string places;
    for (const auto& entry : counts["by_place"].items()) {
      places += (places.empty() ? "" : ", ") + entry.value().dump() + " in " + entry.key();
    }
    std::ranges::replace(places, '_', ' ');
    print_line(fmt::format("  rewrote {}{}: {}", addresses(counts["rewritten"]),
                           counts["by_kind"].contains("group_handles") ? " and group handles" : "",
                           places));
  }
  if (counts["unconfirmed"] != 0) {
    print_line(fmt::format("  {} of those may be ordinary data: nothing was seen to use them",
                           counts["unconfirmed"].dump()));
  }
  if (counts["kept_as_data"] != 0) {
    print_line(fmt::format("  kept {} that only looked like an address",
                           counted(counts["kept_as_data"].get<uint64_t>(), "value")));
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

}  // namespace

void print_summary(const Json& result, const ReplayOptions& options) {
  print_line(fmt::format(
      "{}: replayed {} and {}{}; {}", printable(options.file),
      counted(result["calls"].get<uint64_t>(), "call"),
      counted(result["frames"].get<uint64_t>(), "frame"),
      result["gpu"].is_null() ? "" : " on " + printable(result["gpu"].get<std::string>()),
      ui::tally(result)));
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
  print_shortfall(result);
  if (result["substitutions"].is_null()) {
    return;
  }
  if (const Json& times = result["frame_times"]; !times["median_ms"].is_null()) {
    print_line(fmt::format("  frame times: median {:.2f} ms, p99 {:.2f} ms",
                           times["median_ms"].get<double>(), times["p99_ms"].get<double>()));
  }
  print_frames(result, options.tolerance);
  print_results(result["device_writes"], "device result", result["same_gpu"] == true);
  print_results(result["query_results"], "query result", result["same_gpu"] == true);
  print_addresses(result["addresses"]);
  std::for_each(result["host_memory"].begin(), result["host_memory"].end(), print_host_memory);
  if (options.validate) {
    print_line("  " + counted(result["validation_errors"].get<uint64_t>(), "validation error"));
  }
  print_substitutions(result["substitutions"]);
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

std::string picture_name(const Json& frame) {
  return "frame " + frame["frame"].dump() +
         (frame["swapchain"] > 1 ? ", swapchain " + frame["swapchain"].dump() + "," : "");
}

std::string failure_place(const Json& failure) {
  return failure["call"].is_null()
             ? ""
             : fmt::format(" at call {}, frame {}, {}", failure["call"].dump(),
                           failure["frame"].dump(), failure["command"].get<std::string>());
}

std::string failure_text(const Json& result) {
  const Json& failure = result["failure"];
  const std::string message = failure["message"];
  return result["missing"].empty()
             ? "replay stopped" + failure_place(failure) + ": " + message
             : fmt::format("replay cannot start: {}. The first call that needs it is {}, {}",
                           message, failure["call"].dump(), failure["command"].get<std::string>());
}

}  // namespace vkreel::cli
