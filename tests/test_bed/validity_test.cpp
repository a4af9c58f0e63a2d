// Every scenario and sample is valid unless its fault is its point, and recording keeps it so.
#include "tests/harness/validity.h"

#include "tests/test_bed/test_bed.h"

namespace vkreel::test {
namespace {

constexpr int kUnsupportedStatus = 77;
constexpr int kWrongResultStatus = 3;

using Validity = UnderValidation<TestBed>;

class EveryProgram : public Validity, public testing::WithParamInterface<Example> {
 protected:
  // Returns whether the program ran to its end on that GPU.
  bool expect_valid_on(const std::string& name) const {
    SCOPED_TRACE(name);
    const Example& example = GetParam();
    const Variables gpu = validated(mesa(name));
    const Result alone = run(example.command, gpu);
    if (!example.is_faulty) {
      EXPECT_THAT(validation_errors(alone), IsEmpty()) << testing::PrintToString(alone);
    }
    const bool is_shim = gpu.contains("LD_PRELOAD");
    const bool has_ended =
        alone.status == example.status || (is_shim && alone.status == kWrongResultStatus);
    if (!has_ended) {
      EXPECT_TRUE(alone.status == kUnsupportedStatus || has_outrun_a_shim(alone))
          << testing::PrintToString(alone);
      return false;
    }
    EXPECT_THAT(errors_added_to(alone, example.command, gpu), IsEmpty());
    return true;
  }
};

TEST_P(EveryProgram, IsNoLessValidWhileRecorded) {
  if (GetParam().command[0] == kBreakout) {
    start_display();
  }
  bool has_run = expect_valid_on("lavapipe");
  has_run |= expect_valid_on("nvidia");
  if (GetParam().driver == "any") {
    has_run |= expect_valid_on("radv");
    has_run |= expect_valid_on("nvk");
  }
  EXPECT_TRUE(has_run) << "no driver here has run it";
}

std::string name_of_example(const testing::TestParamInfo<Example>& each) { return each.param.name; }

INSTANTIATE_TEST_SUITE_P(Scenarios, EveryProgram,
                         testing::ValuesIn(scenario_examples({"any", "executing"})),
                         name_of_example);

INSTANTIATE_TEST_SUITE_P(
    Samples, EveryProgram,
    testing::Values(Example{"breakout", {kBreakout, "--fixed"}}, Example{"compute", {kCompute}},
                    Example{"pointers", {VKREEL_BUILD_DIR "/bin/sample-pointers"}},
                    Example{"image_with_allocator", {kDestroy + "image", "same-allocator"}},
                    Example{"image_with_view", {kDestroy + "image", "view"}}),
    name_of_example);

// The program needs none of its barriers, but a screenshot needs the ones that vkreel adds. So only
// a validation layer beneath vkreel's can notice that barriers were dropped.
TEST_F(Validity, TheRuleNoticesAnInvalidCommandOfTheLayersOwn) {
  const Words program{kScenario, "draws_imageless"};
  const Variables gpu =
      mesa("lavapipe", {{"VK_LAYER_PATH", VKREEL_BUILD_DIR
                         "/tests/test_layer.json:/usr/share/vulkan/explicit_layer.d"},
                        {"VK_INSTANCE_LAYERS", "VK_LAYER_VKREEL_test:VK_LAYER_KHRONOS_validation"},
                        {"TEST_LAYER_DROP", "vkCmdPipelineBarrier"}});
  const Result alone = run(program, gpu);
  ASSERT_THAT(alone, ExitsWith(0));
  EXPECT_THAT(validation_errors(alone), IsEmpty());
  EXPECT_THAT(errors_added_to(alone, program, gpu), Not(IsEmpty()));
}

// The validation layer wraps handles, and a layer beneath it would see the driver's.
TEST_F(Validity, TheValidationLayerLiesBeneathOnEachDriver) {
  for (const char* gpu : {"lavapipe", "radv", "nvk"}) {
    const Result result = record({kScenario, "fills_without_usage"}, {}, validated(mesa(gpu)));
    EXPECT_THAT(validation_errors(result), ElementsAre("VUID-vkCmdFillBuffer-dstBuffer-00029"));
    const std::string seen = calls_to("vkCreateBuffer").at(0)["arguments"]["pBuffer"]["handle"];
    EXPECT_THAT(result.out + result.err, HasSubstr("VkBuffer " + seen)) << gpu;
  }
}

// NVK gives a buffer a larger alignment if it has the capture-replay flag.
TEST_F(Validity, BuffersPackedByALargerForecastReplayWhereTheyWere) {
  for (const char* variant : {"core", "extension", "wide-usage"}) {
    SCOPED_TRACE(variant);
    ASSERT_THAT(record({kScenario, "packs_by_forecast", variant}, {}, mesa("nvk")), ExitsWith(0));
    const Json same = replay({"--validate"}, mesa("nvk"));
    EXPECT_EQ(same["validation_errors"], 0);
    EXPECT_EQ(same["addresses"]["unchanged"], 4);
    EXPECT_THAT(same["substitutions"], IsEmpty());
    EXPECT_EQ(replay({"--validate"})["validation_errors"], 0);
  }
}

TEST_F(Validity, ABufferThatIsSharedStaysAsTheOtherSideCreatesIt) {
  const Words program{kScenario, "shares_an_addressed_buffer"};
  const Result alone = run(program, mesa("nvk"));
  EXPECT_THAT(alone.out, HasSubstr("aligned to"));
  EXPECT_EQ(record(program, {}, mesa("nvk")).out, alone.out);
}

TEST_F(Validity, AProgramStaysValidAfterItsRecordingHasStopped) {
  const Result result = record({kScenario, "draws_imageless", "aliases", "stops"},
                               {"--screenshots", "all"}, validated(mesa("lavapipe")));
  EXPECT_THAT(result, ExitsWith(2));
  EXPECT_THAT(result.err, HasSubstr("recording has stopped"));
  EXPECT_THAT(validation_errors(result), IsEmpty());
}

TEST_F(Validity, AnImagelessFramebufferReplaysToItsScreenshots) {
  ASSERT_THAT(record({kScenario, "draws_imageless"}, {"--screenshots", "all"}), ExitsWith(0));
  EXPECT_EQ(calls_to("vkCreateImageView").at(0)["arguments"]["pCreateInfo"]["pNext"], nullptr);
  const Json report = replay({"--validate"});
  EXPECT_EQ(report["stored_frames"]["equal"], 3);
  EXPECT_EQ(report["validation_errors"], 0);
}

}  // namespace
}  // namespace vkreel::test
