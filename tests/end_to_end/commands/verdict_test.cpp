// Exit code 0 means that all was checked and all was right.
#include "tests/harness/regression.h"

namespace vkreel::test {
namespace {

using testing::ContainsRegex;
using testing::StartsWith;

class Verdict : public Regression {
 protected:
  static Variables dropping(const std::string& command, Variables more = {}) {
    more.insert({{"VK_ADD_LAYER_PATH", VKREEL_BUILD_DIR "/tests/test_layer.json"},
                 {"VK_INSTANCE_LAYERS", "VK_LAYER_VKREEL_test"},
                 {"TEST_LAYER_DROP", command}});
    return more;
  }

  void cut(const std::string& trace, double share) const {
    const std::string whole = read_file(directory_ / trace);
    write_file(directory_ / trace,
               whole.substr(0, static_cast<size_t>(static_cast<double>(whole.size()) * share)));
  }
};

TEST_F(Verdict, DamageInALargeTraceIsFoundAndMeasuredByEveryCommand) {
  ASSERT_THAT(vkreel({"record", "-o", kTrace, "--", kScenario, "uploads", "40"}), ExitsWith(0));
  update({}, kTrace);
  const Json whole = info();
  ASSERT_GT(whole["file_bytes"], 32 << 20) << "smaller files are verified when they are opened";
  const Json& chunk = whole["chunks"].at(3);
  std::string file = read_file(directory_ / kTrace);
  file[chunk["offset"].get<size_t>() + 100'000] ^= 1;
  write_file(directory_ / kTrace, file);

  const int readable = chunk["first_call"].get<int>() - 1;
  for (const char* command : {"info", "check", "replay"}) {
    const Result result = vkreel({command, "--json", kTrace});
    EXPECT_THAT(result, ExitsWith(2)) << command;
    EXPECT_EQ(result.json()["complete"], false) << command;
    EXPECT_EQ(result.json()["ending"]["calls_read"], readable) << command;
    EXPECT_EQ(result.json()["ending"]["calls_lost"], whole["calls"].get<int>() - readable);
    EXPECT_THAT(result.err, HasSubstr("only the first " + std::to_string(readable) + " calls"));
  }
  for (const Words& words :
       {Words{"info", "--verify"}, Words{"dump"}, Words{"test"}, Words{"test", "--update"},
        Words{"check", "--fail-on", "never", "--sarif", "out.sarif"},
        Words{"export", "--perfetto", "out.pftrace"}, Words{"export", "--shaders", "shaders"}}) {
    EXPECT_THAT(vkreel(words + Words{kTrace}), ExitsWith(2)) << words[0];
  }
  EXPECT_EQ(Json::parse(read_file(directory_ /
                                  "out.sarif"))["runs"][0]["invocations"][0]["executionSuccessful"],
            false);
}

TEST_F(Verdict, AFindingInWhatIsLeftOfATraceComesBeforeTheCut) {
  ASSERT_THAT(record({kDestroy + "image", "pending"}), ExitsWith(0));
  cut(kTrace, 0.999);
  for (const char* command : {"check", "replay"}) {
    EXPECT_THAT(vkreel({command, kTrace}), ExitsWith(1));
    EXPECT_THAT(vkreel({command, kTrace, "--fail-on", "never"}), ExitsWith(2));
  }
}

TEST_F(Verdict, ACutCaseIsJudgedByTheFramesThatItHasAndNeverPasses) {
  add("game", {kScenario, "paints", "400"});
  update();
  const Variables before = snapshot("traces/game.baseline");
  cut("traces/game.vkreel", 0.9);
  for (const Variables& gpu : {Variables(), swiftshader_}) {
    const Json outcome = cases(2, {}, gpu).at(0);
    EXPECT_THAT(problems(outcome), ContainsRegex("^input: [^\n]* is cut short[^\n]*\n$"));
    EXPECT_GT(outcome[gpu.empty() ? "hashed_frames" : "thumbnail_frames"], 10);
  }
  cases(2, {"--update"});
  EXPECT_EQ(snapshot("traces/game.baseline"), before);

  add("game", {kScenario, "paints", "400", "3", "30", "120"});
  cut("traces/game.vkreel", 0.9);
  cases(1);
  cases(1, {}, swiftshader_);
}

TEST_F(Verdict, AResultThatVariesIsExcusedAndOneThatIsWrongBesideItIsNot) {
  ASSERT_THAT(record({kScenario, "reads_the_clock"}), ExitsWith(0));
  const Json report = replay_exiting(0);
  EXPECT_EQ(report["device_writes"]["equal"], 1);
  EXPECT_EQ(report["device_writes"]["different"], 1);
  EXPECT_EQ(report["device_writes"]["varying"], 1);
  EXPECT_EQ(report["query_results"]["different"], 0);

  const Json wrong = replay_exiting(1, {"--fail-on", "never"}, dropping("vkCmdFillBuffer"));
  EXPECT_EQ(wrong["device_writes"]["different"], 2);
  EXPECT_EQ(wrong["device_writes"]["varying"], 1);
  EXPECT_GT(wrong["device_writes"]["first_different_after_call"],
            calls_to("vkCmdFillBuffer").at(0)["call"]);
}

TEST_F(Verdict, ReplayComparesQueryResultsHoweverTheyAreRead) {
  for (const auto& [reader, key] :
       Variables{{"host", "query_results"}, {"device", "device_writes"}}) {
    ASSERT_THAT(record({kScenario, "counts_samples", "8", reader}), ExitsWith(0));
    EXPECT_EQ(replay_exiting(0)[key]["equal"], 1) << reader;
    EXPECT_EQ(replay_exiting(1, {}, dropping("vkCmdDraw"))[key]["different"], 1) << reader;
  }
}

TEST_F(Verdict, TestComparesQueryResultsOnEitherGpu) {
  add("scene", {kScenario, "counts_samples", "8", "host"});
  update();
  for (const Variables& gpu : {Variables(), swiftshader_}) {
    EXPECT_EQ(cases(0, {}, gpu).at(0)["queries"], 1);
    EXPECT_THAT(problems(cases(1, {}, dropping("vkCmdDraw", gpu)).at(0)),
                ContainsRegex("^query: .* they count 0, and the baseline's 64"));
  }
  add("scene", {kScenario, "counts_samples", "6", "host"});
  cases(1, {}, swiftshader_);
}

TEST_F(Verdict, ReplayAndTestGiveAMissingSpriteTheSameScore) {
  const Words program{kScenario, "paints", "1", "1", "4", "100"};
  ASSERT_THAT(record(program, {"--screenshots", "all"}, swiftshader_), ExitsWith(0));
  replay_exiting(0);
  const Variables no_sprite = dropping("vkCmdCopyBufferToImage2");
  const Json frame = replay_exiting(1, {}, no_sprite)["stored_frames"]["different"].at(0);
  EXPECT_EQ(frame["pixels"], 16);
  EXPECT_GT(frame["psnr"], 25) << "a mean over the picture would excuse it";
  replay_exiting(0, {"--tolerance", "100"}, no_sprite);

  update({}, kTrace);
  EXPECT_EQ(cases(1, {}, no_sprite, kTrace).at(0)["frames"].at(0)["score"], frame["score"]);
  EXPECT_THAT(problems(cases(3, {"--update"}, no_sprite, kTrace).at(0)),
              HasSubstr("differs from frames that the recording stored"));
}

TEST_F(Verdict, EveryFrameCountsOnAnotherGpuAndWithATolerance) {
  add("game", {kScenario, "paints", "100"});
  update();
  EXPECT_EQ(cases(0, {}, swiftshader_).at(0)["thumbnail_frames"], 100);
  for (const auto& [side, change] : Variables{{"30", "20"}, {"4", "120"}}) {
    add("game", {kScenario, "paints", "100", "27", side, change});
    for (const Json& outcome : {cases(1, {}, swiftshader_), cases(1, {"--tolerance", "2"})}) {
      EXPECT_THAT(problems(outcome.at(0)),
                  StartsWith("picture: thumbnails show a difference in frames 27,"));
      EXPECT_EQ(outcome.at(0)["thumbnail_frames"], 99);
      EXPECT_TRUE(outcome.at(0)["frames"].back()["images"].is_object());
    }
  }
  add("game", {kScenario, "paints", "100", "27", "30", "1"});
  cases(0, {}, swiftshader_);

  write_file(directory_ / "traces/game.baseline/thumbnails.png", "");
  EXPECT_THAT(problems(cases(2, {}, swiftshader_).at(0)), HasSubstr("thumbnails.png"));
}

TEST_F(Verdict, ABaselineThatKeepsAllFramesJudgesAllUnasked) {
  add("game", {kScenario, "paints", "20"});
  update({"--frames", "all"});
  EXPECT_EQ(cases(0).at(0)["frames"].size(), 20U);
  add("game", {kScenario, "paints", "20", "7", "4", "120"});
  cases(1, {}, swiftshader_);
}

TEST_F(Verdict, AnUpdateRefusesAResultThatReplayFails) {
  ASSERT_THAT(record({kScenario, "computes", "7"}), ExitsWith(0));
  EXPECT_THAT(problems(cases(3, {"--update"}, dropping("vkCmdFillBuffer"), kTrace).at(0)),
              HasSubstr("its results differ from the recording's"));
  update({}, kTrace);
}

TEST_F(Verdict, TheSecondSwapchainOfAPresentIsStoredSavedAndCompared) {
  const auto windows = [](const char* frame) {
    return Words{kScenario, "paints", "9", frame, "9", "100", "2"};
  };
  ASSERT_THAT(record(windows("3"), {"--screenshots", "3,last"}, swiftshader_), ExitsWith(0));
  EXPECT_EQ(
      replay_exiting(0, {"--screenshots", "3", "--output", "replayed"})["stored_frames"]["equal"],
      4);
  ASSERT_THAT(vkreel({"export", kTrace, "--screenshots", "stored"}), ExitsWith(0));
  const std::string second = read_file(directory_ / "replayed/frame-000003-2.png");
  EXPECT_EQ(second, read_file(directory_ / "stored/frame-000003-2.png"));
  EXPECT_NE(second, read_file(directory_ / "replayed/frame-000003.png"));
  const Json wrong = replay_exiting(1, {}, dropping("vkCmdCopyBufferToImage2"))["stored_frames"];
  ASSERT_EQ(wrong["different"].size(), 1U);
  EXPECT_EQ(wrong["different"][0]["swapchain"], 2);
  ASSERT_THAT(vkreel({"trim", kTrace, "--frames", "3", "-o", "part.vkreel"}), ExitsWith(0));
  EXPECT_EQ(vkreel({"replay", "--json", "part.vkreel"}).json()["stored_frames"]["equal"], 2);

  add("editor", windows("0"));
  update();
  cases(0, {}, swiftshader_);
  // The baseline keeps frame 3 as a picture, and frame 4 only as a hash and a thumbnail.
  for (const char* frame : {"3", "4"}) {
    add("editor", windows(frame));
    cases(1);
    cases(1, {}, swiftshader_);
  }
  add("editor", {kScenario, "paints", "9"});
  EXPECT_THAT(problems(cases(1, {"--frames", "1"}).at(0)),
              HasSubstr("no longer shows swapchain 2"));
}

TEST_F(Verdict, ALargeIntegerIsNoRoundingErrorButASumThatCancelsIs) {
  const Words program{kScenario, "computes_words"};
  for (const auto& [before, after, status] :
       {std::tuple<Words, Words, int>{{"23c34600", "4190ab00"}, {"0", "4190ab00"}, 1},
        {{"0", "4190ab00"}, {"2faf0800", "4190ab00"}, 1},
        {{"23c34600", "3f800000", "3f000000"}, {"0", "3f800001", "3f000001"}, 1},
        {{"33800000", "3f800000", "3f000000", "5"}, {"0", "3f800001", "3f000001", "5"}, 1},
        {{"2faf0800", "4190ab00"}, {"0", "4190ab01"}, 1},
        {{"33800000", "3f800000", "3f000000"}, {"0", "3f800001", "3f000001"}, 0},
        {{"80000000"}, {"0"}, 0}}) {
    add("sum", program + before);
    update();
    add("sum", program + after);
    SCOPED_TRACE(before[0] + " to " + after[0]);
    cases(status, {}, swiftshader_);
  }
}

TEST_F(Verdict, ADeletedTraceFailsUntilItsBaselineIsDeletedToo) {
  add("deep/a", {kScenario, "computes", "1"});
  add("deep/b", {kScenario, "computes", "1"});
  update();
  // This suite's baseline has no trace of the same name, and the other suites must leave it alone.
  write_file(directory_ / "traces/named.toml",
             "[[case]]\ntrace = 'deep/a.vkreel'\nname = 'deep/again'");
  update({}, "traces/named.toml");
  std::filesystem::remove(directory_ / "traces/deep/b.vkreel");
  write_file(directory_ / "folder.toml", "[[case]]\ntrace = 'traces/deep'");
  write_file(directory_ / "traces/own.toml", "[[case]]\ntrace = '.'");
  write_file(directory_ / "pattern.toml", "[[case]]\ntrace = 'traces/*/*.vkreel'");
  write_file(directory_ / "one.toml", "[[case]]\ntrace = 'traces/deep/a.vkreel'");
  for (const char* suite : {"traces", "folder.toml", "traces/own.toml", "pattern.toml"}) {
    for (const Words& options : {Words{}, Words{"--update"}}) {
      EXPECT_THAT(problems(cases(1, options, {}, suite).at(1)),
                  HasSubstr("its trace is gone; restore traces/deep/b.vkreel"));
    }
  }
  cases(0, {}, {}, "one.toml");
  std::filesystem::remove_all(directory_ / "traces/deep/b.baseline");
  cases(0);
}

TEST_F(Verdict, ShardsOfDifferentRunsAreNotMerged) {
  add("a", {kScenario, "computes", "1"});
  add("b", {kScenario, "computes", "1"});
  update();
  const auto merge_with = [&](const Words& options, const Variables& extra = {}) {
    vkreel(Words{"test", "traces", "--shard", "2/2", "--results", "2.json"} + options, extra);
    return vkreel({"merge", "1.json", "2.json"});
  };
  vkreel({"test", "traces", "--shard", "1/2", "--results", "1.json"});
  EXPECT_THAT(merge_with({"--jobs", "2"}), ExitsWith(0));
  write_file(directory_ / "known.toml", "[[suppress]]\nkind = 'allocator-mismatch'\n");
  for (const Words& options : {Words{"--tolerance", "9"}, Words{"--frames", "none"},
                               Words{"--update"}, Words{"--suppress", "known.toml"}}) {
    EXPECT_THAT(merge_with(options), ExitsWith(2)) << options[0];
  }
  EXPECT_THAT(merge_with({}, {{"GITHUB_RUN_ID", "7"}}), ExitsWith(2));
  EXPECT_THAT(merge_with({}, swiftshader_), ExitsWith(2));
  for (const std::string file : {"traces/a.vkreel", "traces/a.baseline/memory.bin"}) {
    const std::string whole = read_file(directory_ / file);
    write_file(directory_ / file, whole.substr(0, whole.size() - 1) + "?");
    EXPECT_THAT(merge_with({}).err, HasSubstr("not of one run")) << file;
    write_file(directory_ / file, whole);
  }
}

TEST_F(Verdict, StoresThroughAddressesToUncachedMemoryMakeAReplayUntrusted) {
  ASSERT_THAT(record({VKREEL_BUILD_DIR "/bin/sample-pointers"}, {}, on("narrow")), ExitsWith(0));
  EXPECT_THAT(replay_exiting(3, {}, on("narrow"))["untrusted"].dump(),
              HasSubstr("uncached memory"));
  EXPECT_THAT(vkreel({"info", "--gpu", "0", kTrace}), ExitsWith(3));
  EXPECT_THAT(vkreel({"check", kTrace}), ExitsWith(0));

  EXPECT_THAT(problems(cases(3, {"--update"}, {}, kTrace).at(0)), StartsWith("untrusted: "));
  EXPECT_FALSE(std::filesystem::exists(directory_ / "test.baseline"));
  write_file(directory_ / "s.toml", "[[case]]\ntrace = 'test.vkreel'\nallow_untrusted = true");
  update({}, "s.toml");
  EXPECT_THAT(cases(0, {}, {}, "s.toml").at(0)["notes"].dump(), HasSubstr("cannot be trusted"));
  cases(3, {}, {}, kTrace);
}

TEST_F(Verdict, ASparseBufferThatTheDeviceMayWriteInMappedMemoryMakesAReplayUntrusted) {
  use_mock_driver();
  for (const auto& [usage, status] : {std::pair{"source", 0}, {"destination", 3}}) {
    ASSERT_THAT(record({kScenario, "maps_sparse_pages", usage}), ExitsWith(0));
    EXPECT_EQ(replay_exiting(status)["untrusted"].size(), status == 0 ? 0U : 1U);
  }
}

TEST_F(Verdict, ExportedMemoryMakesAReplayUntrusted) {
  use_swiftshader();
  ASSERT_THAT(record({kScenario, "exports_memory"}), ExitsWith(0));
  EXPECT_THAT(info()["imperfections"].dump(), HasSubstr("exported memory"));
  EXPECT_THAT(replay_exiting(3, {"--sarif", "r"})["untrusted"].dump(),
              HasSubstr("exported memory"));
  EXPECT_THAT(read_file(directory_ / "r"), HasSubstr("\"executionSuccessful\": false"));
}

TEST_F(Verdict, OnlyValidationErrorsThatTheReplayMayHaveCausedFailIt) {
  ASSERT_THAT(record({kScenario, "fills_without_usage"}), ExitsWith(0));
  const Json programs = replay_exiting(0, {"--validate"});
  EXPECT_EQ(programs["validation_errors"], 1);
  EXPECT_EQ(programs["own_validation_errors"], 0);

  // The layer that drops calls lies above the validation layer.
  use_swiftshader();
  ASSERT_THAT(record({kScenario, "paints", "2"}), ExitsWith(0));
  const Words options{"--validate", "--screenshots", "all"};
  EXPECT_EQ(replay_exiting(0, options)["validation_errors"], 0);
  EXPECT_GT(replay_exiting(3, options, dropping("vkCmdPipelineBarrier"))["own_validation_errors"],
            0);
}

}  // namespace
}  // namespace vkreel::test
