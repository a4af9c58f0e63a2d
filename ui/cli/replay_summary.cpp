#include <fmt/ranges.h>

#include <cmath>
#include <ranges>

#include "base/text.h"
#include "ui/cli/check.h"
#include "ui/cli/replay_output.h"

namespace vkreel::cli {
namespace {

constexpr size_t kMostFramesListed = 5;

std::string on_gpu(const jobs::GpuSupport& support) {
  return support.gpu ? " on " + *support.gpu : "";
}

void print_problems(const jobs::GpuSupport& support, const std::vector<std::string>& untrusted) {
  for (const portability::UnmetRequirement& requirement : support.unmet.missing) {
    print_line(Style::Red, "  missing: " + jobs::requirement_text(requirement));
  }
  for (const std::string& reason : untrusted) {
    print_line(Style::Red, "  cannot be trusted: " + printable(reason));
  }
}

void print_substitutions(const std::map<std::string, uint64_t>& counts,
                         const jobs::GpuSupport& support) {
  for (const auto& [what, count] : counts) {
    print_line(Style::Faint,
               "  " + printable(what) + (count > 1 ? " (" + counted(count, "time") + ")" : ""));
  }
  if (!support.dropped_features.empty()) {
    print_line(Style::Faint,
               fmt::format("  features left out: {}",
                           fmt::join(std::views::keys(support.dropped_features), ", ")));
  }
}

void print_frames(const jobs::ReplayResult& result, std::optional<double> tolerance) {
  std::vector<replay::FrameDifference> worst_first = result.report->different_frames;
  if (const uint64_t equal = result.report->equal_frames; equal + worst_first.size() > 0) {
    print_line(fmt::format("  {} of {} equal what the program presented", equal,
                           counted(equal + worst_first.size(), "stored frame")));
  }
  const auto score = [](const replay::FrameDifference& frame) {
    return jobs::rounded(frame.score.value_or(HUGE_VAL), 1000);
  };
  std::ranges::sort(worst_first, {}, [&](const replay::FrameDifference& frame) {
    return std::pair(-score(frame), frame.picture);
  });
  const auto wrong = static_cast<size_t>(std::ranges::count_if(
      worst_first, [&](const auto& frame) { return result.is_wrong(frame, tolerance); }));
  for (const auto& frame : std::span(worst_first).first(std::min(wrong, kMostFramesListed))) {
    const std::string name = jobs::picture_name(frame.picture);
    print_line(Style::Red, frame.score
                               ? fmt::format("  {} differs in {}, with a score of {:.2f}", name,
                                             counted(frame.pixels, "pixel"), score(frame))
                               : fmt::format("  {} has another size", name));
  }
  if (wrong > kMostFramesListed) {
    print_line(Style::Red, "  and so for " + counted(wrong - kMostFramesListed, "more frame"));
  }
  if (wrong < worst_first.size()) {
    print_line(fmt::format("  {} alike, with a score of at most {:.2f}",
                           counted(worst_first.size() - wrong, "other frame"),
                           score(worst_first[wrong])));
  }
}

void print_results(const replay::ResultComparison& results, const char* noun, bool same_gpu) {
  if (results.count() == 0) {
    return;
  }
  std::string line = fmt::format("  {} of {} equal the recording's", results.equal,
                                 counted(results.count(), noun));
  if (const uint64_t varying = results.varying(); varying > 0) {
    line += fmt::format("; {} {} from run to run", varying, varying == 1 ? "varies" : "vary");
  }
  if (const auto* first = results.first_repeatable()) {
    line = styled(same_gpu ? Style::Red : Style::Yellow,
                  fmt::format("{}; the first that differs follows call {}{}", line, first->call,
                              same_gpu ? "" : " (another GPU may rightly differ)"));
  }
  print_line(line);
}

void print_addresses(const replay::AddressCounts& counts) {
  const auto addresses = [](uint64_t count) {
    return fmt::format("{} device {}", count, count == 1 ? "address" : "addresses");
  };
  if (counts.unchanged != 0) {
    print_line("  the driver gave " + addresses(counts.unchanged) + " as recorded");
  }
  if (counts.rewritten() != 0) {
    std::string places;
    for (const auto& [place, count] : counts.by_place) {
      places += fmt::format("{}{} in {}", places.empty() ? "" : ", ", count, place);
    }
    std::ranges::replace(places, '_', ' ');
    print_line(fmt::format("  rewrote {}{}: {}", addresses(counts.rewritten()),
                           counts.by_kind.contains("group_handles") ? " and group handles" : "",
                           places));
  }
  if (counts.unconfirmed != 0) {
    print_line(fmt::format("  {} of those may be ordinary data: nothing was seen to use them",
                           counts.unconfirmed));
  }
  if (counts.kept_as_data != 0) {
    print_line(fmt::format("  kept {} that only looked like an address",
                           counted(counts.kept_as_data, "value")));
  }
}

void print_host_memory(const jobs::ReplayResult& result) {
  const auto name = [&](AllocatorId id) { return printable(result.allocator_names.at(id)); };
  for (const auto& [allocator, usage] : result.report->host_memory) {
    if (allocator != 0) {
      print_line(fmt::format(
          "  {}: {}, {} at most{}", name(allocator), counted(usage.allocations, "allocation"),
          size_text(usage.peak_bytes),
          usage.live_bytes > 0 ? ", " + size_text(usage.live_bytes) + " never freed" : ""));
    }
    for (const auto& [owner, blocks] : usage.foreign_frees) {
      print_line(Style::Yellow,
                 fmt::format("  {} of {} freed through {}", counted(blocks, "block"),
                             owner == 0 ? "the driver's own" : name(owner), name(allocator)));
    }
  }
}

void print_screenshots(const std::vector<std::filesystem::path>& paths, const std::string& folder) {
  if (paths.size() > kMostFramesListed) {
    print_line(fmt::format("  saved {} screenshots in {}", paths.size(), printable(folder)));
    return;
  }
  for (const std::filesystem::path& path : paths) {
    print_line("  saved " + printable(path.native()));
  }
}

}  // namespace

void print_summary(const jobs::ReplayResult& result, const ReplayOptions& options) {
  print_line(fmt::format("{}: replayed {} and {}{}; {}", printable(options.file),
                         counted(result.calls, "call"), counted(result.frames, "frame"),
                         printable(on_gpu(result.support)), findings_summary(result.check)));
  if (result.report && !result.report->same_gpu) {
    print_line(Style::Yellow, "  this is not the GPU that recorded the trace");
  }
  for (const lifetime::FindingReport& finding : result.check.findings) {
    if (finding.count > 1) {
      print_line(fmt::format("  the {} at call {} occurs {} times", name_of(finding.kind),
                             finding.call, finding.count));
    }
  }
  print_problems(result.support, result.untrusted);
  if (!result.report) {
    return;
  }
  const replay::ReplayReport& report = *result.report;
  if (const std::vector<double>& times = report.frame_milliseconds; !times.empty()) {
    print_line(fmt::format("  frame times: median {:.2f} ms, p99 {:.2f} ms",
                           jobs::percentile(times, 50), jobs::percentile(times, 99)));
  }
  print_frames(result, options.tolerance);
  print_results(report.device_results, "device result", report.same_gpu);
  print_results(report.query_results, "query result", report.same_gpu);
  print_addresses(report.addresses);
  print_host_memory(result);
  if (options.settings.validate) {
    print_line("  " + counted(report.validation_errors, "validation error"));
  }
  print_substitutions(report.substitutions, result.support);
  print_screenshots(report.screenshots, options.settings.output);
}

void print_gpu_check(const jobs::GpuCheck& check) {
  print_row(kInfoLabelWidth, "replay",
            check.failure
                ? "not possible: " + *check.failure
                : (check.can_replay() ? "possible" : "not possible") + on_gpu(check.support));
  print_problems(check.support, check.untrusted);
  print_substitutions(check.substitutions, check.support);
}

}  // namespace vkreel::cli
