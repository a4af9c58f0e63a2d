// Which calls take the replayer's fast path, and what emulated commands become.
#include <regex>

#include "tests/harness/harness.h"

namespace vkreel::test {
namespace {

const std::string kLoad = VKREEL_BUILD_DIR "/bin/benchmark_load";

// Runs the mock driver disguised as another GPU.
Variables disguised_mock(Variables more = {}) {
  more.insert({{"VK_ADD_LAYER_PATH", VKREEL_BUILD_DIR "/tests/disguise.json"},
               {"VK_INSTANCE_LAYERS", "VK_LAYER_VKREEL_disguise"},
               {"DISGUISE", "narrow"}});
  return more;
}

class FastPath : public EndToEnd {
 protected:
  FastPath() { use_mock_driver(); }

  // Replays the trace, and leaves its report in `report_`.
  int count_fast_calls(Variables variables = {}) {
    variables["VKREEL_COUNT_PATHS"] = "1";
    const Result result = vkreel({"replay", "--json", kTrace}, variables);
    EXPECT_THAT(result, ExitsWith(0));
    report_ = result.json();
    std::smatch count;
    EXPECT_TRUE(std::regex_search(result.err, count, std::regex("on the fast path: (\\d+)")));
    return count.empty() ? -1 : std::stoi(count[1]);
  }

  Json report_;
};

// A frame of these loads has 20,000 flat commands.
TEST_F(FastPath, HoldsOnAnotherGpu) {
  ASSERT_THAT(record({kLoad, "commands", "1"}), ExitsWith(0));
  EXPECT_EQ(count_fast_calls(), 20'000);
  EXPECT_EQ(count_fast_calls(disguised_mock()), 20'000);
  EXPECT_TRUE(report_["substitutions"].contains("questions about another GPU left out"));
}

TEST_F(FastPath, HoldsWhileAddressesAreTranslated) {
  ASSERT_THAT(record({kLoad, "adapted", "1"}, {}, disguised_mock()), ExitsWith(0));
  // Two calls leave the fast path: the push of the address, and the push that overwrites it.
  EXPECT_EQ(count_fast_calls(), 19'999);
  EXPECT_EQ(report_["addresses"]["by_place"], Json({{"push_constants", 1}}));
  EXPECT_TRUE(report_["substitutions"].contains("questions about another GPU left out"));
}

class EmulatedPushes : public EndToEnd {
 protected:
  // Records the scenario, and then its replay on a GPU without push descriptors. Returns the bind
  // point of each set that the driver was given.
  Words bind_points(const Words& arguments) {
    use_mock_driver();
    EXPECT_THAT(record(Words{kScenario, "pushes_by_stage"} + arguments), ExitsWith(0));
    EXPECT_THAT(
        vkreel({"record", "-o", kReplayed, "--", kVkreel, "replay", kTrace},
               disguised_mock({{"DISGUISE_HIDE", "VK_KHR_push_descriptor pushDescriptor"}})),
        ExitsWith(0));
    Words points;
    for (const Json& call : calls_to("vkCmdBindDescriptorSets", kReplayed)) {
      points.push_back(call["arguments"]["pipelineBindPoint"]);
    }
    return points;
  }

  static constexpr const char* kReplayed = "replayed.vkreel";
};

TEST_F(EmulatedPushes, ReachMeshAndRayStages) {
  EXPECT_THAT(bind_points({}), ElementsAre(HasSubstr("GRAPHICS"), HasSubstr("GRAPHICS"),
                                           HasSubstr("RAY_TRACING"), HasSubstr("RAY_TRACING")));
  const std::vector<Json> updates = calls_to("vkUpdateDescriptorSets", kReplayed);
  ASSERT_EQ(updates.size(), 4U);
  EXPECT_THAT(updates.back().dump(), HasSubstr(R"("type":"VkAccelerationStructureKHR")"));
}

TEST_F(EmulatedPushes, ForAllStagesReachOnlyTheBindPointsThatExist) {
  EXPECT_THAT(bind_points({"all"}), ElementsAre(HasSubstr("GRAPHICS"), HasSubstr("COMPUTE")));
}

}  // namespace
}  // namespace vkreel::test
