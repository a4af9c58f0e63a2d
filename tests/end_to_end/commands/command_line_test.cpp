#include "tests/harness/harness.h"

namespace vkreel::test {
namespace {

using CommandLine = EndToEnd;

const Words kReaders{"info", "dump", "check", "replay"};

TEST_F(CommandLine, EveryCommandHasHelpWithAnExample) {
  for (const std::string& command :
       kReaders + Words{"record", "test", "merge", "export", "doctor"}) {
    const Result result = vkreel({command, "--help"});
    EXPECT_THAT(result, ExitsWith(0));
    EXPECT_THAT(result.out, HasSubstr("Example:\n  vkreel " + command));
  }
}

TEST_F(CommandLine, BadUsageExitsWith2AndNamesTheCause) {
  ASSERT_THAT(record({kCompute}), ExitsWith(0));
  const std::map<Words, std::string> cases{
      {{}, "subcommand"},
      {{"inf"}, "'inf' is not a command"},
      {{"info"}, "FILE"},
      {{"info", kTrace, "--jsn"}, "--jsn"},
      {{"check", kTrace, "--fail-on", "always"}, "always"},
      {{"doctor", "--gpu", "0"}, "--self-test"},
      {{"doctor", "--self-test", "--gpu", "Voodoo"}, "no GPU matches 'Voodoo'"},
      {{"doctor", "--self-test", "--keep", "."}, "new or empty folder"},
      {{"doctor", "--self-test", "--timeout", "0"}, "--timeout"},
      {{"dump", kTrace, "--frames", "9"}, "there is no frame 9"},
      {{"dump", kTrace, "--command", "draw"}, "no Vulkan command matches"},
      {{"replay", kTrace, "--screenshots", "0"}, "count from 1"},
      {{"export", kTrace, "--screenshots", "out"}, "holds no screenshots"},
      {{"export", kTrace}, "say what to export"},
      {{"test", kTrace, "--tolerance", "nan"}, "nan is not from 0"},
      {{"test", kTrace, "--case", "tset"}, "did you mean 'test'?"},
      {{"record"}, "no program"},
      {{"record", "--screenshots", "x", "--", "true"}, "'x' is not a frame"},
      {{"record", "--", "no-such-program"}, "cannot run no-such-program"}};
  for (const auto& [words, cause] : cases) {
    const Result result = vkreel(words);
    EXPECT_THAT(result, ExitsWith(2));
    EXPECT_THAT(result.err, HasSubstr(cause));
    EXPECT_EQ(result.out, "");
  }
}

TEST_F(CommandLine, SaysWhatAnUnreadableFileIs) {
  ASSERT_THAT(record({kCompute}), ExitsWith(0));
  std::string newer = read_file(directory_ / kTrace);
  newer[8] = 2;
  write_file(directory_ / "newer", newer);
  write_file(directory_ / "empty", "");
  write_file(directory_ / "text", "hello\n");
  write_file(directory_ / "gfxr", std::string("GFXR") + std::string(40, '\0'));
  write_file(directory_ / "rdc", std::string("RDOC") + std::string(40, '\0'));
  const Variables cases{{"newer", "format version 2, which is newer"},
                        {"empty", "is empty"},
                        {"text", "is not a vkreel trace"},
                        {"gfxr", "is a GFXReconstruct capture"},
                        {"rdc", "is a RenderDoc capture"},
                        {".", "is a directory"},
                        {"absent", "No such file"},
                        {"/dev/null", "not a regular file"}};
  for (const auto& [file, cause] : cases) {
    for (const std::string& command : kReaders) {
      const Result result = vkreel({command, file});
      EXPECT_THAT(result, ExitsWith(2));
      EXPECT_THAT(result.err, HasSubstr(cause));
    }
  }
}

TEST_F(CommandLine, EveryCommandUsesWhatPrecedesACutOrDamage) {
  ASSERT_THAT(record({kScenario, "uploads", "12"}), ExitsWith(0));
  const Json whole = info();
  const auto offset = whole["chunks"].at(1)["offset"].get<size_t>();
  std::string file = read_file(directory_ / kTrace);
  write_file(directory_ / "cut", file.substr(0, offset + 2'000'000));
  file[offset + 5000] ^= 1;
  write_file(directory_ / "damaged", file);

  const Variables cases{{"cut", "cut short at offset " + std::to_string(offset + 2'000'000)},
                        {"damaged", "chunk at offset " + std::to_string(offset) + " is damaged"}};
  for (const auto& [name, message] : cases) {
    for (const std::string& command : kReaders) {
      const Result result = vkreel({command, name});
      EXPECT_THAT(result, ExitsWith(2));
      EXPECT_THAT(result.out + result.err, HasSubstr(message));
    }
    const Json part = vkreel({"info", "--json", name}).json();
    EXPECT_EQ(part["complete"], false);
    EXPECT_EQ(part["calls"], lines_of(vkreel({"dump", "--json", name}).out).size());
    EXPECT_GE(part["calls"], whole["chunks"][1]["first_call"].get<int>() - 1);
    EXPECT_LT(part["calls"], whole["calls"]);
  }
}

TEST_F(CommandLine, RecordPassesArgumentsAndTheStatusThrough) {
  const Result result =
      record({"sh", "-c", R"(printf '[%s]' "$@"; exit 9)", "sh", "--help", "--", "", "-o"});
  EXPECT_THAT(result, ExitsWith(9));
  EXPECT_EQ(result.out, "[--help][--][][-o]");
  EXPECT_THAT(result.err,
              testing::AllOf(HasSubstr("nothing was recorded"), HasSubstr("without the loader")));
}

TEST_F(CommandLine, RecordKeepsTheOldTraceIfNothingIsRecorded) {
  ASSERT_THAT(record({kCompute}), ExitsWith(0));
  const std::string precious = read_file(directory_ / kTrace);
  EXPECT_THAT(record({"true"}, {"--check"}), ExitsWith(2));
  EXPECT_EQ(read_file(directory_ / kTrace), precious);
}

TEST_F(CommandLine, RecordNamesTheTraceAfterTheProgram) {
  ASSERT_THAT(vkreel({"record", kCompute}), ExitsWith(0));
  EXPECT_THAT(traces(), ElementsAre("sample-compute.vkreel"));
}

TEST_F(CommandLine, RecordHandsOnATerminationSignal) {
  EXPECT_THAT(record({"sh", "-c", "kill -TERM $PPID; exec sleep 60"}), ExitsWith(143));
}

TEST_F(CommandLine, RecordKeepsTheUsersLayerPath) {
  const Variables own{{"VK_LAYER_PATH", VKREEL_BUILD_DIR "/tests/test_layer.json"},
                      {"VK_INSTANCE_LAYERS", "VK_LAYER_VKREEL_test"},
                      {"TEST_LAYER_DROP", "vkCmdDispatch"}};
  EXPECT_EQ(record({kCompute}, {}, own).out, "1 takes 0 steps\n");
  EXPECT_EQ(info()["commands"]["vkCmdDispatch"], 1);
}

TEST_F(CommandLine, CheckAndReplayFindTheSampleGamesBugs) {
  start_display();
  const Result recording = record({kBreakout}, {"--check"});
  EXPECT_THAT(recording, ExitsWith(1));
  EXPECT_THAT(recording.out, testing::AllOf(HasSubstr("unload_level (breakout.cpp:"),
                                            HasSubstr("allocate_for_renderer")));

  const Variables no_driver{{"VK_ICD_FILENAMES", "/nonexistent"}};
  const Result check = vkreel({"check", "--json", kTrace}, no_driver);
  EXPECT_THAT(check, ExitsWith(1));
  const Json found = check.json()["findings"];
  ASSERT_EQ(found.size(), 2U);
  EXPECT_EQ(found[0]["kind"], "destroy-while-pending");
  EXPECT_EQ(found[0]["vuid"], "VUID-vkDestroyBuffer-buffer-00922");
  EXPECT_EQ(found[0]["object"]["name"], "level 1 bricks");
  EXPECT_EQ(found[0]["frame"], 91);
  EXPECT_EQ(found[0]["count"], 3);
  EXPECT_EQ(found[0]["call"], calls_to("vkDestroyBuffer").at(0)["call"]);
  EXPECT_THAT(found[0]["fix"], HasSubstr(R"(wait for VkFence "frame B done")"));
  EXPECT_EQ(found[1]["kind"], "allocator-mismatch");
  EXPECT_EQ(found[1]["severity"], "warning");
  EXPECT_THAT(vkreel({"check", kTrace, "--fail-on", "never"}), ExitsWith(0));

  EXPECT_THAT(vkreel({"replay", kTrace}), ExitsWith(1));
  const Json report = replay({"--fail-on", "never", "--validate"});
  EXPECT_EQ(verdicts(report["findings"]), found);
  EXPECT_EQ(report["validation_errors"], 0) << "the bad destroys are postponed";

  EXPECT_THAT(record({kBreakout, "--fixed"}, {"--check"}), ExitsWith(0));
  EXPECT_THAT(vkreel({"check", kTrace, "--fail-on", "warning"}), ExitsWith(0));
}

TEST_F(CommandLine, TextFromATraceStaysText) {
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "awkward", "\033]0;x\a\n\"{}\xFF\x7F"}, {"--keep-arguments"}),
              ExitsWith(0));
  for (const std::string& command : kReaders) {
    const std::string text = vkreel({command, kTrace}).out;
    EXPECT_THAT(text, HasSubstr("\\x1b]0;x\\x07\\x0a")) << command;
    // A replay's findings come from another process, which must keep the byte that is not UTF-8.
    EXPECT_THAT(text, HasSubstr("{}\\xff\\x7f")) << command;
    const std::string json = vkreel({command, "--json", kTrace}).out;
    EXPECT_EQ((text + json).find_first_of("\033\a\xFF\x7F"), std::string::npos) << command;
  }
  EXPECT_EQ(findings().at(0)["object"]["name"], "\033]0;x\a\n\"{}\uFFFD\x7F");
}

TEST_F(CommandLine, ColourAppearsOnATerminalOnlyAndHonoursNoColor) {
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "awkward", "x"}), ExitsWith(0));
  const Words on_terminal{"script", "-qc", "'" + kVkreel + "' check " + kTrace, "/dev/null"};
  EXPECT_THAT(run(on_terminal).out, HasSubstr("\033[31merror"));
  EXPECT_THAT(run(on_terminal, {{"NO_COLOR", "1"}}).out,
              testing::AllOf(HasSubstr("error"), Not(HasSubstr("\033["))));
}

TEST_F(CommandLine, LongWorkShowsProgressOnATerminal) {
  ASSERT_THAT(record({kCompute}), ExitsWith(0));
  use_test_layer();
  const Words on_terminal{"script", "-qc", "'" + kVkreel + "' replay --timeout 2 " + kTrace,
                          "/dev/null"};
  EXPECT_THAT(run(on_terminal, {{"TEST_LAYER_HANG", "vkQueueSubmit"}}).out,
              HasSubstr("replaying ["));
}

TEST_F(CommandLine, LogJsonMakesEachErrorAndLineOfProgressAnObject) {
  const Json usage = Json::parse(vkreel({"--log-json", "check", "--jsn"}).err);
  EXPECT_EQ(usage["is_error"], true);
  EXPECT_THAT(usage["message"].get<std::string>(), HasSubstr("see `vkreel check --help`"));

  ASSERT_THAT(record({kCompute}), ExitsWith(0));
  use_test_layer();
  const Result hung = vkreel({"--log-json", "replay", kTrace, "--progress", "--timeout", "1"},
                             {{"TEST_LAYER_HANG", "vkQueueSubmit"}});
  EXPECT_THAT(hung, ExitsWith(3));
  EXPECT_THAT(hung.err, testing::ContainsRegex(R"(\{"call":[0-9]+,"calls":[0-9]+\})"));
  EXPECT_THAT(hung.err, HasSubstr(R"(no progress for 1 second","is_error":true})"));
  EXPECT_THAT(hung.err, Not(HasSubstr("vkreel: ")));
}

TEST_F(CommandLine, LogJsonMarksTheSummaryOfARecording) {
  const Result result = vkreel({"--log-json", "record", "-o", kTrace, "--", kCompute});
  EXPECT_THAT(result, ExitsWith(0));
  EXPECT_THAT(result.err, HasSubstr(R"("is_error":false,"is_summary":true})"));
}

TEST_F(CommandLine, RefusesAProfileThatIsNestedTooDeeply) {
  constexpr size_t kDepth = 200'000;
  write_file(directory_ / "deep.json",
             R"({"gpus": [{"name": "x", "api_version": "1.3", "extensions": )" +
                 std::string(kDepth, '[') + std::string(kDepth, ']') + "}]}");
  const Result result = record({"true"}, {"--portable-to", "deep.json"});
  EXPECT_THAT(result, ExitsWith(2));
  EXPECT_THAT(result.err, HasSubstr("nested too deeply"));
}

TEST_F(CommandLine, DumpFiltersByFrameObjectAndCommand) {
  start_display();
  ASSERT_THAT(record({"vkcube", "--c", "10"}), ExitsWith(0));
  std::vector<int> frames;
  for (const Json& call : dump({"--frames", "2,4-5,last", "--command", "vkQueueP*"})) {
    frames.push_back(call["frame"]);
  }
  EXPECT_THAT(frames, ElementsAre(2, 4, 5, 10));
  EXPECT_EQ(dump({"--frames", "3"}).back()["command"], "vkQueuePresentKHR");
  EXPECT_EQ(dump({"--frames", "11"}).back()["command"], "vkDestroyInstance");

  const Json sampler = calls_to("vkCreateSampler").at(0)["arguments"]["pSampler"]["id"];
  const auto uses = dump({"--object", sampler.dump()});
  EXPECT_EQ(uses.front()["command"], "vkCreateSampler");
  EXPECT_EQ(uses.at(1)["command"], "vkUpdateDescriptorSets");
  EXPECT_EQ(uses.back()["command"], "vkDestroySampler");
}

TEST_F(CommandLine, AFullOutputDiskIsAnError) {
  ASSERT_THAT(record({kCompute}), ExitsWith(0));
  const Result result = run({"sh", "-c", R"("$0" info "$1" > /dev/full)", kVkreel, kTrace});
  EXPECT_THAT(result, ExitsWith(2));
  EXPECT_THAT(result.err, HasSubstr("cannot write the results"));
}

TEST_F(CommandLine, DoctorTriesARecordingAndSaysWhatIsWrong) {
  const Result healthy = vkreel({"doctor", "--json"});
  EXPECT_THAT(healthy, ExitsWith(0));
  EXPECT_THAT(healthy.json()["gpus"][0]["name"], HasSubstr("llvmpipe"));
  EXPECT_EQ(healthy.json()["memory_tracking"]["works"], true);

  const Result no_driver = vkreel({"doctor"}, {{"VK_ICD_FILENAMES", "/nonexistent"}});
  EXPECT_THAT(no_driver, ExitsWith(1));
  EXPECT_THAT(no_driver.out, HasSubstr("no Vulkan driver was found"));

  use_test_layer();
  EXPECT_THAT(vkreel({"doctor"}, {{"TEST_LAYER_ABORT", "vkMapMemory"}}).out,
              HasSubstr("crashed with signal 6"));
}

}  // namespace
}  // namespace vkreel::test
