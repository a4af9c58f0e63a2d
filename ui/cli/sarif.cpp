#include "ui/cli/sarif.h"

#include <fmt/format.h>

#include "base/text.h"
#include "ui/cli/local_paths.h"

namespace vkreel::cli {
namespace {

// In a SARIF message, braces are placeholders and square brackets make a link.
Json message(const std::string& text) {
  return {{"text",
           replaced(text, {{'{', "{{"}, {'}', "}}"}, {'[', "\\["}, {']', "\\]"}, {'\\', "\\\\"}})}};
}

Json artifact(const std::filesystem::path& path) {
  std::string uri;
  for (const char letter : report_path(path)) {
    const auto byte = static_cast<unsigned char>(letter);
    const bool is_plain =
        std::isalnum(byte) != 0 || std::string_view("/-._~").find(letter) != std::string_view::npos;
    uri += is_plain ? std::string(1, letter) : fmt::format("%{:02X}", byte);
  }
  return {{"uri", uri}};
}

bool has_line(const Json& frame) { return frame["line"].is_number() && frame["line"] > 0; }

Json location_of_frame(const Json& frame) {
  Json location{{"message", message(frame["text"])}};
  if (has_line(frame)) {
    location["physicalLocation"] = {
        {"artifactLocation", artifact(frame["file"].get<std::string>())},
        {"region", {{"startLine", frame["line"]}}}};
  }
  if (!frame["function"].is_null()) {
    location["logicalLocations"] = {
        {{"fullyQualifiedName", frame["function"]}, {"kind", "function"}}};
  }
  return location;
}

// The innermost frame with a source line; failing that, the trace.
Json location_of_step(const Json& step, const std::string& trace_path) {
  const Json& stack = step["stack"];
  const auto with_line = std::find_if(stack.begin(), stack.end(), has_line);
  Json location = stack.empty()
                      ? Json::object()
                      : location_of_frame(with_line != stack.end() ? *with_line : stack[0]);
  if (with_line == stack.end()) {
    location["physicalLocation"] = {{"artifactLocation", artifact(trace_path)}};
  }
  location["message"] =
      message(step["label"].get<std::string>() + " " + step["text"].get<std::string>());
  return location;
}

Json result_of(const Json& finding, const std::string& trace_path) {
  Json flow = Json::array();
  Json stacks = Json::array();
  Json place;
  for (const Json& step : finding["steps"]) {
    const Json location = location_of_step(step, trace_path);
    flow.push_back({{"location", location}});
    place = step["call"] == finding["call"] || place.is_null() ? location : place;
    Json frames = Json::array();
    for (const Json& frame : step["stack"]) {
      frames.push_back({{"location", location_of_frame(frame)}});
    }
    if (!frames.empty()) {
      stacks.push_back({{"message", location["message"]}, {"frames", frames}});
    }
  }
  std::string text = finding["message"].get<std::string>() + ".";
  if (!finding["vuid"].is_null()) {
    text += " (" + finding["vuid"].get<std::string>() + ")";
  }
  text += " Fix: " + finding["fix"].get<std::string>() + ".";
  if (const std::string note = ui::replay_note(finding); !note.empty()) {
    text += " In the replay, " + note + ".";
  }
  Json properties = Json::object();
  for (const char* key : {"kind", "vuid", "object", "call", "frame", "still_running"}) {
    if (finding.contains(key)) {
      properties[key] = finding[key];
    }
  }
  return {{"level", finding["severity"]},
          {"message", message(text)},
          {"locations", Json::array({place})},
          {"codeFlows", Json::array({{{"threadFlows", Json::array({{{"locations", flow}}})}}})},
          {"stacks", stacks},
          {"occurrenceCount", finding["count"]},
          {"partialFingerprints", {{"vkreel/v1", finding["fingerprint"]}}},
          {"properties", properties}};
}

Json rule_of(const Json& finding) {
  const std::string kind = finding["kind"];
  const auto kinds = lifetime::finding_kinds();
  const auto info = std::ranges::find(kinds, kind, &lifetime::FindingKindInfo::name);
  Json rule{{"id", finding["vuid"].is_null() ? finding["kind"] : finding["vuid"]},
            {"name", kind},
            {"shortDescription", message(info != kinds.end() ? info->summary : kind)}};
  if (!finding["vuid"].is_null()) {
    const std::string vuid = finding["vuid"];
    const std::string page = vuid.substr(5, vuid.find('-', 5) - 5);
    rule["helpUri"] = fmt::format(
        "https://docs.vulkan.org/refpages/latest/refpages/source/{}.html#{}", page, vuid);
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

Json& Sarif::add_finding(const Json& finding, const std::string& trace_path) {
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

}  // namespace vkreel::cli
