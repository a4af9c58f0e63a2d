// Programs that die, and disks that fail.
#include "tests/harness/harness.h"
#include "trace_format/container/reader.h"

namespace vkreel::test {
namespace {

enum class Recorder : uint8_t { WithLauncher, WithVariables, ByPlainWrites };

class Faults : public EndToEnd, public testing::WithParamInterface<Recorder> {
 protected:
  static bool has_launcher() { return GetParam() != Recorder::WithVariables; }

  // The program itself exits with 0, so only the launcher can report an incomplete trace.
  static int status_without_all_calls() { return has_launcher() ? 2 : 0; }

  Result capture(const Words& program, Variables extra = {}, const Words& wrapper = {},
                 const std::string& output = kTrace) {
    std::filesystem::remove(directory_ / kTrace);
    if (GetParam() == Recorder::ByPlainWrites) {
      extra["LD_PRELOAD"] = VKREEL_BUILD_DIR "/lib/libunmappable_disk.so";
    }
    if (has_launcher()) {
      return run(wrapper + Words{kVkreel, "record", "-o", output, "--"} + program, extra);
    }
    extra.merge(layer_variables(output));
    return run(wrapper + program, extra);
  }

  Words unfinished() const {
    Words commands;
    const Json summary = info();
    for (const Json& call : summary["unfinished"]) {
      commands.push_back(call["command"]);
    }
    return commands;
  }

  // Each thread's draws must be numbered without a gap.
  std::array<uint32_t, 3> count_draws() const {
    std::array<uint32_t, 3> counts{};
    const trace::Trace trace(directory_ / kTrace);
    trace::Reader reader(trace);
    while (const trace::Event* event = reader.next()) {
      const auto& call = std::get<trace::Call>(*event);
      if (const codec::Decoded* decoded =
              call.command == api::Command::vkCmdDraw ? reader.decode(call) : nullptr) {
        const auto& draw = api::as<api::args::vkCmdDraw>(decoded->value);
        if (draw.instanceCount != counts.at(draw.vertexCount)++) {
          ADD_FAILURE() << "a gap at call " << call.number;
          break;
        }
      }
    }
    return counts;
  }
};

TEST_P(Faults, EveryReturnedCallSurvivesAndTheWaitingOneIsNamed) {
  for (const auto& [how, status] :
       std::map<std::string, int>{{"kill", 137}, {"crash", 139}, {"_exit", 7}, {"exit", 7}}) {
    SCOPED_TRACE(how);
    EXPECT_THAT(capture({kScenario, "dies", how}), ExitsWith(status));
    EXPECT_THAT(traces(), ElementsAre(kTrace));
    const Json summary = info();
    EXPECT_EQ(summary["complete"], how == "exit");
    EXPECT_EQ(summary["commands"]["vkDestroyBuffer"], 251);
    EXPECT_THAT(unfinished(), ElementsAre("vkWaitSemaphores"));
    const Json wait = calls_to("vkWaitSemaphores").at(0);
    EXPECT_EQ(wait["returned"], false);
    EXPECT_EQ(wait["arguments"]["pWaitInfo"]["pSemaphores"][0]["type"], "VkSemaphore");
    EXPECT_THAT(vkreel({"info", kTrace}).out, HasSubstr("vkWaitSemaphores (call"));
    EXPECT_EQ(replay()["calls"], summary["calls"]);
  }
}

TEST_P(Faults, AnAbortInsideTheDriverIsNamed) {
  use_test_layer();
  for (const char* command : {"vkCreateComputePipelines", "vkCmdDispatch", "vkQueueSubmit",
                              "vkQueueWaitIdle", "vkDestroyBuffer"}) {
    SCOPED_TRACE(command);
    EXPECT_THAT(capture({kCompute}, {{"TEST_LAYER_ABORT", command}}), ExitsWith(134));
    // A trace written without a mapping does not note that a vkCmd* call is under way.
    const bool is_named =
        GetParam() != Recorder::ByPlainWrites || !std::string_view(command).starts_with("vkCmd");
    EXPECT_EQ(unfinished(), is_named ? Words{command} : Words{});
    EXPECT_EQ(info()["commands"][command], 1);
    const Json last = dump().back();
    EXPECT_EQ(last["command"], command);
    EXPECT_EQ(last["returned"], !is_named);
    EXPECT_EQ(replay()["complete"], false);
  }
}

TEST_P(Faults, BusyThreadsLoseNothingAtAnyMoment) {
  use_mock_driver();
  // Without a mapping, recording each call takes far longer.
  const Words moments = GetParam() == Recorder::ByPlainWrites
                            ? Words{"1000", "77777", "300000"}
                            : Words{"1000", "200000", "777777", "2000000"};
  for (const char* how : {"kill", "exit"}) {
    for (const std::string& draws : moments) {
      SCOPED_TRACE(std::string(how) + " after " + draws);
      std::filesystem::remove(directory_ / "counters");
      EXPECT_THAT(capture({kScenario, "busy_until", "counters", how, draws}),
                  ExitsWith(how == std::string("kill") ? 137 : 0));
      const auto returned =
          api::load<std::array<uint32_t, 3>>(read_file(directory_ / "counters").data());
      const auto recorded = count_draws();
      for (size_t thread = 0; thread < returned.size(); ++thread) {
        EXPECT_THAT(recorded[thread] - returned[thread], testing::AnyOf(0U, 1U));
      }
    }
  }
}

TEST_P(Faults, AnUnwritablePathIsReportedOnceAndTheProgramRuns) {
  for (const char* output : {"missing/test.vkreel", ".", "/dev/full", "/proc/test.vkreel"}) {
    const Result result = capture({kScenario, "uploads", "1"}, {}, {}, output);
    EXPECT_THAT(result, ExitsWith(status_without_all_calls()));
    EXPECT_EQ(result.out, "finished\n");
    EXPECT_EQ(occurrences(result.err, "vkreel: cannot"), 1U) << result.err;
  }
}

TEST_P(Faults, AFileSizeLimitEndsTheRecordingAndNotTheProgram) {
  const Result result = capture({kScenario, "uploads", "60"}, {}, {"prlimit", "--fsize=40000000"});
  EXPECT_THAT(result, ExitsWith(status_without_all_calls()));
  EXPECT_EQ(result.out, "finished\n");
  EXPECT_EQ(occurrences(result.err, "File too large"), 1U) << result.err;
  const Json report = replay_exiting(2);
  EXPECT_EQ(report["ending"]["kind"], "stopped");
  EXPECT_GT(report["calls"], 25);
}

TEST_P(Faults, AFullDiskEndsTheRecordingAndNotTheProgram) {
  for (const uint64_t size : {4 << 10, 3 << 20, 32 << 20}) {
    SCOPED_TRACE(size);
    const Result result =
        capture({kScenario, "uploads", "60"}, {}, on_small_disk(size), "disk/" + kTrace);
    std::filesystem::copy(directory_ / "disk", directory_.path());
    std::filesystem::remove_all(directory_ / "disk");
    EXPECT_THAT(result, ExitsWith(status_without_all_calls()));
    EXPECT_EQ(result.out, "finished\n");
    EXPECT_EQ(occurrences(result.err, "No space left on device"), 1U) << result.err;
    if (size == 4 << 10) {
      EXPECT_THAT(traces(), IsEmpty());
    } else {
      const Json report = replay_exiting(2);
      EXPECT_THAT(report["ending"]["message"], HasSubstr("No space left"));
      EXPECT_GT(report["calls"], 10);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Recording, Faults,
                         testing::Values(Recorder::WithLauncher, Recorder::WithVariables,
                                         Recorder::ByPlainWrites),
                         [](const auto& each) {
                           return Words(
                               {"WithLauncher", "WithVariables", "ByPlainWrites"})[each.index];
                         });

}  // namespace
}  // namespace vkreel::test
