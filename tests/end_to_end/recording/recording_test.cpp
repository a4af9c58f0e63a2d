// What `record` and `trim` do to the user's files, and what their exit codes promise.
#include <unistd.h>

#include "self_test/framing.h"
#include "tests/harness/harness.h"

namespace vkreel::test {
namespace {

using std::filesystem::perms;
using testing::AllOf;
using testing::UnorderedElementsAre;

// Each trace is known by the size of the buffer that `scenario marks` creates in it.
class RecordedFile : public EndToEnd {
 protected:
  void SetUp() override { use_mock_driver(); }

  // In the script, `await` waits for a command to succeed.
  Result script(const std::string& text, const Words& wrapper = {}) const {
    return run(wrapper + Words{"bash", "-c",
                               R"(await() { until "$@" &> /dev/null; do sleep 0.02; done; })"
                               "\nexport -f await\n" +
                                   text},
               {{"vkreel", kVkreel}, {"scenario", kScenario}});
  }

  // Runs the script in a copy of the test's directory on a disk of that size, and copies the result
  // back.
  Result script_on_small_disk(uint64_t mebibytes, const std::string& text) const {
    return script("cp -a *.vkreel disk 2> /dev/null; cd disk || exit 99\n" + text +
                      "\nstatus=$?; rm -f filler ~/*.vkreel; mv * ~; exit $status",
                  on_small_disk(mebibytes << 20));
  }

  void record_mark(int mark) const {
    ASSERT_THAT(record({kScenario, "marks", std::to_string(mark)}), ExitsWith(0));
  }

  int mark_of(const std::string& trace) const {
    return calls_to("vkCreateBuffer", trace).at(0)["arguments"]["pCreateInfo"]["size"];
  }

  std::vector<int> marks() const {
    std::vector<int> found;
    for (const std::string& trace : traces()) {
      found.push_back(mark_of(trace));
    }
    return found;
  }

  perms permissions_of(const std::string& name) const {
    return std::filesystem::status(directory_ / name).permissions();
  }
};

TEST_F(RecordedFile, ExitsWithTwoIfNothingWasRecordedUnlessTheProgramFailed) {
  EXPECT_THAT(record({"true"}), ExitsWith(2));
  EXPECT_THAT(record({"false"}), ExitsWith(1));
  EXPECT_THAT(traces(), IsEmpty());
}

TEST_F(RecordedFile, ExitsWithTwoIfOneOfSeveralProcessesCouldNotBeRecorded) {
  record_mark(1);
  const Result result =
      record({"sh", "-c", "$0 marks 2; prlimit --fsize=2000 $0 marks 3", kScenario});
  EXPECT_THAT(result, ExitsWith(2));
  EXPECT_THAT(result.err, HasSubstr("cannot write " + directory_ / kTrace + ": File too large"));
  EXPECT_EQ(mark_of(kTrace), 1);
  EXPECT_THAT(marks(), UnorderedElementsAre(1, 2));
}

TEST_F(RecordedFile, AFindingComesBeforeARecordingThatStopped) {
  use_swiftshader();
  const Result result = record(
      {"sh", "-c", "$0 presents 1 early-bug; prlimit --fsize=40000000 $0 uploads 60", kScenario},
      {"--check"});
  EXPECT_THAT(result, ExitsWith(1));
  EXPECT_THAT(result.err, HasSubstr("calls were not recorded"));
}

TEST_F(RecordedFile, TheNameGoesToTheGameAndNotToItsProbeOrLauncher) {
  use_swiftshader();
  // In the second round, the first round's trace is in the way.
  for (const size_t count : {4, 7}) {
    const Result result =
        record({"sh", "-c", "$0 marks 1; $0 presents 1; $0 presents 3; $0 presents 2", kScenario});
    EXPECT_THAT(result, ExitsWith(0));
    EXPECT_EQ(info()["frames"], 3);
    EXPECT_EQ(traces().size(), count);
    EXPECT_EQ(occurrences(result.err, "recorded " + directory_ / "test."), 4U);
  }
  ASSERT_THAT(record({"sh", "-c", "$0 marks 1; $1", kScenario, kCompute}), ExitsWith(0));
  EXPECT_EQ(info()["program"], kCompute);
}

TEST_F(RecordedFile, TheDefaultNameIsThatOfAWindowsProgram) {
  ASSERT_THAT(vkreel({"record", "--", "sh", "-c", kCompute, "C:\\Games\\Game.EXE"}), ExitsWith(0));
  EXPECT_THAT(traces(), ElementsAre("Game.EXE.vkreel"));
}

TEST_F(RecordedFile, TheDefaultNameIsAlwaysAFreeOne) {
  ASSERT_THAT(vkreel({"record", kScenario, "marks", "1"}), ExitsWith(0));
  EXPECT_THAT(vkreel({"record", kScenario, "marks", "2"}).err,
              HasSubstr("scenario.vkreel is taken; recording to scenario-2.vkreel"));
  EXPECT_EQ(mark_of("scenario.vkreel"), 1);
  EXPECT_EQ(mark_of("scenario-2.vkreel"), 2);

  // Both recorders have reserved their names before either has created a file.
  EXPECT_THAT(script(R"(for mark in 3 4; do
      SteamAppId=7 $vkreel record -- bash -c "touch $mark; await test -e 3 -a -e 4; $scenario marks $mark" &
    done; wait)"),
              ExitsWith(0));
  EXPECT_THAT((std::array{mark_of("steam-7.vkreel"), mark_of("steam-7-2.vkreel")}),
              UnorderedElementsAre(3, 4));
}

TEST_F(RecordedFile, AFileOfAnotherKindIsRefusedBeforeTheProgramStarts) {
  write_file(directory_ / "game", "the game");
  std::filesystem::create_symlink("game", directory_ / "link");
  for (const std::string output : {"game", "link"}) {
    const Result result = vkreel({"record", "-o", output, "--", "echo", "started"});
    EXPECT_THAT(result, ExitsWith(2));
    EXPECT_EQ(result.out, "");
    EXPECT_THAT(result.err, HasSubstr(output + ": it is not a vkreel trace"));

    Variables stale = layer_variables(output);
    stale["VKREEL_LAUNCH"] = "1";
    EXPECT_THAT(run({kScenario, "marks", "1"}, stale).err, HasSubstr("exists; recording to"));
  }
  EXPECT_EQ(read_file(directory_ / "game"), "the game");
}

TEST_F(RecordedFile, AFileThatAppearsLaterIsNotReplaced) {
  const Result result = record({"sh", "-c", "echo notes > test.vkreel; $0 marks 1", kScenario});
  EXPECT_THAT(result, ExitsWith(2));
  EXPECT_EQ(read_file(directory_ / kTrace), "notes\n");
  ASSERT_EQ(traces().size(), 2U);
  EXPECT_EQ(mark_of(traces()[0]), 1);
  EXPECT_THAT(result.err, HasSubstr("the new trace is " + directory_ / traces()[0]));
}

TEST_F(RecordedFile, ALinkIsFollowedWhetherOrNotItsTargetExists) {
  std::filesystem::create_symlink("target", directory_ / kTrace);
  record_mark(1);
  record_mark(2);
  EXPECT_TRUE(std::filesystem::is_symlink(directory_ / kTrace));
  EXPECT_EQ(mark_of("target"), 2);
}

TEST_F(RecordedFile, ANewTraceHasTheOldFilesPermissionsFromItsStart) {
  constexpr perms kPrivate = perms::owner_read | perms::owner_write | perms::group_write;
  write_file(directory_ / kTrace, "");
  std::filesystem::permissions(directory_ / kTrace, kPrivate);
  record_mark(1);
  EXPECT_EQ(permissions_of(kTrace), kPrivate);

  const Result result =
      record({"sh", "-c", "$0 dies kill; $0 marks 2; stat -c %a test.*.vkreel", kScenario}, {},
             {{"VK_ICD_FILENAMES", VKREEL_LAVAPIPE}});
  EXPECT_EQ(result.out, "620\n620\n");
  EXPECT_EQ(permissions_of(kTrace), kPrivate);
  EXPECT_EQ(info()["ending"]["kind"], "killed");
}

TEST_F(RecordedFile, TheOldTraceOutlastsAFullDisk) {
  record_mark(1);
  const std::string record_uploads = "$vkreel record -o test.vkreel -- $scenario uploads 60";
  variables_["VK_ICD_FILENAMES"] = VKREEL_LAVAPIPE;
  const Result at_once =
      script_on_small_disk(1, "cat /dev/zero > filler 2> /dev/null; " + record_uploads);
  EXPECT_THAT(at_once, ExitsWith(2));
  EXPECT_THAT(at_once.err, HasSubstr("/test.vkreel: No space left on device"));
  EXPECT_THAT(marks(), ElementsAre(1));

  const Result later = script_on_small_disk(32, record_uploads);
  EXPECT_THAT(later, ExitsWith(2));
  EXPECT_EQ(mark_of(kTrace), 1);
  ASSERT_EQ(traces().size(), 2U);
  EXPECT_THAT(later.err, testing::ContainsRegex("the new trace is [^ ]*/" + traces()[0]));
  EXPECT_EQ(vkreel({"info", "--json", traces()[0]}).json()["ending"]["kind"], "stopped");
}

TEST_F(RecordedFile, AProbeDoesNotEndTheWaitForAGameThatStartsLate) {
  const Result result = script(
      "$vkreel record --check -o test.vkreel -- sh -c '$scenario lists_extensions; (sleep 1; " +
      kDestroy + "image pending) &'");
  EXPECT_THAT(result, ExitsWith(1));
  EXPECT_EQ(traces().size(), 2U);
}

TEST_F(RecordedFile, ATraceThatCannotBeSealedHasEveryCall) {
  const Result result = script_on_small_disk(32, R"(
    $vkreel record -o test.vkreel -- $scenario marks_around 'cat /dev/zero > filler 2>&-; true')");
  EXPECT_THAT(result, ExitsWith(0));
  EXPECT_THAT(result.err,
              HasSubstr("/test.vkreel: No space left on device; the trace has every call"));
  EXPECT_EQ(calls_to("vkDestroyBuffer").size(), 2U);
  EXPECT_EQ(dump().back()["command"], "vkDestroyInstance");
}

TEST_F(RecordedFile, PlainWritesSurviveForksAndClosedDescriptors) {
  variables_["LD_PRELOAD"] = VKREEL_BUILD_DIR "/lib/libunmappable_disk.so";
  ASSERT_THAT(record({kScenario, "mistreats_descriptors"}), ExitsWith(0));
  EXPECT_THAT(marks(), ElementsAre(1));
  ASSERT_THAT(record({kScenario, "forks"}), ExitsWith(0));
  EXPECT_THAT(marks(), UnorderedElementsAre(1, 2, 3));
  EXPECT_EQ(calls_to("vkCreateBuffer").size(), 2U);
  EXPECT_EQ(info()["complete"], true);
}

TEST_F(RecordedFile, PlainWritesLetASignalHandlerExit) {
  variables_["LD_PRELOAD"] = VKREEL_BUILD_DIR "/lib/libunmappable_disk.so";
  for (int round = 0; round < 5; ++round) {
    std::filesystem::remove(directory_ / "counters");
    ASSERT_THAT(record({kScenario, "busy_until", "counters", "handler", "1000"}), ExitsWith(0));
    EXPECT_GE(info()["commands"]["vkCmdDraw"], 1000);
  }
}

TEST_F(RecordedFile, ASecondRecorderWritesBesideTheFirst) {
  // The first recorder's trace is finished, but its `record` is still running.
  const Result result = script(R"(
    $vkreel record -o test.vkreel -- bash -c '$scenario marks 1; touch one; await test -e two' &
    await test -e one
    $vkreel record -o test.vkreel -- $scenario marks 2 && touch two && wait $!)");
  EXPECT_THAT(result, ExitsWith(0));
  EXPECT_THAT(result.err, HasSubstr("test.vkreel belongs to another recording"));
  EXPECT_EQ(mark_of(kTrace), 1);
  EXPECT_THAT(marks(), UnorderedElementsAre(1, 2));
}

TEST_F(RecordedFile, AStragglerNeitherReplacesANewerTraceNorTakesItsName) {
  EXPECT_THAT(script(R"(
    $vkreel record -o test.vkreel -- bash -c 'export -p > straggler'
    $vkreel record -o test.vkreel -- bash -c '(. straggler; $scenario marks 1); $scenario marks 2' &&
    . ./straggler && $scenario marks 3)"),
              ExitsWith(0));
  EXPECT_EQ(mark_of(kTrace), 2);
  EXPECT_THAT(marks(), UnorderedElementsAre(1, 2, 3));
}

TEST_F(RecordedFile, KillingRecordLosesNeitherTraceAndFreesTheName) {
  record_mark(1);
  script(
      R"($vkreel record -o test.vkreel -- bash -c 'kill -KILL $PPID; $scenario marks 2; touch done'
            await test -e done)");
  EXPECT_EQ(mark_of(kTrace), 1);
  record_mark(3);
  EXPECT_EQ(mark_of(kTrace), 3);
  EXPECT_THAT(marks(), UnorderedElementsAre(2, 3));
}

// The second process has the lower process id, so its trace's name sorts first.
TEST_F(RecordedFile, TheFirstProcessReplacesTheOldTrace) {
  record_mark(1);
  ASSERT_THAT(record({"sh", "-c", "($0 marks 2); exec $0 marks 3", kScenario}), ExitsWith(0));
  EXPECT_EQ(mark_of(kTrace), 2);
  EXPECT_THAT(marks(), UnorderedElementsAre(2, 3));
}

TEST_F(RecordedFile, ArgumentsAreStoredOnlyOnRequest) {
  use_swiftshader();
  const Words program{kScenario, "presents", "3", "--token=hunter2"};
  const auto has_token = [&](const std::string& trace) {
    return info(trace).dump().find("hunter2") != std::string::npos;
  };
  for (const auto& [options, is_kept] :
       std::map<Words, bool>{{{}, false},
                             {{"--frames", "2"}, false},
                             {{"--keep-arguments", "--frames", "2"}, true},
                             {{"--keep-arguments", "--no-stacks"}, true}}) {
    ASSERT_THAT(record(program, options, {{"VKREEL_KEEP_ARGUMENTS", "1"}}), ExitsWith(0));
    EXPECT_EQ(has_token(kTrace), is_kept);
  }
  const Words trim{"trim", kTrace, "--frames", "2", "-o", "part.vkreel"};
  ASSERT_THAT(vkreel(trim), ExitsWith(0));
  EXPECT_FALSE(has_token("part.vkreel"));
  ASSERT_THAT(vkreel(trim + Words{"--keep-arguments"}), ExitsWith(0));
  EXPECT_TRUE(has_token("part.vkreel"));

  for (const std::string value : {"", "maybe", "true"}) {
    Variables variables = layer_variables("alone-" + value);
    variables["VKREEL_KEEP_ARGUMENTS"] = value;
    ASSERT_THAT(run(program, variables), ExitsWith(0));
    EXPECT_EQ(has_token("alone-" + value), value == "true");
  }
}

class RecordedFrames : public RecordedFile {
 protected:
  void SetUp() override { use_swiftshader(); }

  // Only the replays run with the test layer's fault.
  Result record_with_replays(const std::string& fault, const std::string& command,
                             const Words& options = {}) {
    use_test_layer();
    return record({"env", "-u", fault, kScenario, "presents", "30"},
                  Words{"--frames", "20-21"} + options, {{fault, command}});
  }

  void expect_whole(const std::string& trace) const {
    EXPECT_EQ(info(trace)["trim"], nullptr);
    EXPECT_EQ(info(trace)["frames"], 21);
  }

  const std::string whole_ = "test.whole.vkreel";
};

TEST_F(RecordedFrames, AnErrorBeforeTheRangeFailsTheCheckAndKeepsTheRecording) {
  const Words program{kScenario, "presents", "30", "early-bug"};
  const Result result = record(program, {"--check", "--frames", "20-21"});
  EXPECT_THAT(result, ExitsWith(1));
  EXPECT_THAT(result.out, HasSubstr("destroy-while-pending"));
  EXPECT_THAT(result.err, HasSubstr("the whole recording is kept as " + directory_ / whole_));
  EXPECT_EQ(info()["first_frame"], 20);
  expect_whole(whole_);
  EXPECT_EQ(findings(whole_).size(), 1U);

  EXPECT_THAT(record(program, {"--frames", "20-21"}), ExitsWith(0));
  EXPECT_THAT(traces(), ElementsAre(kTrace, "test.whole-2.vkreel", whole_));
}

TEST_F(RecordedFrames, AnErrorInTheRangeNeedsOnlyTheTrim) {
  EXPECT_THAT(record({kScenario, "presents", "30", "early-bug"}, {"--check", "--frames", "1-2"}),
              ExitsWith(1));
  EXPECT_THAT(traces(), ElementsAre(kTrace));
  EXPECT_NE(info()["trim"], nullptr);
}

TEST_F(RecordedFrames, ATrimWithOtherFramesIsNotKept) {
  const Result result = record({kScenario, "presents", "30", "clock"}, {"--frames", "20-21"});
  EXPECT_THAT(result, ExitsWith(3));
  EXPECT_THAT(result.err, HasSubstr("the trim's frame 20 differs"));
  EXPECT_THAT(traces(), ElementsAre(kTrace));
  expect_whole(kTrace);
}

TEST_F(RecordedFrames, ATrimIsHeldAgainstThePresentedFrames) {
  const Result result =
      record_with_replays("TEST_LAYER_DROP", "vkCmdDispatch", {"--screenshots", "21"});
  EXPECT_THAT(result, ExitsWith(3));
  EXPECT_THAT(result.err, HasSubstr("differ from those that the program presented"));
  expect_whole(kTrace);
}

TEST_F(RecordedFrames, OtherDeviceResultsKeepTheRecording) {
  EXPECT_THAT(record_with_replays("TEST_LAYER_DROP", "vkCmdDispatch"), ExitsWith(3));
  expect_whole(whole_);
}

TEST_F(RecordedFrames, AReplayThatFailsKeepsTheRecording) {
  EXPECT_THAT(record_with_replays("TEST_LAYER_ABORT", "vkCmdDispatch"), ExitsWith(3));
  EXPECT_THAT(traces(), ElementsAre(kTrace));
  expect_whole(kTrace);
}

TEST_F(RecordedFrames, ASignalDuringTheComparisonKeepsTheRecording) {
  use_test_layer();
  for (const auto& [signal, status] : std::map<std::string, int>{{"TERM", 143}, {"KILL", 137}}) {
    EXPECT_THAT(script(R"(rm -f hung test.vkreel
        TEST_LAYER_HANG=vkCmdDispatch TEST_LAYER_HUNG=hung $vkreel record -o test.vkreel \
          --frames 1-21 -- env -u TEST_LAYER_HANG $scenario presents 30 &
        await test -e hung; kill -)" +
                       signal + " $!; wait $!"),
                ExitsWith(status));
    expect_whole(kTrace);
  }
}

TEST_F(RecordedFrames, ATrimOnAFullDiskLeavesTheOldOutput) {
  ASSERT_THAT(record({kScenario, "presents", "30"}), ExitsWith(0));
  ASSERT_THAT(vkreel({"trim", kTrace, "--frames", "3", "-o", "part.vkreel"}), ExitsWith(0));
  const Result result = script_on_small_disk(
      8, "cat /dev/zero > filler 2> /dev/null; $vkreel trim test.vkreel --frames 9 -o part.vkreel");
  EXPECT_THAT(result, ExitsWith(2));
  EXPECT_THAT(result.err, HasSubstr("cannot write part.vkreel: No space left on device"));
  EXPECT_EQ(info("part.vkreel")["first_frame"], 3);
}

TEST_F(RecordedFrames, ATrimThatLosesContentsIsWrittenButExitsWithThree) {
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "passes_tensors_on"}), ExitsWith(0));
  self_test::add_frames(directory_ / kTrace, directory_ / "framed.vkreel");
  const Words trim{"trim", "framed.vkreel", "--frames", "last", "-o", "part.vkreel", "--json"};
  const Result result = vkreel(trim);
  EXPECT_THAT(result, ExitsWith(3));
  EXPECT_THAT(result.json()["faults"].dump(), HasSubstr("are lost in the trim"));
  EXPECT_EQ(info("part.vkreel")["frames"], 1);
  EXPECT_THAT(vkreel(trim + Words{"--no-data"}), ExitsWith(0));
}

TEST_F(RecordedFrames, ATrimFromAReplayWithOtherFramesExitsWithThree) {
  ASSERT_THAT(record({kScenario, "presents", "5"}, {"--screenshots", "2"}), ExitsWith(0));
  use_test_layer();
  const Result result = vkreel({"trim", kTrace, "--frames", "4", "-o", "part.vkreel"},
                               {{"TEST_LAYER_DROP", "vkCmdDispatch"}});
  EXPECT_THAT(result, ExitsWith(3));
  EXPECT_THAT(result.err, HasSubstr("differs from the stored frames"));
}

TEST_F(RecordedFrames, ATrimToTheEndOfACutTraceExitsWithTwo) {
  ASSERT_THAT(record({kScenario, "presents", "30"}), ExitsWith(0));
  std::filesystem::resize_file(directory_ / kTrace,
                               std::filesystem::file_size(directory_ / kTrace) - 20);
  const auto trim = [&](const char* frames) {
    return vkreel({"trim", kTrace, "--frames", frames, "-o", "part.vkreel"});
  };
  EXPECT_THAT(trim("2-3"), ExitsWith(0));
  for (const char* frames : {"2-99", "all", "last", "5-last"}) {
    EXPECT_THAT(trim(frames),
                AllOf(ExitsWith(2), testing::Field(&Result::err, HasSubstr("is cut short"))));
  }
  EXPECT_EQ(info("part.vkreel")["first_frame"], 5);
}

}  // namespace
}  // namespace vkreel::test
