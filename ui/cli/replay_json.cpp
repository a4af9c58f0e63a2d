#include "replay/export/finding_json.h"
#include "ui/cli/replay_output.h"

namespace vkreel::cli {
namespace {

using codec::write_value;
using jobs::rounded;

Json requirements_to_json(const std::vector<portability::UnmetRequirement>& requirements) {
  Json list = Json::array();
  for (const portability::UnmetRequirement& each : requirements) {
    list.push_back({{"what", each.what},
                    {"call", each.call},
                    {"frame", each.frame},
                    {"command", api::describe(each.command).name}});
  }
  return list;
}

Json substitutions_to_json(std::map<std::string, uint64_t> counts,
                           const jobs::GpuSupport& support) {
  for (const auto& [feature, devices] : support.dropped_features) {
    counts["feature " + feature + " left out"] = devices;
  }
  return counts;
}

Json failure_to_json(const jobs::ReplayFailure& failure) {
  const bool has_call = failure.call != 0;
  return {{"message", failure.message},
          {"call", has_call ? Json(failure.call) : Json()},
          {"frame", has_call ? Json(failure.frame) : Json()},
          {"command", has_call ? Json(api::describe(failure.command).name) : Json()}};
}

Json stored_frames_to_json(const replay::ReplayReport& report) {
  Json different = Json::array();
  for (const auto& [picture, pixels, psnr, score] : report.different_frames) {
    different.push_back({{"frame", picture.frame},
                         {"swapchain", picture.swapchain + 1},
                         {"pixels", pixels},
                         {"score", score ? Json(rounded(*score, 1000)) : Json()},
                         {"psnr", rounded(psnr, 100)}});
  }
  return {{"equal", report.equal_frames}, {"different", different}};
}

Json comparison_to_json(const replay::ResultComparison& results) {
  const auto* first = results.first_repeatable();
  return {{"equal", results.equal},
          {"different", results.different.size()},
          {"varying", results.varying()},
          {"first_different_after_call",
           results.different.empty()
               ? Json()
               : Json((first != nullptr ? *first : results.different.front()).call)}};
}

Json addresses_to_json(const replay::AddressCounts& counts) {
  return {{"rewritten", counts.rewritten()},     {"by_place", counts.by_place},
          {"by_kind", counts.by_kind},           {"unconfirmed", counts.unconfirmed},
          {"kept_as_data", counts.kept_as_data}, {"unchanged", counts.unchanged}};
}

Json frame_times_to_json(std::vector<double> times) {
  for (double& each : times) {
    each = rounded(each, 1000);
  }
  const auto at = [&](size_t percent) {
    return times.empty() ? Json() : Json(jobs::percentile(times, percent));
  };
  return {{"median_ms", at(50)}, {"p99_ms", at(99)}, {"per_frame_ms", times}};
}

Json host_memory_to_json(const replay::ReplayReport& report,
                         const std::map<AllocatorId, std::string>& names) {
  Json list = Json::array();
  for (const auto& [id, usage] : report.host_memory) {
    Json foreign = Json::array();
    for (const auto& [owner, blocks] : usage.foreign_frees) {
      foreign.push_back({{"allocator", owner}, {"name", names.at(owner)}, {"blocks", blocks}});
    }
    list.push_back({{"allocator", id},
                    {"name", names.at(id)},
                    {"allocations", usage.allocations},
                    {"peak_bytes", usage.peak_bytes},
                    {"live_bytes", usage.live_bytes},
                    {"foreign_frees", foreign}});
  }
  return list;
}

}  // namespace

Json replay_to_json(const jobs::ReplayResult& result) {
  // After a crash there is no report, and its keys are null.
  const replay::ReplayReport report = result.report.value_or(replay::ReplayReport());
  const auto if_reported = [&](const Json& value) { return result.report ? value : Json(); };
  return {
      {"findings", result.check.findings},
      {"complete", result.is_complete()},
      {"ending", ending_to_json(result.check.ending)},
      {"failure", result.failure ? failure_to_json(*result.failure) : Json()},
      {"calls", result.calls},
      {"frames", result.frames},
      {"missing", requirements_to_json(result.support.unmet.missing)},
      {"exceeded_limits", requirements_to_json(result.support.unmet.exceeded_limits)},
      {"gpu", write_value(result.support.gpu)},
      {"same_gpu", if_reported(report.same_gpu)},
      {"screenshots", if_reported(report.screenshots)},
      {"stored_frames", if_reported(stored_frames_to_json(report))},
      {"device_writes", if_reported(comparison_to_json(report.device_results))},
      {"query_results", if_reported(comparison_to_json(report.query_results))},
      {"untrusted", result.untrusted},
      {"out_of_step", if_reported(report.has_skipped_work)},
      {"addresses", if_reported(addresses_to_json(report.addresses))},
      {"frame_times", if_reported(frame_times_to_json(report.frame_milliseconds))},
      {"validation_errors", if_reported(report.validation_errors)},
      {"own_validation_errors", if_reported(report.own_validation_errors)},
      {"host_memory", if_reported(host_memory_to_json(report, result.allocator_names))},
      {"substitutions", if_reported(substitutions_to_json(report.substitutions, result.support))},
      {"suppressed", result.check.suppressed},
      {"unused_suppressions", result.check.unused_suppressions}};
}

Json gpu_check_to_json(const jobs::GpuCheck& check) {
  return {{"gpu", write_value(check.support.gpu)},
          {"missing", requirements_to_json(check.support.unmet.missing)},
          {"exceeded_limits", requirements_to_json(check.support.unmet.exceeded_limits)},
          {"can_replay", check.can_replay()},
          {"substitutions", substitutions_to_json(check.substitutions, check.support)},
          {"failure", write_value(check.failure)},
          {"untrusted", check.untrusted}};
}

}  // namespace vkreel::cli
