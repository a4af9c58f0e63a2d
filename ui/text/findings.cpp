#include "ui/text/findings.h"

#include <fmt/format.h>

#include "base/text.h"

namespace vkreel::ui {
namespace {

// Enough to get past the destructors of a few nested owners.
constexpr size_t kFramesShown = 12;

Json text_or_null(const std::string& text) { return text.empty() ? Json() : Json(text); }

Json number_or_null(uint64_t number) { return number != 0 ? Json(number) : Json(); }

std::string safe(const Json& text) { return printable(text.get_ref<const std::string&>()); }

// How many frames after this one have no function either, and are in the same module.
size_t nameless_frames_after(const Json& stack, size_t first) {
  size_t end = first;
  while (end < stack.size() && stack[end]["function"].is_null() &&
         !stack[end]["module"].is_null() && stack[end]["module"] == stack[first]["module"]) {
    ++end;
  }
  return std::max(end, first + 1) - first - 1;
}

std::string step_text(const Json& step, Styler styled) {
  std::string text = fmt::format("  {:<10} {}\n", safe(step["label"]), safe(step["text"]));
  const Json& stack = step["stack"];
  const auto add_frame = [&](const std::string& frame) {
    text += styled(Style::Faint, fmt::format("{:15}{}", "", frame)) + '\n';
  };
  for (size_t i = 0, shown = 0; i < stack.size(); ++i, ++shown) {
    if (shown == kFramesShown) {
      add_frame(fmt::format("and {} more, which --json lists", stack.size() - i));
      break;
    }
    add_frame((i == 0 ? "in   " : "from ") + safe(stack[i]["text"]));
    if (stack[i]["function"] == "main") {
      break;
    }
    // A stripped DXVK must not take the lines that would name the game.
    if (const size_t run = nameless_frames_after(stack, i);
        run > 1 && shown + run + 1 >= kFramesShown && i + run + 1 < stack.size()) {
      const std::string module = safe(stack[i]["module"]);
      add_frame(fmt::format("from {} more in {}", run, module.substr(module.rfind('/') + 1)));
      i += run;
    }
  }
  return text;
}

}  // namespace

Json stack_to_json(std::span<const lifetime::Symbol> stack) {
  Json frames = Json::array();
  for (const lifetime::Symbol& symbol : stack) {
    frames.push_back({{"text", symbol.text()},
                      {"function", text_or_null(symbol.function)},
                      {"file", text_or_null(symbol.file)},
                      {"line", symbol.file.empty() ? Json() : Json(symbol.line)},
                      {"module", text_or_null(symbol.module)},
                      {"offset", hex(symbol.offset)}});
  }
  return frames;
}

Json finding_to_json(const lifetime::Finding& finding, const trace::Facts& facts,
                     lifetime::Symbols& symbols) {
  const lifetime::Explanation explanation = lifetime::explain(finding, facts, symbols);
  Json steps = Json::array();
  for (const auto& [label, text, site, object] : explanation.steps) {
    steps.push_back({{"label", label},
                     {"text", text},
                     {"call", number_or_null(site.call)},
                     {"object", number_or_null(object)},
                     {"stack", stack_to_json(symbols.stack(site.stack))}});
  }
  const bool exists = finding.object.id != kUnknownObject;
  return {{"kind", lifetime::name_of(finding.kind)},
          {"severity", lifetime::name_of(finding.severity)},
          {"vuid", text_or_null(finding.vuid)},
          {"object",
           {{"id", exists ? finding.object.id : 0},
            {"type", api::name_of(finding.object.type)},
            {"name", text_or_null(finding.object.name)}}},
          {"call", finding.at.call},
          {"frame", finding.at.frame},
          {"count", finding.count},
          {"fingerprint", lifetime::fingerprint_of(finding)},
          {"message", explanation.message},
          {"steps", steps},
          {"fix", explanation.fix}};
}

Json traits_to_json(const lifetime::FindingIdentity& traits) {
  return {{"fingerprint", traits.fingerprint()},
          {"fault", traits.fault},
          {"name", traits.name},
          {"functions", traits.functions},
          {"build", traits.build},
          {"code", traits.code},
          {"inner_code", traits.inner_code},
          {"count", traits.count},
          {"other_names", traits.other_names}};
}

lifetime::FindingIdentity traits_from_json(const Json& json) {
  return {json["fault"], json["name"],       json["functions"], json["build"],
          json["code"],  json["inner_code"], json["count"],     json["other_names"]};
}

std::string replay_note(const Json& finding) {
  const Json running = finding.value("still_running", Json());
  return running.is_null() ? ""
         : running == true ? "the work really was still running on this GPU"
                           : "the work happened to have finished on this GPU, but the program "
                             "could not know that";
}

std::string finding_text(const Json& finding, size_t number, Styler styled) {
  const std::string severity = safe(finding["severity"]);
  std::string tags = safe(finding["kind"]);
  if (!finding["vuid"].is_null()) {
    tags += ", " + safe(finding["vuid"]);
  }
  if (const auto count = finding["count"].get<uint64_t>(); count > 1) {
    tags += ", " + counted(count, finding["kind"] == "leak" ? "object" : "time");
  }
  std::string text = fmt::format("{}: {}\n  [{}] finding {}\n",
                                 styled(severity == "error" ? Style::Red : Style::Yellow, severity),
                                 styled(Style::Bold, safe(finding["message"])), tags, number);
  for (const Json& step : finding["steps"]) {
    text += step_text(step, styled);
  }
  if (const std::string note = replay_note(finding); !note.empty()) {
    text += fmt::format("  {:<10} {}\n", "replay", note);
  }
  return text + fmt::format("  {:<10} {}\n", "fix", safe(finding["fix"]));
}

size_t count_with(const Json& list, const char* key, const char* value) {
  return static_cast<size_t>(std::count_if(list.begin(), list.end(),
                                           [&](const Json& item) { return item[key] == value; }));
}

std::string tally(const Json& verdict) {
  const Json& findings = verdict["findings"];
  const auto suppressed = verdict["suppressed"].get<uint64_t>();
  return (findings.empty() ? "no findings"
                           : counted(count_with(findings, "severity", "error"), "error") + ", " +
                                 counted(count_with(findings, "severity", "warning"), "warning")) +
         (suppressed > 0 ? fmt::format(", {} suppressed", suppressed) : "");
}

bool reaches_level(const Json& findings, std::string_view fail_on) {
  return fail_on == "warning" ? !findings.empty()
                              : fail_on == "error" && count_with(findings, "severity", "error") > 0;
}

}  // namespace vkreel::ui
