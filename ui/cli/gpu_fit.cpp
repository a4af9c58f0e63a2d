#include "ui/cli/gpu_fit.h"

#include <fmt/format.h>

#include "base/text.h"
#include "replay/engine/preflight.h"
#include "replay/engine/supervisor.h"
#include "trace_format/container/imperfections.h"
#include "ui/cli/terminal.h"

namespace vkreel::cli {
namespace {

constexpr std::chrono::seconds kDriverPatience{120};

std::string need_text(const Json& need) {
  return fmt::format("{}, first at call {}, frame {}, {}",
                     printable(need["what"].get<std::string>()), need["call"].dump(),
                     need["frame"].dump(), need["command"].get<std::string>());
}

Json survey_to_json(const portability::Survey& survey) {
  Json check = shortfall_to_json(survey);
  check["can_replay"] = survey.unmet.missing.empty();
  std::map<std::string, uint64_t> changes;
  for (const auto& [id, fit] : survey.devices) {
    for (const std::string& change : fit.changes) {
      ++changes[change];
    }
  }
  check["substitutions"] = changes;
  return check;
}

}  // namespace

Json needs_to_json(const std::vector<portability::UnmetRequirement>& needs) {
  Json list = Json::array();
  for (const portability::UnmetRequirement& need : needs) {
    list.push_back({{"what", need.what},
                    {"call", need.call},
                    {"frame", need.frame},
                    {"command", api::describe(need.command).name}});
  }
  return list;
}

void print_substitutions(const Json& counts) {
  constexpr std::string_view kBefore = "feature ";
  constexpr std::string_view kAfter = " left out";
  std::string features;
  for (const auto& entry : counts.items()) {
    const std::string what = printable(entry.key());
    if (what.starts_with(kBefore) && what.ends_with(kAfter)) {
      features += (features.empty() ? "" : ", ") +
                  what.substr(kBefore.size(), what.size() - kBefore.size() - kAfter.size());
    } else {
      const auto count = entry.value().get<uint64_t>();
      print_line(styled(Style::Faint,
                        "  " + what + (count > 1 ? " (" + counted(count, "time") + ")" : "")));
    }
  }
  if (!features.empty()) {
    print_line(styled(Style::Faint, "  features left out: " + features));
  }
}

Json shortfall_to_json(const portability::Survey& survey) {
  return {{"gpu", survey.devices.empty()
                      ? Json()
                      : Json(survey.devices.rbegin()->second.gpu.properties.deviceName)},
          {"missing", needs_to_json(survey.unmet.missing)},
          {"exceeded_limits", needs_to_json(survey.unmet.exceeded_limits)}};
}

std::string lacks_text(const Json& shortfall) {
  std::string text = shortfall["gpu"].get<std::string>() + " lacks ";
  for (const char* separator = ""; const Json& need : shortfall["missing"]) {
    text.append(std::exchange(separator, ", ")).append(need["what"].get<std::string>());
  }
  return text;
}

Json reasons_for_distrust(const trace::Trace& trace, const Json& shortfall) {
  Json reasons = Json::array();
  for (const Json& need : shortfall["exceeded_limits"]) {
    reasons.push_back("pictures may be wrong, as the trace wants " + need_text(need));
  }
  for (const std::string& name : trace::harmful_imperfections(trace)) {
    reasons.push_back("the recording is imperfect (" + name + ")");
  }
  return reasons;
}

void print_shortfall(const Json& shortfall) {
  for (const Json& need : shortfall["missing"]) {
    print_line(styled(Style::Red, "  missing: " + need_text(need)));
  }
  for (const Json& reason : shortfall["untrusted"]) {
    print_line(styled(Style::Red, "  cannot be trusted: " + printable(reason.get<std::string>())));
  }
}

Json check_gpu(const trace::Trace& trace, const std::string& wanted) {
  const replay::Supervisor supervisor;
  replay::ReplayPosition& position = supervisor.position();
  Progress progress("surveying", trace.totals().calls);
  const auto work = [&](const replay::Supervisor::Send& send) {
    try {
      send(codec::to_text(
          survey_to_json(replay::survey_for(trace, wanted, false, [&](const trace::Call& call) {
            position.call.store(call.number, std::memory_order_relaxed);
          }))));
    } catch (const UsageError& error) {
      send(codec::to_text({{"usage", error.what()}}));
    } catch (const Error& error) {
      send(codec::to_text({{"failure", error.what()}}));
    }
  };
  Json check = survey_to_json({});
  check["can_replay"] = false;
  check["failure"] = nullptr;
  if (const auto crash =
          supervisor.run(work,
                         {[&](const std::string& line) { check.update(Json::parse(line)); },
                          [&] { progress.show(position.call); }},
                         kDriverPatience)) {
    check["failure"] = *crash;
  }
  if (check.contains("usage")) {
    throw UsageError(check["usage"].get<std::string>());
  }
  check["untrusted"] = reasons_for_distrust(trace, check);
  return check;
}

void print_gpu_check(const Json& check) {
  const std::string label = styled(Style::Bold, fmt::format("{:<14}", "replay"));
  if (!check["failure"].is_null()) {
    print_line(label + "not possible: " + printable(check["failure"].get<std::string>()));
    return;
  }
  print_line(fmt::format(
      "{}{}{}", label, check["can_replay"] == true ? "possible" : "not possible",
      check["gpu"].is_null() ? "" : " on " + printable(check["gpu"].get<std::string>())));
  print_shortfall(check);
  print_substitutions(check["substitutions"]);
}

}  // namespace vkreel::cli
