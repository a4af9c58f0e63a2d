// Tests device addresses on the real drivers, and on the mock driver where no real one can run
// them.
#include "tests/harness/harness.h"

namespace vkreel::test {
namespace {

const std::string kPointers = VKREEL_BUILD_DIR "/bin/sample-pointers";

std::string story_of(const Json& finding) {
  std::string story;
  for (const Json& step : finding["steps"]) {
    story += step["label"].get<std::string>() + " " + step["text"].get<std::string>() + "\n";
  }
  return story;
}

class Addresses : public EndToEnd {
 protected:
  // Records on each driver, and replays on both. Returns the last replay.
  Json expect_same_results(const Words& program) {
    Json result;
    for (const char* recording : {VKREEL_SWIFTSHADER, VKREEL_LAVAPIPE}) {
      EXPECT_THAT(record(program, {}, {{"VK_ICD_FILENAMES", recording}}), ExitsWith(0));
      for (const char* replaying : {VKREEL_SWIFTSHADER, VKREEL_LAVAPIPE}) {
        SCOPED_TRACE(std::string(recording) + " to " + replaying);
        result = replay({"--validate"}, {{"VK_ICD_FILENAMES", replaying}});
        EXPECT_THAT(result["findings"], IsEmpty());
        EXPECT_EQ(result["validation_errors"], 0);
        EXPECT_GT(result["device_writes"]["equal"], 0);
        EXPECT_EQ(result["device_writes"]["different"], 0);
      }
    }
    return result;
  }
};

TEST_F(Addresses, AListIsWalkedOnBothDriversAndAcrossThem) {
  EXPECT_EQ(run({kPointers}).out, "the sum is 4950, and the largest is 99\n");
  const Json counts = expect_same_results({kPointers})["addresses"];
  EXPECT_EQ(counts["by_place"], Json({{"memory", 99}, {"push_constants", 2}}));
  EXPECT_EQ(counts["unconfirmed"], 0);
  EXPECT_THAT(vkreel({"replay", kTrace}).out,
              HasSubstr("rewrote 101 device addresses: 99 in memory, 2 in push constants"));
}

TEST_F(Addresses, WhatIsStoredThroughOneIsComputedAgain) {
  ASSERT_THAT(record({kPointers}), ExitsWith(0));
  use_test_layer();
  const Json result = replay_exiting(
      1, {}, {{"TEST_LAYER_DROP", "vkCmdDispatch"}, {"TEST_LAYER_SNAPSHOTS", "memory"}});
  EXPECT_EQ(result["device_writes"]["different"], 1);
  EXPECT_THAT(read_file(directory_ / "memory"),
              testing::EndsWith(" " + std::string(32, '0') + "\n"));
}

TEST_F(Addresses, AreFoundWhereverAShaderGetsThem) {
  const Json counts = expect_same_results({kScenario, "addresses_from_everywhere"})["addresses"];
  EXPECT_EQ(counts["by_place"], Json({{"inline_updates", 1},
                                      {"memory", 3},
                                      {"push_constants", 2},
                                      {"specialization_constants", 1}}));
  EXPECT_EQ(counts["unconfirmed"], 0);
}

TEST_F(Addresses, AreFollowedThroughCopiesUpdatesAndShaders) {
  EXPECT_EQ(expect_same_results({kScenario, "addresses_on_the_move"})["addresses"]["unconfirmed"],
            0);
}

TEST_F(Addresses, MayChangeInPartOrLate) {
  expect_same_results({kScenario, "addresses_that_change"});
}

TEST_F(Addresses, MayBeWrittenWhileOtherWorkIsPending) {
  expect_same_results({kScenario, "addresses_in_flight"});
}

TEST_F(Addresses, MayBeComparedOrHaveSomethingAdded) {
  EXPECT_EQ(expect_same_results({kScenario, "address_idioms"})["addresses"]["kept_as_data"], 0);
}

TEST_F(Addresses, TheHostMayWriteWhereAShaderOnceStored) {
  expect_same_results({kScenario, "address_target_reused"});
}

TEST_F(Addresses, MayComeBackForAnotherBuffer) {
  expect_same_results({kScenario, "address_that_comes_back"});
}

TEST_F(Addresses, DataThatLooksLikeOneSurvives) {
  const Json counts = expect_same_results({kScenario, "addresses_and_lookalikes"})["addresses"];
  EXPECT_EQ(counts["rewritten"], 3);
  EXPECT_EQ(counts["kept_as_data"], 5);

  // The wrong results hold addresses, which may or may not vary from run to run.
  const Json blind = vkreel({"replay", "--json", "--all-addresses", kTrace}).json();
  EXPECT_EQ(blind["addresses"]["rewritten"], 8);
  EXPECT_GT(blind["device_writes"]["different"], 0);
}

TEST_F(Addresses, FreeingWhatPendingWorkPointsToIsAWarningWithThePlace) {
  for (const char* unreached : {"bystander", "replaced"}) {
    ASSERT_THAT(record({kScenario, "address_freed", unreached}), ExitsWith(0));
    EXPECT_THAT(findings(), IsEmpty()) << unreached;
  }
  ASSERT_THAT(record({kScenario, "address_freed", "tail"}), ExitsWith(0));
  const Json found = findings();
  ASSERT_EQ(found.size(), 1U);
  EXPECT_EQ(found[0]["vuid"], "VUID-vkDestroyBuffer-buffer-00922");
  EXPECT_EQ(found[0]["severity"], "warning");
  EXPECT_EQ(found[0]["object"]["name"], "tail");
  EXPECT_THAT(story_of(found[0]),
              testing::ContainsRegex("address is in VkBuffer \"head\" \\(#[0-9]+\\) at offset 0, "
                                     "written by the host after call [0-9]+, frame 1\n"
                                     "used by vkCmdDispatch"));
  const Json result = replay();
  EXPECT_EQ(verdicts(result["findings"]), found);
  EXPECT_EQ(result["device_writes"]["different"], 0);
}

// The mock driver's memory is not cached, so a replay in which shaders store there is not trusted.
constexpr int kStoresToUncached = 3;

class Fickle : public EndToEnd {
 protected:
  Fickle() {
    use_mock_driver();
    use_test_layer();
  }

  static Variables in_run(int number, const std::string& log) {
    return {{"TEST_LAYER_FICKLE", std::to_string(number)}, {"TEST_LAYER_LOG", log}};
  }

  std::string take_log(const std::string& name) const {
    std::string text = read_file(directory_ / name);
    std::filesystem::remove(directory_ / name);
    return text;
  }

  // Replays from a run with small sizes to one with larger sizes, from large to smaller, and to the
  // same sizes. Returns the first replay's report.
  Json expect_same_work(const Words& program, const std::string& sign, int status = 0) {
    Json first;
    for (const auto& [recording, replaying] : {std::pair(1, 2), std::pair(4, 3), std::pair(1, 1)}) {
      SCOPED_TRACE(std::to_string(recording) + " to " + std::to_string(replaying));
      EXPECT_THAT(record(program, {}, in_run(recording, "recorded")), ExitsWith(0));
      const std::string recorded = take_log("recorded");
      EXPECT_THAT(recorded, HasSubstr(sign));
      EXPECT_THAT(recorded, Not(HasSubstr("wrong")));
      const Json result = replay_exiting(status, {}, in_run(replaying, "replayed"));
      EXPECT_THAT(result["findings"], IsEmpty());
      // A second attempt begins before any work has been submitted.
      EXPECT_THAT(take_log("replayed"), testing::EndsWith(recorded));
      first = first.is_null() ? result : first;
    }
    return first;
  }

  Json only_finding(const Words& program) {
    EXPECT_THAT(record(program, {}, in_run(1, "recorded")), ExitsWith(0));
    const Json found = findings();
    EXPECT_EQ(found.size(), 1U) << found;
    EXPECT_EQ(verdicts(replay({}, in_run(2, "replayed"))["findings"]), found);
    EXPECT_THAT(take_log("replayed"), Not(HasSubstr("wrong")));
    return found.at(0);
  }
};

TEST_F(Fickle, TheLayerNoticesAStaleReference) {
  for (const char* scenario : {"rays_khr", "rays_nv"}) {
    ASSERT_THAT(run({kScenario, scenario, "stale"}, in_run(1, "log")), ExitsWith(0));
    EXPECT_THAT(take_log("log"), HasSubstr("wrong: a reference names nothing"));
  }
}

TEST_F(Fickle, KhrRayTracingGetsThisRunsSizesReferencesAndHandles) {
  const Json result = expect_same_work({kScenario, "rays_khr"},
                                       "hit group 3 with buffer of 7000 bytes + 300\nhit group 2");
  EXPECT_EQ(result["addresses"]["by_kind"]["group_handles"], 4);
  EXPECT_GT(result["addresses"]["kept_as_data"], 0);
  EXPECT_GT(result["substitutions"]["acceleration structure given storage of the replay's own"], 0);
  EXPECT_GT(result["substitutions"]["shader binding table copied, to suit this GPU's alignment"],
            0);
}

TEST_F(Fickle, NvRayTracingGetsThisRunsSizesReferencesAndHandles) {
  const Json result =
      expect_same_work({kScenario, "rays_nv"}, "compacted structure 1 into structure 2");
  EXPECT_EQ(result["addresses"]["by_kind"]["group_handles"], 4);
}

TEST_F(Fickle, GeneratedCommandsGetThisRunsSizesAndAddresses) {
  for (const Words& scenario :
       {Words{"generated_nv", "draws"}, Words{"generated_nv", "dispatches"},
        Words{"generated_ext", "draws"}, Words{"generated_ext", "dispatches"}}) {
    SCOPED_TRACE(testing::PrintToString(scenario));
    const Json result =
        expect_same_work(Words{kScenario} + scenario, "buffer of 3000 bytes + 2032");
    EXPECT_EQ(result["addresses"]["kept_as_data"], 5);
    EXPECT_EQ(
        result["substitutions"]["generated commands given a preprocess buffer of the replay's own"],
        3);
  }
}

TEST_F(Fickle, TheCheckerFollowsASceneToItsStructuresAndTheirStorage) {
  for (const char* scenario : {"rays_khr", "rays_nv"}) {
    SCOPED_TRACE(scenario);
    const Json bottom = only_finding({kScenario, scenario, "bottom"});
    EXPECT_EQ(bottom["kind"], "destroy-while-pending");
    EXPECT_EQ(bottom["object"]["name"], "tree");
    EXPECT_THAT(story_of(bottom), testing::ContainsRegex("held by [A-Za-z]+ \"scene\""));

    const Json storage = only_finding({kScenario, scenario, "storage"});
    EXPECT_EQ(storage["object"]["type"], "VkDeviceMemory");
    EXPECT_THAT(story_of(storage), testing::ContainsRegex("\"tree\".*\n.*\"scene\""));

    const Json outlived = only_finding({kScenario, scenario, "outlived"});
    EXPECT_EQ(outlived["kind"], "submit-after-destroy");
    EXPECT_EQ(outlived["object"]["name"], "tree");

    ASSERT_THAT(record({kScenario, scenario, "rebuilt"}, {}, in_run(1, "recorded")), ExitsWith(0));
    EXPECT_THAT(findings(), IsEmpty());
  }
}

TEST_F(Fickle, AnAddressThatComesBackIsWrittenAgain) {
  expect_same_work({kScenario, "address_that_comes_back"}, "  then buffer of 512 bytes + 0",
                   kStoresToUncached);
}

TEST_F(Fickle, ADriverThatCanKeepAddressesIsAskedTo) {
  const auto replayed = [&](const char* keeps) {
    Variables variables = in_run(2, "replayed");
    variables["TEST_LAYER_KEEPS_ADDRESSES"] = keeps;
    Json counts = replay_exiting(kStoresToUncached, {}, variables)["addresses"];
    EXPECT_EQ(take_log("replayed"), read_file(directory_ / "recorded"));
    return counts;
  };
  Variables keeping = in_run(1, "recorded");
  keeping["TEST_LAYER_KEEPS_ADDRESSES"] = "yes";
  ASSERT_THAT(record({kPointers}, {}, keeping), ExitsWith(0));
  ASSERT_THAT(read_file(directory_ / "recorded"), HasSubstr("  then buffer of 800 bytes + 16"));
  EXPECT_EQ(calls_to("vkCreateBuffer").at(0)["arguments"]["pCreateInfo"]["flags"], "0");

  const Json kept = replayed("yes");
  EXPECT_EQ(kept["unchanged"], 3);
  EXPECT_EQ(kept["rewritten"], 0);
  EXPECT_EQ(replayed("no")["rewritten"], 101);
  EXPECT_EQ(replayed("")["rewritten"], 101);

  take_log("recorded");
  keeping["VKREEL_KEEP_ADDRESSES"] = "0";
  ASSERT_THAT(record({kPointers}, {}, keeping), ExitsWith(0));
  EXPECT_EQ(replayed("yes")["rewritten"], 101);
}

}  // namespace
}  // namespace vkreel::test
