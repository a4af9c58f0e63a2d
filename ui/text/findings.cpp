#include "ui/text/findings.h"

#include <fmt/format.h>

#include "base/text.h"

namespace vkreel::ui {
namespace {

// Enough to get past the destructors of a few nested owners.
constexpr size_t kFramesShown = 12;

// How many frames after this one have no function either, and are in the same module.
size_t nameless_frames_after(std::span<const lifetime::Symbol> stack, size_t first) {
  size_t end = first;
  while (end < stack.size() && stack[end].function.empty() && !stack[end].module.empty() &&
         stack[end].module == stack[first].module) {
    ++end;
  }
  return std::max(end, first + 1) - first - 1;
}

std::string step_text(const lifetime::FindingReport::Step& step, Styler styled) {
  std::string text = fmt::format("  {:<10} {}\n", printable(step.label), printable(step.text));
  const std::span stack(step.stack);
  const auto add_frame = [&](const std::string& frame) {
    text += styled(Style::Faint, fmt::format("{:15}{}", "", frame)) + '\n';
  };
  for (size_t i = 0, shown = 0; i < stack.size(); ++i, ++shown) {
    if (shown == kFramesShown) {
      add_frame(fmt::format("and {} more, which --json lists", stack.size() - i));
      break;
    }
    add_frame((i == 0 ? "in   " : "from ") + printable(stack[i].text()));
    if (stack[i].function == "main") {
      break;
    }
    // The frames of a stripped library such as DXVK are folded, so that the game's own still fit.
    if (const size_t run = nameless_frames_after(stack, i);
        run > 1 && shown + run + 1 >= kFramesShown && i + run + 1 < stack.size()) {
      const std::string path = printable(stack[i].module);
      add_frame(fmt::format("from {} more in {}", run, path.substr(path.rfind('/') + 1)));
      i += run;
    }
  }
  return text;
}

}  // namespace

std::string finding_text(const lifetime::FindingReport& finding, size_t number, Styler styled) {
  std::string tags = name_of(finding.kind);
  if (!finding.vuid.empty()) {
    tags += ", " + printable(finding.vuid);
  }
  if (finding.count > 1) {
    tags += ", " +
            counted(finding.count, finding.kind == lifetime::FindingKind::Leak ? "object" : "time");
  }
  const Style colour = finding.severity == lifetime::Severity::Error ? Style::Red : Style::Yellow;
  std::string text =
      fmt::format("{}: {}\n  [{}] finding {}\n", styled(colour, name_of(finding.severity)),
                  styled(Style::Bold, printable(finding.message)), tags, number);
  for (const lifetime::FindingReport::Step& step : finding.steps) {
    text += step_text(step, styled);
  }
  if (finding.still_running) {
    text += fmt::format("  {:<10} {}\n", "replay", finding.replay_note());
  }
  return text + fmt::format("  {:<10} {}\n", "fix", printable(finding.fix));
}

}  // namespace vkreel::ui
