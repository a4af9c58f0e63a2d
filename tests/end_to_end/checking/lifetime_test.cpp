// Findings, from the program that makes the mistake to the report.
#include <fstream>

#include "tests/harness/harness.h"

namespace vkreel::test {
namespace {

using testing::AllOf;
using testing::ContainsRegex;
using testing::EndsWith;

const std::string kLifetimes = VKREEL_BUILD_DIR "/bin/lifetimes";

class Lifetimes : public EndToEnd {
 protected:
  // Each expected finding is a severity and the end of a VUID or of a kind, as "error:01000".
  void expect_findings(const Words& expected) {
    const Result check = vkreel({"check", "--json", kTrace});
    const Json found = check.json()["findings"];
    ASSERT_EQ(found.size(), expected.size()) << check.out;
    bool has_error = false;
    for (size_t i = 0; i < expected.size(); ++i) {
      const size_t colon = expected[i].find(':');
      EXPECT_EQ(found[i]["severity"], expected[i].substr(0, colon));
      EXPECT_THAT(found[i][found[i]["vuid"].is_null() ? "kind" : "vuid"].get<std::string>(),
                  EndsWith(expected[i].substr(colon + 1)));
      has_error |= found[i]["severity"] == "error";
    }
    EXPECT_THAT(check, ExitsWith(has_error ? 1 : 0));
  }

  // The replay must reach the end, with the verdict of `check`.
  Json expect_survival(const Words& options = {}) {
    const Result result = vkreel(
        Words{"replay", "--json", kTrace, "--fail-on", "never", "--timeout", "60"} + options);
    const Json report = result.json();
    // Replay skips a faulty submit, so that submit's results are missing.
    const bool lacks_results = report["device_writes"]["different"] > 0 &&
                               report["substitutions"].dump().find("faulty") != std::string::npos;
    EXPECT_THAT(result, ExitsWith(lacks_results ? 1 : 0));
    EXPECT_EQ(verdicts(report["findings"]), findings());
    return report;
  }

  Result validate(const Words& options = {}) const {
    return vkreel(Words{"replay", kTrace, "--validate", "--fail-on", "never"} + options,
                  {{"VK_LAYER_PATH", VKREEL_BUILD_DIR "/tests/validation.json"}});
  }

  // Records on a real driver, with a test layer that keeps the program's destroys from reaching it.
  void record_harmlessly(const Words& program, Variables extra = {}) {
    const Variables before = variables_;
    use_test_layer();
    extra["TEST_LAYER_KEEP"] = "1";
    EXPECT_THAT(record(program, {}, extra), ExitsWith(0));
    variables_ = before;
  }

  struct Case {
    std::string name;
    std::string driver;
    Words findings;
  };

  std::vector<Case> cases() const {
    std::vector<Case> all;
    for (const std::string& line : lines_of(run({kLifetimes}).out)) {
      std::istringstream words(line);
      Case& each = all.emplace_back();
      words >> each.name >> each.driver;
      each.findings.assign(std::istream_iterator<std::string>(words), {});
    }
    return all;
  }

  void survive_all_on(const std::string& driver, size_t at_least, size_t at_least_elsewhere) {
    size_t count = 0;
    size_t count_elsewhere = 0;
    for (const Case& each : cases()) {
      if (each.driver != driver) {
        continue;
      }
      SCOPED_TRACE(each.name);
      ++count;
      record_harmlessly({kLifetimes, each.name});
      expect_findings(each.findings);
      const Json report = expect_survival();
      if (each.name.starts_with("held_") || each.name.ends_with("_before_wait")) {
        for (const Json& finding : report["findings"]) {
          EXPECT_EQ(finding["still_running"], true);
        }
      }
      if (each.findings.empty()) {
        EXPECT_THAT(report["substitutions"].dump(),
                    Not(ContainsRegex("faulty|never came|replaced,")));
      }
      const Result elsewhere = vkreel(
          {"replay", "--json", "--fail-on", "never", "--timeout", "60", kTrace},
          {{"VK_ICD_FILENAMES", driver == "lavapipe" ? VKREEL_SWIFTSHADER : VKREEL_LAVAPIPE}});
      // The other driver may lack an extension that a case is about.
      const bool is_refused = !elsewhere.json()["missing"].empty();
      EXPECT_THAT(elsewhere, ExitsWith(is_refused ? 3 : 0));
      if (!is_refused) {
        ++count_elsewhere;
        EXPECT_EQ(elsewhere.json()["calls"], report["calls"]);
        EXPECT_EQ(verdicts(elsewhere.json()["findings"]), verdicts(report["findings"]));
      }
    }
    EXPECT_GE(count, at_least);
    EXPECT_GE(count_elsewhere, at_least_elsewhere);
  }

  void write(const std::string& name, const std::string& text) const {
    std::ofstream(directory_ / name) << text;
  }
};

TEST_F(Lifetimes, EveryCaseGivesItsFindingsOnTheMockDriver) {
  use_mock_driver();
  const std::vector<Case> all = cases();
  EXPECT_GT(all.size(), 140U);
  for (const Case& each : all) {
    SCOPED_TRACE(each.name);
    ASSERT_THAT(record({kLifetimes, each.name}), ExitsWith(0));
    expect_findings(each.findings);
    expect_survival();
  }
}

TEST_F(Lifetimes, ReplaySurvivesEveryCaseOnLavapipe) { survive_all_on("lavapipe", 110, 110); }

TEST_F(Lifetimes, ReplaySurvivesEveryCaseOnSwiftShader) {
  use_swiftshader();
  survive_all_on("swiftshader", 12, 8);
}

TEST_F(Lifetimes, TheDriverNeverSeesAFaultThatReplaySurvives) {
  size_t count = 0;
  for (const Case& each : cases()) {
    if (each.driver == "lavapipe" && !each.findings.empty() &&
        (each.name.starts_with("held_") || each.name.starts_with("destroyed_") ||
         each.name.starts_with("image_in"))) {
      SCOPED_TRACE(each.name);
      record_harmlessly({kLifetimes, each.name});
      const Result result = validate({"--json"});
      EXPECT_THAT(result, ExitsWith(0));
      EXPECT_EQ(result.json()["calls"], info()["calls"]);
      EXPECT_EQ(result.json()["validation_errors"], 0) << result.err;
      ++count;
    }
  }
  EXPECT_GE(count, 25U);
}

struct Command {
  std::string sample;
  std::string prefix;  // The prefix of the VUIDs about the object.
  int pending;
  std::map<std::string, std::string> own = {};
};

class FiveCommands : public Lifetimes, public testing::WithParamInterface<Command> {};

TEST_P(FiveCommands, FailAndPassEveryStatement) {
  use_mock_driver();
  const auto& [sample, prefix, pending, own] = GetParam();
  const auto numbered = [&](int number) { return prefix + "-0" + std::to_string(number); };
  const std::string incomplete = "error:VUID-VkAllocationCallbacks-pfnReallocation-00633";
  std::map<std::string, Words> expected{
      {"correct", {}},
      {"same-allocator", {}},
      {"null", {}},
      {"pending", {"error:" + numbered(pending)}},
      {"dropped-allocator", {"error:" + numbered(pending + 1)}},
      {"other-allocator", {"warning:" + numbered(pending + 1)}},
      {"added-allocator", {"error:" + numbered(pending + 2)}},
      {"incomplete-allocator", {incomplete, incomplete}},
      {"twice", {"error:" + prefix + "-parameter"}},
      {"never-created", {"error:" + prefix + "-parameter"}},
      {"other-device", {"error:" + prefix + "-parent"}},
      {"null-device", {"error:" + prefix.substr(0, prefix.rfind('-')) + "-device-parameter"}}};
  for (const auto& [variant, finding] : own) {
    expected[variant] = finding.empty() ? Words{} : Words{"error:" + finding};
  }
  ASSERT_EQ(lines_of(run({kDestroy + sample}).out).size(), expected.size());
  for (const auto& [variant, wanted] : expected) {
    SCOPED_TRACE(variant);
    ASSERT_THAT(record({kDestroy + sample, variant}), ExitsWith(0));
    expect_findings(wanted);
    expect_survival();
  }
}

INSTANTIATE_TEST_SUITE_P(
    Destroy, FiveCommands,
    testing::Values(
        Command{"image",
                "VUID-vkDestroyImage-image",
                1000,
                {{"view", ""}, {"pending-view", "image-01000"}, {"swapchain", "image-04882"}}},
        Command{"tensor",
                "VUID-vkDestroyTensorARM-tensor",
                9730,
                {{"view", ""}, {"pending-view", "tensor-09730"}}},
        Command{"graph-session",
                "VUID-vkDestroyDataGraphPipelineSessionARM-session",
                9793,
                {{"null", "session-parameter"}}},
        Command{"acceleration-structure",
                "VUID-vkDestroyAccelerationStructureNV-accelerationStructure", 3752},
        Command{"commands-layout",
                "VUID-vkDestroyIndirectCommandsLayoutNV-indirectCommandsLayout",
                2938,
                {{"no-feature", "deviceGeneratedCommands-02941"}}}),
    [](const auto& each) { return std::to_string(each.param.pending); });

TEST_F(Lifetimes, AFindingShowsTheWholeChain) {
  use_mock_driver();
  ASSERT_THAT(record({kDestroy + "image", "pending-view"}), ExitsWith(0));
  EXPECT_THAT(
      vkreel({"check", kTrace}).out,
      ContainsRegex("^error: VkImage \"shadow map\".*"
                    "created +vkCreateImage.*from main \\(image.cpp:[0-9]+\\).*"
                    "held by +VkImageView \"shadow view\".*"
                    "held by +VkDescriptorSet \"lighting\" \\(#[0-9]+\\), binding 0, element 0.*"
                    "bound by +vkCmdBindDescriptorSets.*as set 0, in VkCommandBuffer.*"
                    "used by +vkCmdDispatch.*"
                    "submitted +vkQueueSubmit.*to VkQueue.*"
                    "waited +only for the submit at call [0-9]+, frame 1, by vkQueueWaitIdle.*"
                    "destroyed +vkDestroyImage[^(]*"
                    "in +sample::DestroySample::submit_and_destroy::.lambda#1.::operator.. "
                    ".destroy_sample.h[^(]*"
                    "from sample::DestroySample::run .*from main .*"
                    "fix +first wait for VkFence \"work done\""));
}

TEST_F(Lifetimes, AFindingShowsADeepStackAndSaysWhereItCutsOne) {
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "destroys_deep_down", "7"}), ExitsWith(0));
  const std::string text = vkreel({"check", kTrace}).out;
  EXPECT_THAT(text, ContainsRegex("destroyed .*from [^(]*destroys_deep_down"));
  EXPECT_THAT(text, HasSubstr(R"(the repeats include "second", "third")"));
  EXPECT_THAT(vkreel({"check", kTrace, "--json"}).out, testing::Not(HasSubstr("libc.so")));

  ASSERT_THAT(record({kScenario, "destroys_deep_down", "20"}), ExitsWith(0));
  EXPECT_THAT(vkreel({"check", kTrace}).out, ContainsRegex("and [0-9]+ more, which --json lists"));
}

TEST_F(Lifetimes, AFindingSaysWhenNoShaderReadsTheDescriptor) {
  use_mock_driver();
  ASSERT_THAT(record({kLifetimes, "view_in_unread_descriptor_before_wait"}), ExitsWith(0));
  EXPECT_THAT(vkreel({"check", kTrace}).out, HasSubstr("no shader here uses it"));
  ASSERT_THAT(record({kDestroy + "image", "pending-view"}), ExitsWith(0));
  EXPECT_THAT(vkreel({"check", kTrace}).out, testing::Not(HasSubstr("no shader here uses it")));
}

TEST_F(Lifetimes, LeaksAreGroupedByWhereTheyWereCreated) {
  ASSERT_THAT(record({kLifetimes, "leaks_of_device"}), ExitsWith(0));
  const Json found = findings();
  ASSERT_EQ(found.size(), 2U);
  EXPECT_EQ(found[0]["object"]["type"], "VkSemaphore");
  EXPECT_EQ(found[0]["count"], 20);
  EXPECT_EQ(found[1]["count"], 1);
}

TEST_F(Lifetimes, AUseOfADestroyedObjectHasItsStack) {
  use_mock_driver();
  ASSERT_THAT(record({kLifetimes, "destroyed_buffer_recorded"}), ExitsWith(0));
  EXPECT_THAT(findings().at(0)["steps"].back()["stack"].dump(), HasSubstr("World::fill"));
}

TEST_F(Lifetimes, ADestroyDuringAnotherThreadsCallIsFound) {
  record_harmlessly({kScenario, "destroys_during_wait", "overlaps"});
  expect_findings({"error:concurrent-destroy"});
  EXPECT_THAT(vkreel({"check", kTrace}).out,
              AllOf(HasSubstr("vkWaitForFences"), HasSubstr("\"waiter\"")));
  expect_survival();
  record_harmlessly({kScenario, "destroys_during_wait", "joins"});
  expect_findings({});
}

TEST_F(Lifetimes, ReplaySaysWhenTheWorkHappenedToHaveFinished) {
  use_swiftshader();
  record_harmlessly({kScenario, "destroys_after_lucky_finish"});
  EXPECT_EQ(expect_survival()["findings"].at(0)["still_running"], false);
  EXPECT_THAT(vkreel({"replay", kTrace}).out, HasSubstr("happened to have finished"));
}

TEST_F(Lifetimes, ReplayEndsAlthoughWorkWaitsForASignalThatNeverCame) {
  for (const auto& [what, substitution] : Variables{{"timeline", "signal that never came"},
                                                    {"binary", "nothing signals its semaphore"},
                                                    {"event", "event set by the replay"}}) {
    SCOPED_TRACE(what);
    record_harmlessly({kScenario, "never_signals", what}, {{"TEST_LAYER_DROP", "vkQueueSubmit"}});
    EXPECT_THAT(replay({"--timeout", "10"})["substitutions"].dump(), HasSubstr(substitution));
  }
}

TEST_F(Lifetimes, AFaithfulReplayExecutesTheFault) {
  for (const auto& [name, vuid] :
       Variables{{"buffer_in_command_before_wait", "buffer-00922"},
                 {"buffer_in_command_before_submit", "pCommandBuffers-00070"},
                 {"buffer_destroyed_twice", "buffer-parameter"},
                 {"held_command_pool_reset", "commandPool-00040"}}) {
    SCOPED_TRACE(name);
    record_harmlessly({kLifetimes, name});
    const Result careful = validate();
    // The skipped submit would have computed a result.
    EXPECT_THAT(careful, ExitsWith(name.ends_with("before_submit") ? 1 : 0));
    EXPECT_THAT(careful.err, Not(HasSubstr(vuid)));
    EXPECT_THAT(validate({"--faithful"}).err, HasSubstr(vuid));
  }
}

TEST_F(Lifetimes, AFaithfulReplayReproducesACrashAndStillGivesTheFindings) {
  record_harmlessly({kLifetimes, "buffer_destroyed_twice"});
  const Result result =
      vkreel({"replay", kTrace, "--faithful", "--json"}, {{"MALLOC_PERTURB_", "165"}});
  EXPECT_THAT(result, ExitsWith(3));
  EXPECT_EQ(result.json()["failure"]["call"], findings().at(0)["call"]);
  EXPECT_EQ(verdicts(result.json()["findings"]), findings());
}

TEST_F(Lifetimes, ReplayReportsHostMemoryAndBlocksFreedThroughAnotherAllocator) {
  const auto foreign_frees = [&](const std::string& variant) {
    record_harmlessly({kDestroy + "image", variant});
    const Json report = expect_survival();
    Words found;
    for (const Json& usage : report["host_memory"]) {
      EXPECT_EQ(usage["live_bytes"], 0);
      for (const Json& each : usage["foreign_frees"]) {
        found.push_back(each["allocator"].dump() + " through " + usage["allocator"].dump());
      }
    }
    return found;
  };
  EXPECT_THAT(foreign_frees("dropped-allocator"), ElementsAre("1 through 0"));
  EXPECT_THAT(foreign_frees("added-allocator"), ElementsAre("0 through 1"));
  EXPECT_THAT(foreign_frees("same-allocator"), IsEmpty());
  EXPECT_GT(replay()["host_memory"].at(0)["peak_bytes"], 0);
  EXPECT_THAT(foreign_frees("other-allocator"), ElementsAre("1 through 2"));
  EXPECT_THAT(vkreel({"replay", kTrace}).out,
              ContainsRegex("1 block of allocator 1 .*allocate_for_level.* freed through "
                            "allocator 2 .*allocate_for_renderer"));
}

TEST_F(Lifetimes, SuppressionsHideFindingsFromCheckAndReplay) {
  ASSERT_THAT(record({kLifetimes, "leaks_of_device"}), ExitsWith(0));
  write("one.toml", "[[suppress]]\nfunction = 'create_semaphore'\n\n[[suppress]]\nname = 'none'\n");
  write("two.toml", "[[suppress]]\ntype = 'VkFence'\nmodule = 'lifetimes'\n");
  write("scoped.toml", "[[suppress]]\nfunction = 'Gpu::create_semaphore'\n");
  write("bad.toml", "[[suppress]]\ntpye = 'VkFence'\n");
  for (const std::string command : {"check", "replay"}) {
    SCOPED_TRACE(command);
    const Result some = vkreel({command, "--suppress", "one.toml", kTrace, "--json"});
    EXPECT_THAT(some, ExitsWith(1));
    EXPECT_EQ(some.json()["findings"].size(), 1U);
    EXPECT_EQ(some.json()["suppressed"], 20);
    EXPECT_THAT(some.err, HasSubstr("one.toml:4: this suppression hid nothing"));

    EXPECT_EQ(vkreel({command, "--suppress", "scoped.toml", kTrace, "--json"}).json()["suppressed"],
              20);

    const Result all =
        vkreel({command, kTrace, "--suppress", "one.toml", "--suppress", "two.toml"});
    EXPECT_THAT(all, ExitsWith(0));
    EXPECT_THAT(all.out, HasSubstr("no findings, 21 suppressed"));

    const Result bad = vkreel({command, kTrace, "--suppress", "bad.toml"});
    EXPECT_THAT(bad, ExitsWith(2));
    EXPECT_THAT(bad.err, HasSubstr("bad.toml:2: unknown key 'tpye'; did you mean 'type'?"));
    EXPECT_THAT(vkreel({command, kTrace, "--suppress", "absent.toml"}), ExitsWith(2));
  }
}

TEST_F(Lifetimes, SarifPointsToTheSourceAndKeepsNamesAsText) {
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "awkward", "[x](http://a) {0}"}), ExitsWith(0));
  for (const std::string command : {"check", "replay"}) {
    SCOPED_TRACE(command);
    EXPECT_THAT(vkreel({command, kTrace, "--sarif", command + ".sarif"}), ExitsWith(1));
    const Json log = Json::parse(read_file(directory_ / (command + ".sarif")));
    EXPECT_EQ(log["version"], "2.1.0");
    const Json& run = log["runs"].at(0);
    ASSERT_EQ(run["results"].size(), findings().size());
    const Json& result = run["results"].at(0);
    EXPECT_EQ(result["ruleId"], "VUID-vkDestroyBuffer-buffer-00922");
    EXPECT_EQ(run["tool"]["driver"]["rules"].at(result["ruleIndex"].get<size_t>())["id"],
              result["ruleId"]);
    EXPECT_EQ(result["level"], "error");
    EXPECT_THAT(result["message"]["text"], HasSubstr(R"(\[x\](http://a) {{0}})"));
    const Json& place = result["locations"].at(0)["physicalLocation"];
    EXPECT_THAT(place["artifactLocation"]["uri"], EndsWith("whole_api.cpp"));
    EXPECT_THAT(lines_of(read_file(VKREEL_SOURCE_DIR "/tests/scenarios/whole_api.cpp"))
                    .at(place["region"]["startLine"].get<size_t>() - 1),
                HasSubstr("vkDestroyBuffer"));
    EXPECT_GE(result["codeFlows"][0]["threadFlows"][0]["locations"].size(), 4U);

    for (const char* output : {"test.vkreel", "absent/x.sarif", "."}) {
      EXPECT_THAT(vkreel({command, kTrace, "--sarif", output}), ExitsWith(2));
    }
  }
}

}  // namespace
}  // namespace vkreel::test
