#include "tests/harness/regression.h"

namespace vkreel::test {
namespace {

using testing::StartsWith;

TEST_F(Regression, AMissingBaselineOrAnEmptySuiteFailsAndSaysWhatToDo) {
  std::filesystem::create_directory(directory_ / "traces");
  write_file(directory_ / "empty.toml", "# nothing yet\n");
  for (const auto& [suite, advice] : Variables{{"traces", "vkreel record -o"},
                                               {"empty.toml", "add a [[case]]"},
                                               {"absent", "No such file"}}) {
    const Result result = vkreel({"test", suite, "--update"});
    EXPECT_THAT(result, ExitsWith(2));
    EXPECT_THAT(result.err, HasSubstr(advice));
  }
  add("sum", {kCompute});
  const Variables before = snapshot();
  EXPECT_THAT(problems(cases(1).at(0)),
              HasSubstr("no baseline at traces/sum.baseline; run this with --update"));
  EXPECT_EQ(snapshot(), before);
}

TEST_F(Regression, AnUpdateWritesASmallBaselineAndThenChangesNothing) {
  add("deep/long run", {kScenario, "paints", "200"});
  add("results", {kScenario, "computes", "1", "8", "300"});
  update();
  const std::string baseline = directory_ / "traces/deep/long run.baseline/";
  write_file(baseline + "README", "ours");
  const Variables first = snapshot();
  EXPECT_EQ(snapshot("traces/deep/long run.baseline").size(), 5 + 3U);
  EXPECT_LT(lines_of(read_file(baseline + "baseline.json")).size(), 50U);
  EXPECT_LT(read_file(directory_ / "traces/results.baseline/baseline.json").size(), 5000U);
  EXPECT_EQ(snapshot("traces/results.baseline").size(), 1U);
  EXPECT_EQ(cases(0, {"--update"}).at(0)["status"], "passed");
  EXPECT_EQ(snapshot(), first);
  for (const char* suite : {"traces", "traces/deep", "traces/deep/long run.vkreel"}) {
    EXPECT_EQ(cases(0, {}, {}, suite).at(0)["hashed_frames"], 200) << suite;
  }

  update({"--frames", "last", "--case", "deep/*"});
  EXPECT_EQ(snapshot("traces/deep/long run.baseline").size(), 1 + 2U);
  EXPECT_EQ(read_file(baseline + "README"), "ours");
  write_file(directory_ / "s.toml",
             "baselines = 'traces'\n[[case]]\nname = 'results'\ntrace = 'traces/results.vkreel'");
  EXPECT_THAT(vkreel({"test", "s.toml", "--json"}).json()["notes"].dump(),
              HasSubstr("long run.baseline belongs to no case"));
}

TEST_F(Regression, PicturesAreExactOnTheBaselinesGpuAndAlikeOnAnother) {
  add("game", {kScenario, "paints", "9"});
  update();
  add("game", {kScenario, "paints", "9", "5", "1", "1"});
  EXPECT_THAT(problems(cases(1).at(0)),
              StartsWith("picture: frame 5 differs in 1 pixel, most around"));
  EXPECT_EQ(cases(0, {"--tolerance", "0.5"}).at(0)["frames"].at(2)["status"], "alike");
  const Json other = cases(0, {}, swiftshader_).at(0);
  EXPECT_EQ(other["tolerance"], 2);
  EXPECT_THAT(other["baseline_gpu"].dump(), HasSubstr("llvmpipe"));

  add("game", {kScenario, "paints", "9", "5", "3", "120"});
  const Json frame = cases(1, {}, swiftshader_).at(0)["frames"].at(2);
  EXPECT_EQ(frame["pixels"], 9);
  EXPECT_NEAR(frame["x"].get<int>(), 31, 2);
  EXPECT_NEAR(frame["y"].get<int>(), 15, 2);
}

TEST_F(Regression, ANewDriverIsHeldToTheSamePixels) {
  add("game", {kScenario, "paints", "2"});
  update();
  const std::string path = directory_ / "traces/game.baseline/baseline.json";
  std::string older = read_file(path);
  write_file(path, older.replace(older.find("LLVM "), 5, "LLVM 1"));
  const Json outcome = cases(0).at(0);
  EXPECT_EQ(outcome["tolerance"], 0);
  EXPECT_THAT(outcome["notes"].dump(), HasSubstr("the driver has changed"));
}

TEST_F(Regression, AFrameWithNoPictureIsComparedByItsHash) {
  add("game", {kScenario, "paints", "9"});
  update();
  add("game", {kScenario, "paints", "9", "4", "1", "1"});
  EXPECT_THAT(problems(cases(1).at(0)),
              StartsWith("picture: hashes show a difference within frames 4;"));
  EXPECT_THAT(problems(cases(1, {"--frames", "4"}).at(0)), HasSubstr("no picture of frame 4"));
  cases(0, {"--frames", "none"});
}

TEST_F(Regression, ARunThatGotShorterOrCrashedDoesNotPassOnWhatIsLeft) {
  add("game", {kScenario, "paints", "9"});
  update();
  add("game", {kScenario, "paints", "5"});
  for (const Words& options : {Words{}, Words{"--frames", "1,3,5-9"}}) {
    EXPECT_THAT(problems(cases(1, options).at(0)),
                HasSubstr("has 5 frames, but the baseline's had 9"));
  }
  // Frame 73 has the colour of frame 9, since the scenario's shades repeat.
  add("game", {kScenario, "paints", "73"});
  cases(0, {"--frames", "last"});
  for (const auto& [count, frames] : Variables{{"0", "last"}, {"1", "1,last"}}) {
    add("game", {kScenario, "paints", count});
    EXPECT_THAT(problems(cases(1, {"--frames", frames}).at(0)), StartsWith("recording: "));
  }
  add("game", {kScenario, "paints", "9"});
  const std::string whole = read_file(directory_ / "traces/game.vkreel");
  write_file(directory_ / "traces/game.vkreel", whole.substr(0, whole.size() - 4));
  EXPECT_THAT(problems(cases(2).at(0)), HasSubstr("is cut short"));
  EXPECT_THAT(problems(cases(2, {"--update"}).at(0)), HasSubstr("is cut short"));
}

TEST_F(Regression, ADriverThatComputesNothingFailsATraceWithNoFrames) {
  add("collatz", {kCompute});
  update();
  EXPECT_EQ(cases(0, {}, swiftshader_).at(0)["results"], 1);
  use_test_layer();
  EXPECT_THAT(problems(cases(1, {}, {{"TEST_LAYER_DROP", "vkCmdDispatch"}}).at(0)),
              testing::ContainsRegex(
                  "^memory: .* differs in 255 32-bit words; the first, at byte 4, is 0x00000000"));
}

TEST_F(Regression, ADriverThatDrawsNothingFailsOnEitherGpu) {
  start_display();
  add("cube", {"vkcube", "--c", "5"});
  update();
  use_test_layer();
  for (Variables driver : {Variables(), swiftshader_}) {
    cases(0, {}, driver);
    driver["TEST_LAYER_DROP"] = "vkCmdDraw";
    const Json frames = cases(1, {}, driver).at(0)["frames"];
    EXPECT_EQ(frames.size(), 5U);
    for (const Json& frame : frames) {
      EXPECT_EQ(frame["status"], "different");
    }
  }
}

TEST_F(Regression, AnotherGpuMayRoundFloatsButNotIntegers) {
  for (const auto& [before, after, status] : {std::tuple{"3f800000", "3f800002", 0},
                                              {"3f800000", "3f810000", 1},
                                              {"7", "8", 1},
                                              {"34333231", "20202020", 1},
                                              {"7fc00000", "3f800000", 1}}) {
    add("sum", {kScenario, "computes", before});
    update();
    add("sum", {kScenario, "computes", after});
    cases(1);
    cases(status, {}, swiftshader_);
  }
  write_file(directory_ / "suite.toml", "[[case]]\ntrace = 'traces'\nmemory = 'same-gpu'\n");
  cases(0, {}, swiftshader_, "suite.toml");
  cases(1, {}, {}, "suite.toml");
}

TEST_F(Regression, ResultsTooLargeToKeepAreComparedByHash) {
  add("big", {kScenario, "computes", "1", "2048"});
  update();
  add("big", {kScenario, "computes", "1", "2048"});
  cases(0);
  add("big", {kScenario, "computes", "2", "2048"});
  EXPECT_THAT(problems(cases(1).at(0)), StartsWith("memory: "));
  add("big", {kScenario, "computes", "1", "2048", "2"});
  EXPECT_THAT(problems(cases(1).at(0)), HasSubstr("wrote 2 results"));
}

TEST_F(Regression, ANewFindingFailsAKnownOneSurvivesRerecordingAndAFixedOneIsReported) {
  std::filesystem::copy(kDestroy + "image", directory_ / "engine");
  add("level", {"./engine", "pending"});
  update();
  // This recording has other ids, calls and addresses. Then the symbols go too, as on a machine
  // that only has the trace.
  add("level", {"./engine", "pending-view"});
  EXPECT_EQ(cases(0).at(0)["findings"].at(0)["state"], "known");
  std::filesystem::remove(directory_ / "engine");
  EXPECT_EQ(cases(0).at(0)["findings"].at(0)["state"], "known");

  add("level", {kDestroy + "image", "other-allocator"});
  const Json outcome = cases(1).at(0);
  EXPECT_THAT(problems(outcome), StartsWith("finding: new warning: VkImage \"shadow map\""));
  EXPECT_THAT(outcome["fixed_findings"].dump(), HasSubstr("destroy-while-pending"));
  cases(0, {"--fail-on", "error"});
  write_file(directory_ / "known.toml", "[[suppress]]\nkind = 'allocator-mismatch'\n");
  const Result hidden = vkreel({"test", "traces", "--suppress", "known.toml"});
  EXPECT_THAT(hidden, ExitsWith(0));
  EXPECT_THAT(hidden.out, HasSubstr("fixed: error destroy-while-pending VkImage"));
  EXPECT_THAT(
      run({"bash", "-c", "\"$0\" test traces --suppress <(sleep 0.3; cat known.toml)", kVkreel}),
      ExitsWith(0));
}

TEST_F(Regression, NamesOfFindingsAndTracesThatAreNotUtf8AreKnownAfterAnUpdate) {
  std::filesystem::create_directory(directory_ / "traces");
  ASSERT_THAT(vkreel({"record", "-o", "traces/\xE9.vkreel", "--", kScenario, "awkward", "caf\xE9"},
                     {{"VK_ICD_FILENAMES", VKREEL_BUILD_DIR "/tests/mock_driver.json"}}),
              ExitsWith(0));
  update();
  EXPECT_EQ(cases(0).at(0)["findings"].at(0)["state"], "known");
  EXPECT_EQ(cases(0, {"--update"}).at(0)["status"], "passed");
}

TEST_F(Regression, TheSampleGamePassesWithNoDisplayAndOnAnotherGpu) {
  start_display();
  add("breakout", {kBreakout});
  update({"--frames", "100,last"});
  add("breakout", {kBreakout, "--fixed"});
  const Json outcome =
      cases(0, {"--frames", "100,last"}, {{"DISPLAY", ""}, *swiftshader_.begin()}).at(0);
  EXPECT_EQ(outcome["frames"].at(1)["status"], "alike");
  EXPECT_EQ(outcome["fixed_findings"].size(), 2U);
}

TEST_F(Regression, ACrashAHangOrABadFileFailsThatCaseAlone) {
  add("a dispatches", {kCompute});
  add("b fills", {kScenario, "computes", "1"});
  update();
  use_test_layer();
  write_file(directory_ / "suite.toml",
             "[[case]]\ntrace = 'traces'\n[[case]]\ntrace = 'traces/a "
             "dispatches.vkreel'\ntime_limit = 1\n");
  for (const char* jobs : {"1", "2"}) {
    const Json crashed = cases(3, {"--jobs", jobs}, {{"TEST_LAYER_ABORT", "vkCmdDispatch"}});
    EXPECT_THAT(problems(crashed.at(0)),
                HasSubstr("vkCmdDispatch: the process crashed with signal 6"));
    EXPECT_EQ(crashed.at(1)["status"], "passed");
  }
  const Json hung = cases(3, {}, {{"TEST_LAYER_HANG", "vkCmdDispatch"}}, "suite.toml");
  EXPECT_THAT(problems(hung.at(0)), StartsWith("time-limit: the time limit of 1 s ran out"));
  EXPECT_EQ(hung.at(1)["status"], "passed");

  const Variables before = snapshot();
  cases(3, {"--update"}, {{"TEST_LAYER_ABORT", "vkCmdDispatch"}});
  EXPECT_EQ(snapshot(), before);
  write_file(directory_ / "traces/a dispatches.vkreel",
             "version https://git-lfs.github.com/spec/v1\n");
  const Json unread = cases(2);
  EXPECT_THAT(problems(unread.at(0)), HasSubstr("Git LFS pointer"));
  EXPECT_EQ(unread.at(1)["status"], "passed");
}

TEST_F(Regression, AnInterruptedUpdateLeavesTheOldBaselines) {
  add("a", {kScenario, "computes", "1"});
  add("b", {kCompute});
  update();
  add("a", {kScenario, "computes", "2"});
  const Variables before = snapshot();
  use_test_layer();
  std::filesystem::create_directory(directory_ / "scratch");
  // The first case is done and has changed, and the second hangs.
  for (const auto& [signal, status] : {std::pair{"TERM", 143}, {"KILL", 137}}) {
    EXPECT_THAT(snapshot("scratch"), IsEmpty());
    const std::string script =
        ": > out; \"$0\" test traces --update 2> out &"
        "until grep -q replayed out; do sleep 0.05; done; kill -$1 $!; wait $!";
    EXPECT_THAT(run({"sh", "-c", script, kVkreel, signal},
                    {{"TEST_LAYER_HANG", "vkCmdDispatch"}, {"TMPDIR", "scratch"}}),
                ExitsWith(status));
    EXPECT_EQ(snapshot(), before);
  }
  // As if the process had ended between the two renames that replace a baseline without
  // RENAME_EXCHANGE.
  std::filesystem::rename(directory_ / "traces/b.baseline", directory_ / "traces/.b.baseline.old");
  EXPECT_EQ(cases(1).at(1)["status"], "passed");
}

TEST_F(Regression, ALinkedBaselineIsUpdatedAndRecoveredWhereItLies) {
  namespace fs = std::filesystem;
  add("a", {kScenario, "computes", "1"});
  update();
  fs::rename(directory_ / "traces/a.baseline", directory_ / ".kept.old");
  fs::create_symlink("../kept/", directory_ / "traces/a.baseline");
  cases(0);
  add("a", {kScenario, "computes", "2"});
  update();
  cases(0);
  EXPECT_TRUE(fs::is_symlink(directory_ / "traces/a.baseline"));
}

TEST_F(Regression, ADamagedBaselineIsNamedAndAnUpdateMendsIt) {
  add("game", {kScenario, "paints", "2"});
  update();
  const std::string folder = directory_ / "traces/game.baseline/";
  const Variables whole = snapshot();
  Json wrong = Json::parse(read_file(folder + "baseline.json"));
  wrong["frame_hashes"][0].erase("xxh3");
  for (const auto& [file, contents, cause] :
       {std::tuple<std::string, std::string, std::string>{"baseline.json", "{\n<<<<<<< HEAD\n",
                                                          "at line 2"},
        {"baseline.json", wrong.dump(), "/frame_hashes/0/xxh3 is missing"},
        {"baseline.json", std::string(100'000, '['), "nested too deeply"},
        {"frame-000002.png", "version https://git-lfs.github.com/spec/v1\n", "git lfs pull"},
        {"frame-000002.png", whole.at(folder + "frame-000002.png").substr(0, 80),
         "cannot be read as a PNG"}}) {
    write_file(folder + file, contents);
    EXPECT_THAT(problems(cases(2).at(0)), testing::AllOf(HasSubstr(file), HasSubstr(cause)));
    update();
    EXPECT_EQ(snapshot(), whole);
  }
  write_file(folder + "baseline.json", R"({"format": "vkreel baseline", "version": 3})");
  EXPECT_THAT(problems(cases(2, {"--update"}).at(0)), HasSubstr("newer than this vkreel"));
}

TEST_F(Regression, AFrameTimeBudgetIsHeldAgainstTheReplay) {
  add("game", {kScenario, "paints", "20"});
  update();
  write_file(directory_ / "suite.toml", "[[case]]\ntrace = 'traces'\nframe_budget_ms = 1e-6\n");
  EXPECT_THAT(problems(cases(1, {}, {}, "suite.toml").at(0)),
              StartsWith("budget: 95% of the frames"));
  write_file(directory_ / "suite.toml", "[[case]]\ntrace = 'traces'\nframe_budget_ms = 1e6\n");
  EXPECT_GT(cases(0, {}, {}, "suite.toml").at(0)["frame_time_ms"], 0);
}

}  // namespace
}  // namespace vkreel::test
