#include <gmock/gmock.h>

#include "ui/text/findings.h"

namespace vkreel::ui {
namespace {

// The text of a finding whose stack has so many frames of a stripped DLL, and then one of the game.
std::string text_with_dll_frames(uint64_t count) {
  std::vector<lifetime::Symbol> stack;
  for (uint64_t offset = 1; offset <= count; ++offset) {
    stack.push_back({.module = "/game/d3d11.dll", .offset = offset});
  }
  stack.push_back({.module = "/game/game.exe", .offset = 0x99});
  lifetime::FindingReport finding;
  finding.steps.push_back({"created", "here", {}, {}, stack});
  return finding_text(finding, 1);
}

TEST(FindingText, ALongRunOfNamelessFramesDoesNotHideTheGame) {
  EXPECT_THAT(text_with_dll_frames(20),
              testing::ContainsRegex("in +d3d11.dll\\+0x1\n +from 19 more in d3d11.dll\n"
                                     " +from game.exe\\+0x99\n +fix"));
  EXPECT_THAT(text_with_dll_frames(11),
              testing::ContainsRegex("from d3d11.dll\\+0xb\n +from game.exe\\+0x99\n +fix"));
}

}  // namespace
}  // namespace vkreel::ui
