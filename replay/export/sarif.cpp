#include "replay/export/sarif.h"

#include <fmt/format.h>
#include <glib.h>

#include "base/text.h"
#include "replay/export/finding_json.h"
#include "replay/export/local_paths.h"

namespace vkreel::exports {
namespace {

using codec::Json;
using lifetime::FindingReport;
using lifetime::Symbol;

// In a SARIF message, braces are placeholders and square brackets make a link.
Json message(const std::string& text) {
  return {{"text",
           replaced(text, {{'{', "{{"}, {'}', "}}"}, {'[', "\\["}, {']', "\\]"}, {'\\', "\\\\"}})}};
}

Json artifact(const std::filesystem::path& path) {
  const std::unique_ptr<char, decltype(&g_free)> uri(
      g_uri_escape_string(report_path(path).c_str(), "/", FALSE), g_free);
  return {{"uri", uri.get()}};
}

bool has_line(const Symbol& frame) { return !frame.file.empty() && frame.line > 0; }

Json location_of_frame(const Symbol& frame) {
  Json location{{"message", message(frame.text())}};
  if (has_line(frame)) {
    location["physicalLocation"] = {{"artifactLocation", artifact(frame.file)},
                                    {"region", {{"startLine", frame.line}}}};
  }
  if (!frame.function.empty()) {
    location["logicalLocations"] = {{{"fullyQualifiedName", frame.function}, {"kind", "function"}}};
  }
  return location;
}

// The innermost frame with a source line; failing that, the trace.
Json location_of_step(const FindingReport::Step& step, const std::string& trace_path) {
  const auto with_line = std::ranges::find_if(step.stack, has_line);
  Json location =
      step.stack.empty()
          ? Json::object()
          : location_of_frame(with_line != step.stack.end() ? *with_line : step.stack.front());
  if (with_line == step.stack.end()) {
    location["physicalLocation"] = {{"artifactLocation", artifact(trace_path)}};
  }
  location["message"] = message(step.label + " " + step.text);
  return location;
}

Json result_of(const FindingReport& finding, const std::string& trace_path) {
  Json flow = Json::array();
  Json stacks = Json::array();
  Json place;
  for (const FindingReport::Step& step : finding.steps) {
    const Json location = location_of_step(step, trace_path);
    flow.push_back({{"location", location}});
    place = step.call.value_or(0) == finding.call || place.is_null() ? location : place;
    const Json frames = codec::array_of(step.stack, [](const Symbol& frame) {
      return Json{{"location", location_of_frame(frame)}};
    });
    if (!frames.empty()) {
      stacks.push_back({{"message", location["message"]}, {"frames", frames}});
    }
  }
  std::string text = finding.message + ".";
  if (!finding.vuid.empty()) {
    text += " (" + finding.vuid + ")";
  }
  text += " Fix: " + finding.fix + ".";
  if (finding.still_running) {
    text += " In the replay, " + finding.replay_note() + ".";
  }
  Json properties{{"kind", name_of(finding.kind)},
                  {"vuid", codec::write_value(lifetime::unless_empty(finding.vuid))},
                  {"object", finding.object},
                  {"call", finding.call},
                  {"frame", finding.frame}};
  if (finding.is_from_replay) {
    properties["still_running"] = codec::write_value(finding.still_running);
  }
  return {{"level", name_of(finding.severity)},
          {"message", message(text)},
          {"locations", Json::array({place})},
          {"codeFlows", Json::array({{{"threadFlows", Json::array({{{"locations", flow}}})}}})},
          {"stacks", stacks},
          {"occurrenceCount", finding.count},
          {"partialFingerprints", {{"vkreel/v1", finding.fingerprint}}},
          {"properties", properties}};
}

Json rule_of(const FindingReport& finding) {
  constexpr std::string_view kPrefix = "VUID-";
  const auto& kind = lifetime::finding_kinds()[static_cast<size_t>(finding.kind)];
  const std::string& vuid = finding.vuid;
  Json rule{{"id", vuid.empty() ? kind.name : vuid},
            {"name", kind.name},
            {"shortDescription", message(kind.summary)}};
  if (vuid.starts_with(kPrefix)) {
    const std::string page = vuid.substr(kPrefix.size());
    rule["helpUri"] =
        fmt::format("https://docs.vulkan.org/refpages/latest/refpages/source/{}.html#{}",
                    page.substr(0, page.find('-')), vuid);
  }
  return rule;
}

}  // namespace

void Sarif::add_trace(const std::string& path) {
  const Json entry{{"location", artifact(path)}, {"roles", Json::array({"analysisTarget"})}};
  if (std::find(artifacts_.begin(), artifacts_.end(), entry) == artifacts_.end()) {
    artifacts_.push_back(entry);
  }
}

Json& Sarif::add_result(Json rule, const Json& result) {
  const auto [entry, is_new] =
      rule_indices_.try_emplace(rule["id"].get<std::string>(), rules_.size());
  if (is_new) {
    rules_.push_back(std::move(rule));
  }
  results_.push_back({{"ruleId", entry->first}, {"ruleIndex", entry->second}});
  results_.back().update(result);
  return results_.back();
}

Json& Sarif::add_finding(const FindingReport& finding, const std::string& trace_path) {
  return add_result(rule_of(finding), result_of(finding, trace_path));
}

Json& Sarif::add_error(const std::string& rule, const char* summary, const std::string& text,
                       const std::string& trace_path) {
  const Json place{{"physicalLocation", {{"artifactLocation", artifact(trace_path)}}}};
  return add_result(
      {{"id", rule}, {"name", rule}, {"shortDescription", message(summary)}},
      {{"level", "error"}, {"message", message(text)}, {"locations", Json::array({place})}});
}

void Sarif::add_failure(const std::string& text) {
  failures_.push_back({{"level", "error"}, {"message", message(text)}});
}

Json Sarif::log(const Json& properties) const {
  Json run{
      {"tool", {{"driver", {{"name", "vkreel"}, {"version", VKREEL_VERSION}, {"rules", rules_}}}}},
      {"invocations", Json::array({{{"executionSuccessful", failures_.empty()},
                                    {"toolExecutionNotifications", failures_}}})},
      {"artifacts", artifacts_},
      {"results", results_},
      {"properties", properties}};
  remove_local_paths(run);
  return {{"$schema", "https://json.schemastore.org/sarif-2.1.0.json"},
          {"version", "2.1.0"},
          {"runs", Json::array({run})}};
}

}  // namespace vkreel::exports
