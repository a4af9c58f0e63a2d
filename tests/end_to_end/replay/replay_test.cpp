#include <png.h>

#include <set>

#include "self_test/framing.h"
#include "tests/harness/harness.h"

namespace vkreel::test {
namespace {

using Replay = EndToEnd;

std::vector<uint32_t> pixels_of(const std::string& path) {
  png_image image{.version = PNG_IMAGE_VERSION};
  EXPECT_NE(png_image_begin_read_from_file(&image, path.c_str()), 0) << path;
  image.format = PNG_FORMAT_BGRA;
  std::vector<uint32_t> pixels(size_t{image.width} * image.height);
  EXPECT_NE(png_image_finish_read(&image, nullptr, pixels.data(), 0, nullptr), 0) << path;
  return pixels;
}

TEST_F(Replay, DrawsEveryFrameThatVkcubePresented) {
  start_display();
  ASSERT_THAT(record({"vkcube", "--c", "300"}, {"--screenshots", "all"}), ExitsWith(0));
  const Json report = replay({"--screenshots", "1,50,last", "--output", "replayed", "--validate"});
  EXPECT_EQ(report["frames"], 300);
  EXPECT_EQ(report["stored_frames"]["equal"], 300);
  EXPECT_EQ(report["validation_errors"], 0);
  EXPECT_THAT(report["findings"], IsEmpty());

  ASSERT_THAT(vkreel({"export", kTrace, "--screenshots", "presented"}), ExitsWith(0));
  std::set<std::vector<uint32_t>> pictures;
  for (const std::string name : {"frame-000001.png", "frame-000050.png", "frame-000300.png"}) {
    const std::vector<uint32_t> pixels = pixels_of(directory_ / ("replayed/" + name));
    EXPECT_TRUE(pixels == pixels_of(directory_ / ("presented/" + name))) << name;
    EXPECT_GT(std::set(pixels.begin(), pixels.end()).size(), 100U)
        << "a textured cube has many colours";
    pictures.insert(pixels);
  }
  EXPECT_EQ(pictures.size(), 3U) << "the cube turns";
}

TEST_F(Replay, WritesColoursInTheRightOrderOnAnotherDriverToo) {
  use_swiftshader();
  start_display();
  ASSERT_THAT(record({kBreakout, "--fixed"}, {"--screenshots", "last"}), ExitsWith(0));
  EXPECT_EQ(replay({"--screenshots", "last"})["stored_frames"]["equal"], 1);
  EXPECT_EQ(pixels_of(directory_ / "frame-000270.png").at(0), 0xFF0F121FU)
      << "the dark blue background";
}

TEST_F(Replay, FailsOverAPictureThatDiffersFromTheStoredOne) {
  start_display();
  ASSERT_THAT(record({"vkcube", "--c", "3"}, {"--screenshots", "2"}), ExitsWith(0));
  use_test_layer();
  const Result result = vkreel({"replay", kTrace}, {{"TEST_LAYER_DROP", "vkCmdDraw"}});
  EXPECT_THAT(result, ExitsWith(1));
  EXPECT_THAT(result.out, HasSubstr("frame 2 differs in"));
}

TEST_F(Replay, ComputesAResultInsteadOfUploadingIt) {
  use_test_layer();
  EXPECT_EQ(record({kCompute}).out, "231 takes 127 steps\n");
  EXPECT_EQ(info()["frames"], 0);
  // The numbers of Collatz steps for 1 to 7.
  const std::string result = "00000000010000000700000002000000050000000800000010000000";

  const Json honest = replay({}, {{"TEST_LAYER_SNAPSHOTS", "honest"}});
  EXPECT_THAT(read_file(directory_ / "honest"), HasSubstr(result));
  EXPECT_EQ(honest["device_writes"]["equal"], 1);
  EXPECT_EQ(honest["device_writes"]["different"], 0);

  const Result lazy = vkreel({"replay", "--json", kTrace}, {{"TEST_LAYER_SNAPSHOTS", "lazy"},
                                                            {"TEST_LAYER_DROP", "vkCmdDispatch"}});
  EXPECT_THAT(lazy, ExitsWith(1));
  EXPECT_THAT(read_file(directory_ / "lazy"), HasSubstr("idle 0100000002000000"));
  EXPECT_THAT(read_file(directory_ / "lazy"), Not(HasSubstr(result)));
  EXPECT_EQ(lazy.json()["device_writes"]["different"], 1);
}

using RecordingAReplay = EndToEnd;

TEST_F(RecordingAReplay, GivesTheComputeSamplesCallsAgain) {
  ASSERT_THAT(record({kCompute}), ExitsWith(0));
  expect_same_calls(35);
}

TEST_F(RecordingAReplay, GivesEveryRecordedCommandAgain) {
  use_mock_driver();
  const Result result = record({kScenario, "every_command"});
  ASSERT_THAT(result, ExitsWith(0));
  Words recorded;
  for (const Json& call : calls_to("vkCmd*")) {
    recorded.push_back(call["command"]);
  }
  EXPECT_EQ(recorded, lines_of(result.out));
  // The generated arguments have null handles, which only a faithful replay passes on.
  expect_same_calls(300, {"--faithful", "--fail-on", "never"});
}

TEST_F(RecordingAReplay, GivesTheVendorObjectsAgain) {
  use_mock_driver();
  for (const char* sample :
       {"tensor", "graph-session", "acceleration-structure", "commands-layout"}) {
    SCOPED_TRACE(sample);
    ASSERT_THAT(record({kDestroy + sample, "same-allocator"}), ExitsWith(0));
    expect_same_calls(20);
  }
}

TEST_F(RecordingAReplay, GivesAGamesDrawingAgain) {
  start_display();
  ASSERT_THAT(record({kBreakout, "--fixed"}), ExitsWith(0));
  ASSERT_THAT(vkreel({"record", "-o", "again.vkreel", "--", kVkreel, "replay", kTrace}),
              ExitsWith(0));
  const Words original = essentials_of(calls_to("vkCmd*"));
  EXPECT_GT(original.size(), 10'000U);
  EXPECT_TRUE(essentials_of(calls_to("vkCmd*", "again.vkreel")) == original);
}

TEST_F(Replay, WaitsWhereTheProgramOnlyPolled) {
  ASSERT_THAT(record({kScenario, "polls"}), ExitsWith(0));
  const Json report = replay({"--validate"});
  EXPECT_EQ(report["device_writes"]["equal"], 20);
  EXPECT_EQ(report["validation_errors"], 0);
}

TEST_F(Replay, DoesNotQueueAnAcquireBehindHeldWork) {
  use_swiftshader();
  ASSERT_THAT(record({kScenario, "acquires_behind_held_work"}), ExitsWith(0));
  EXPECT_EQ(replay({"--timeout", "30"})["complete"], true);
}

TEST_F(Replay, DoesNotWaitForAPresentBehindAHostEvent) {
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "presents_behind_host_event"}), ExitsWith(0));
  const Json report = replay({}, {{"VK_ICD_FILENAMES", VKREEL_LAVAPIPE}});
  EXPECT_THAT(report["substitutions"].dump(), Not(HasSubstr("event set by the replay")));
}

TEST_F(Replay, DoesNotWaitForAPresentWithNoImage) {
  ASSERT_THAT(record({kScenario, "secondary_waits_for_host"}), ExitsWith(0));
  self_test::add_frames(directory_ / kTrace, directory_ / "framed.vkreel");
  const Result result = vkreel({"replay", "--json", "framed.vkreel"});
  EXPECT_THAT(result, ExitsWith(0));
  EXPECT_EQ(result.json()["device_writes"]["equal"], 1);
  EXPECT_THAT(result.out, Not(HasSubstr("event set by the replay")));
}

TEST_F(Replay, EndsAlthoughAKilledProgramsWorkNeverStarts) {
  ASSERT_THAT(record({kScenario, "dies_before_signalling"}), ExitsWith(137));
  EXPECT_TRUE(replay()["substitutions"].contains("signal that never came given by the replay"));
}

TEST_F(Replay, ReportsACrashAHangOrALostDeviceWithTheCall) {
  ASSERT_THAT(record({kCompute}), ExitsWith(0));
  use_test_layer();
  const Json submit = calls_to("vkQueueSubmit").at(0);
  for (const auto& [variable, message] : Variables{{"TEST_LAYER_ABORT", "signal 6"},
                                                   {"TEST_LAYER_HANG", "hung"},
                                                   {"TEST_LAYER_FAIL", "VK_ERROR_DEVICE_LOST"}}) {
    const Result result =
        vkreel({"replay", kTrace, "--json", "--timeout", variable == "TEST_LAYER_HANG" ? "5" : "0"},
               {{variable, "vkQueueSubmit"}});
    EXPECT_THAT(result, ExitsWith(3));
    EXPECT_EQ(result.json()["failure"]["call"], submit["call"]);
    EXPECT_THAT(result.json()["findings"], IsEmpty());
    EXPECT_THAT(result.err,
                testing::AllOf(HasSubstr("frame 1, vkQueueSubmit"), HasSubstr(message)));
  }
}

TEST_F(Replay, NamesWhatTheDeviceLacks) {
  use_mock_driver();
  ASSERT_THAT(record({kDestroy + "graph-session", "correct"}), ExitsWith(0));
  const Result result = vkreel({"replay", kTrace}, {{"VK_ICD_FILENAMES", VKREEL_LAVAPIPE}});
  EXPECT_THAT(result, ExitsWith(3));
  EXPECT_THAT(result.err, HasSubstr("lacks VK_ARM_data_graph"));
}

TEST_F(Replay, TakesTheRecordedGpuUnlessToldOtherwise) {
  use_swiftshader();
  ASSERT_THAT(record({kScenario, "marks", "1"}), ExitsWith(0));
  variables_["VK_ICD_FILENAMES"] = VKREEL_LAVAPIPE ":" VKREEL_SWIFTSHADER;
  EXPECT_THAT(replay()["gpu"], HasSubstr("SwiftShader"));
  EXPECT_EQ(replay({"--gpu", "LLVMpipe"})["same_gpu"], false);
  const Result result = vkreel({"replay", kTrace, "--gpu", "7"});
  EXPECT_THAT(result, ExitsWith(2));
  EXPECT_THAT(result.err, HasSubstr("The choices are 0: "));
}

}  // namespace
}  // namespace vkreel::test
