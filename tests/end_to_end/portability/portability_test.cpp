// Traces on GPUs other than the recorded one. The current validation layer watches every run.
#include <set>

#include "replay/engine/loader.h"
#include "tests/harness/harness.h"

namespace vkreel::test {
namespace {

using testing::AllOf;
using testing::Contains;

class Portability : public EndToEnd {
 protected:
  void record_on(const Variables& gpu, const Words& program, const Words& options = {}) {
    const Result result = record(program, options, gpu);
    ASSERT_THAT(result, ExitsWith(0));
    program_errors_ = validation_errors(result);
  }

  // Expects the replay to succeed, with the recorded results and no new validation error.
  Json replay_on(const Variables& gpu) const {
    const Result result = vkreel({"replay", "--json", "--timeout", "60", kTrace}, gpu);
    EXPECT_THAT(result, ExitsWith(status_));
    EXPECT_THAT(validation_errors(result), testing::IsSubsetOf(program_errors_)) << result.err;
    const Json report = result.json();
    EXPECT_EQ(report["device_writes"]["different"], 0);
    return report;
  }

  static Words keys_of(const Json& object) {
    Words keys;
    for (const auto& entry : object.items()) {
      keys.push_back(entry.key());
    }
    return keys;
  }

  // Returns the substitutions.
  Words replay_results_on(const Variables& gpu) const {
    const Json report = replay_on(gpu);
    EXPECT_GT(report["device_writes"]["equal"], 0);
    return keys_of(report["substitutions"]);
  }

  std::set<std::string> program_errors_;
  int status_ = 0;  // The exit status that a replay must have.
};

const Words kEveryGpu{"lavapipe", "swiftshader", "wide", "narrow", "subtle"};

const Words kMemoryScenarios{
    "packs_tightly", "inherits_bytes",          "uploads_zeros", "aliases",
    "linear_rows",   "flushes_and_invalidates", "remaps",        "writes_before_semaphore",
    "polls_queries"};

class AcrossGpus : public Portability, public testing::WithParamInterface<size_t> {};

// Each recording is replayed on one other GPU, which rotates with the scenario so that every pair
// is covered at least twice. The two discrete GPUs differ most, so that pair is always tested.
TEST_P(AcrossGpus, ComputesTheSameResults) {
  const size_t count = kEveryGpu.size();
  for (size_t i = 0; i < count; ++i) {
    const std::string& source = kEveryGpu[i];
    record_on(on(source), {kScenario, kMemoryScenarios[GetParam()]});
    std::set targets{kEveryGpu[(i + 1 + GetParam() % (count - 1)) % count]};
    if (source == "wide" || source == "narrow") {
      targets.insert(source == "wide" ? "narrow" : "wide");
    }
    for (const std::string& target : targets) {
      SCOPED_TRACE(source + " to " + target);
      replay_results_on(on(target));
    }
    if (i == GetParam() % count) {
      EXPECT_THAT(replay_results_on(on(source)), IsEmpty()) << source;
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Memory, AcrossGpus, testing::Range(size_t{0}, kMemoryScenarios.size()),
                         [](const auto& each) { return kMemoryScenarios[each.param]; });

TEST_F(Portability, SaysHowItKeptRowsAndAliases) {
  record_on(on("lavapipe"), {kScenario, "linear_rows"});
  EXPECT_THAT(replay_results_on(on("narrow")), Contains("rows of a linear image laid out anew"));
  // This GPU differs from the recorded one only in its answers to queries.
  EXPECT_THAT(replay_results_on(on("subtle")), Contains("rows of a linear image laid out anew"));
  record_on(on("lavapipe"), {kScenario, "aliases"});
  EXPECT_THAT(replay_results_on(on("narrow")), Contains(HasSubstr("buffer widened")));
}

TEST_F(Portability, KeepsTheRowsOfALinearDrmModifierAndRefusesHostWritesToAnother) {
  const Variables source = on("wide", {{"DISGUISE_TRAITS", "drm_modifiers"}});
  record_on(source, {kScenario, "lists_a_drm_modifier", "linear", "host"});
  EXPECT_THAT(program_errors_, IsEmpty());
  EXPECT_THAT(replay_results_on(on("narrow")), Contains("rows of a linear image laid out anew"));

  record_on(source, {kScenario, "lists_a_drm_modifier", "vendor", "device"});
  replay_results_on(on("narrow"));

  record_on(source, {kScenario, "lists_a_drm_modifier", "vendor", "host"});
  replay_results_on(source);
  const Result result = vkreel({"replay", kTrace}, on("narrow"));
  EXPECT_THAT(result, ExitsWith(3));
  EXPECT_THAT(result.err, HasSubstr("mapped image with a DRM format modifier"));
}

TEST_F(Portability, NeedsNoMoreMemoryThanWhatLivesAtOnce) {
  record_on(on("lavapipe"), {kScenario, "goes_round_a_ring", "all"});
  for (const char* target : {"wide", "narrow"}) {
    replay_results_on(on(target));
    ASSERT_THAT(
        vkreel({"record", "-o", "again.vkreel", "--", kVkreel, "replay", kTrace}, on(target)),
        ExitsWith(0));
    uint64_t allocated = 0;
    for (const std::string& name : traces()) {
      for (const Json& call :
           name != kTrace ? calls_to("vkAllocateMemory", name) : std::vector<Json>()) {
        allocated += call["arguments"]["pAllocateInfo"]["allocationSize"].get<uint64_t>();
      }
      if (name != kTrace) {
        std::filesystem::remove(directory_ / name);
      }
    }
    EXPECT_THAT(allocated, AllOf(testing::Gt(0U), testing::Lt(uint64_t{40} << 20))) << target;
  }
}

TEST_F(Portability, MovesALinearImageOutOfABufferUnlessItIsUsedThroughThat) {
  record_on(on("lavapipe"), {kScenario, "spans_a_linear_image"});
  EXPECT_THAT(replay_results_on(on("narrow")), Contains(HasSubstr("linear image moved apart")));
  record_on(on("lavapipe"), {kScenario, "spans_a_linear_image", "through"});
  const Result result = vkreel({"replay", kTrace}, on("narrow"));
  EXPECT_THAT(result, ExitsWith(3));
  EXPECT_THAT(result.err, HasSubstr("through a buffer too"));
}

TEST_F(Portability, FindsRoomForSetsAndComparesTheLimitsOfDescriptors) {
  ASSERT_THAT(record({kScenario, "overfills_a_pool", "0"}), ExitsWith(0));
  const Variables other{{"VK_ICD_FILENAMES", VKREEL_SWIFTSHADER}};
  const Json report = replay_exiting(3, {}, other);
  EXPECT_THAT(vkreel({"info", "--gpu", "0", kTrace}, other), ExitsWith(3));
  EXPECT_EQ(report["device_writes"]["equal"], 2);
  EXPECT_THAT(keys_of(report["substitutions"]), Contains(HasSubstr("spare pool")));
  EXPECT_EQ(report["exceeded_limits"].at(0)["what"],
            "a lower minStorageBufferOffsetAlignment (256 here)");

  ASSERT_THAT(record({kScenario, "overfills_a_pool", "6"}), ExitsWith(0));
  EXPECT_THAT(vkreel({"replay", kTrace}, other).err,
              HasSubstr("lacks a higher maxDescriptorSetStorageBuffersDynamic (4 here)"));
}

TEST_F(Portability, FlushesWhereTheProgramHadNoNeedTo) {
  for (const char* scenario : {"shares_a_page", "inherits_bytes", "aliases"}) {
    SCOPED_TRACE(scenario);
    record_on(on("lavapipe"), {kScenario, scenario});
    replay_results_on(on("narrow", {{"DISGUISE_INCOHERENT", "1"}}));
  }
}

TEST_F(Portability, MapsFamily2AndType7) {
  record_on(on("wide"), {kScenario, "packs_tightly"});
  ASSERT_EQ(calls_to("vkCreateCommandPool").at(0)["arguments"]["pCreateInfo"]["queueFamilyIndex"],
            2);
  ASSERT_EQ(calls_to("vkAllocateMemory").at(0)["arguments"]["pAllocateInfo"]["memoryTypeIndex"], 7);
  EXPECT_THAT(replay_results_on(on("lavapipe")), Contains("queue family 2 replaced by 0"));
}

TEST_F(Portability, MapsFamiliesInPoolsSharingListsAndBarriers) {
  for (const auto& [source, target] : {std::pair("wide", "narrow"), std::pair("narrow", "wide")}) {
    record_on(on(source), {kScenario, "changes_family"});
    EXPECT_THAT(program_errors_, IsEmpty());
    EXPECT_THAT(replay_results_on(on(target)), Not(Contains(HasSubstr("barrier"))));
    EXPECT_THAT(replay_results_on(on("lavapipe")),
                Contains("change of queue family left out of a barrier"));
  }
}

TEST_F(Portability, FoldsQueuesWithoutDeadlock) {
  for (const char* scenario : {"waits_before_the_signal", "holds_one_queue"}) {
    record_on(on("wide"), {kScenario, scenario});
    EXPECT_THAT(replay_results_on(on("wide")), IsEmpty());
    for (const char* target : {"narrow", "lavapipe", "swiftshader"}) {
      SCOPED_TRACE(std::string(scenario) + " on " + target);
      EXPECT_THAT(replay_results_on(on(target)), AllOf(Contains("queue folded into another"),
                                                       Not(Contains(HasSubstr("by the replay")))));
    }
  }
}

TEST_F(Portability, DrawsTheSameFramesInEitherDisguise) {
  start_display();
  for (const auto& [source, target] : {std::pair("wide", "narrow"), std::pair("narrow", "wide")}) {
    record_on(on(source), {kBreakout, "--fixed"}, {"--screenshots", "1-20,last"});
    EXPECT_EQ(replay_on(on(target))["stored_frames"]["equal"], 21);
  }
  std::set<std::pair<Json, Json>> successions;
  const std::vector<Json> acquires = calls_to("vkAcquireNextImageKHR");
  for (size_t i = 1; i < acquires.size(); ++i) {
    successions.emplace(acquires[i - 1]["arguments"]["pImageIndex"],
                        acquires[i]["arguments"]["pImageIndex"]);
  }
  EXPECT_GT(successions.size(), 8U) << "the images come in no regular order";
}

TEST_F(Portability, ReplaysSwapchainsThatWentOutOfDate) {
  start_display();
  record_on(on("wide", {{"DISGUISE_OUT_OF_DATE", "9"}}), {"vkcube", "--c", "20"},
            {"--screenshots", "all"});
  EXPECT_GT(calls_to("vkCreateSwapchainKHR").size(), 3U);
  EXPECT_EQ(replay_on(on("lavapipe"))["stored_frames"]["equal"], info()["frames"]);
}

TEST_F(Portability, SignalsAcquireAndPresentFencesOnAGpuWithNoWindowSystem) {
  record_on(on("swiftshader"), {kScenario, "presents_with_fences"});
  const Json report = replay_on(on("wide", {{"DISGUISE_HIDE", "VK_KHR_swapchain"}}));
  EXPECT_EQ(report["frames"], 5);
  EXPECT_THAT(keys_of(report["substitutions"]), AllOf(Contains("VK_KHR_swapchain left out"),
                                                      Not(Contains(HasSubstr("wait left out")))));
}

TEST_F(Portability, ComparesFramesAcrossDriversAndFailsOverAWrongOne) {
  start_display();
  record_on(on("lavapipe"), {"vkcube", "--c", "3"}, {"--screenshots", "2"});
  EXPECT_GT(replay_on(on("swiftshader"))["stored_frames"]["different"].at(0)["psnr"], 35);
  use_swiftshader();
  use_test_layer();
  EXPECT_THAT(vkreel({"replay", kTrace}, {{"TEST_LAYER_DROP", "vkCmdDraw"}}), ExitsWith(1));
}

TEST_F(Portability, EmulatesPushDescriptors) {
  for (const Words& variant : {Words{}, Words{"late"}}) {
    record_on(on("lavapipe"), Words{kScenario, "pushes_descriptors"} + variant);
    EXPECT_THAT(replay_results_on(on("swiftshader")),
                Contains("push descriptors replaced by a set"));
  }
}

TEST_F(Portability, ReplacesADepthFormatUnlessItsBytesAreRead) {
  record_on(on("lavapipe"), {kScenario, "clears_24_bit_depth", "stencil"});
  EXPECT_THAT(replay_results_on(on("swiftshader")),
              Contains("VK_FORMAT_D24_UNORM_S8_UINT replaced by VK_FORMAT_D32_SFLOAT_S8_UINT"));
  record_on(on("lavapipe"), {kScenario, "clears_24_bit_depth", "depth"});
  const Result result = vkreel({"replay", kTrace}, on("swiftshader"));
  EXPECT_THAT(result, ExitsWith(3));
  EXPECT_THAT(result.err, HasSubstr("lacks VK_FORMAT_D24_UNORM_S8_UINT in a copy"));
}

TEST_F(Portability, MapsCommandsBetweenExtensionAndCore) {
  record_on(on("lavapipe"), {kScenario, "synchronises_by_name", "extension"});
  EXPECT_THAT(replay_results_on(on("wide", {{"DISGUISE_HIDE", "promoted"}})),
              Contains("VK_KHR_synchronization2 replaced by Vulkan 1.3"));
  record_on(on("lavapipe"), {kScenario, "synchronises_by_name", "core"});
  EXPECT_THAT(replay_results_on(on("wide", {{"DISGUISE_VERSION", "1.1"}})),
              Contains("Vulkan 1.3 replaced by 1.1 and its extensions"));

  const Result result = vkreel(
      {"replay", kTrace}, on("wide", {{"DISGUISE_VERSION", "1.2"}, {"DISGUISE_HIDE", "promoted"}}));
  EXPECT_THAT(result, ExitsWith(3));
  EXPECT_THAT(result.out, HasSubstr("missing: VK_KHR_synchronization2 or Vulkan 1.3"));
}

TEST_F(Portability, DropsWhatWasEnabledButNotUsed) {
  record_on(on("lavapipe"), {kScenario, "takes_what_is_offered"});
  EXPECT_THAT(
      replay_results_on(on("swiftshader")),
      testing::IsSupersetOf({"VK_EXT_conditional_rendering left out", "feature wideLines left out",
                             "VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT left out"}));
  const Result result = vkreel({"info", "--gpu", kTrace}, on("swiftshader"));
  EXPECT_THAT(result, ExitsWith(0));
  EXPECT_THAT(result.out, AllOf(HasSubstr(" possible on SwiftShader"),
                                testing::ContainsRegex("features left out: .*wideLines")));
}

TEST_F(Portability, NamesAllThatIsMissingBeforeItStarts) {
  record_on(on("lavapipe"),
            {kScenario, "takes_what_is_offered", "minimum", "doubles", "lines", "conditions"});
  Json expected = Json::array();
  for (const auto& [what, command] : std::initializer_list<std::pair<const char*, const char*>>{
           {"VK_EXT_sampler_filter_minmax", "vkCreateSampler"},
           {"shaderFloat64", "vkCreateShaderModule"},
           {"wideLines", "vkCmdSetLineWidth"},
           {"VK_EXT_conditional_rendering", "vkCmdBeginConditionalRenderingEXT"}}) {
    expected.push_back({{"what", what},
                        {"call", calls_to(command).at(0)["call"]},
                        {"frame", 1},
                        {"command", command}});
  }
  const Result replayed = vkreel({"replay", "--json", kTrace}, on("swiftshader"));
  EXPECT_THAT(replayed, ExitsWith(3));
  EXPECT_EQ(replayed.json()["missing"], expected);
  EXPECT_EQ(replayed.json()["calls"], 0);
  EXPECT_EQ(replayed.json()["failure"]["call"], expected[0]["call"]);

  const Variables both{{"VK_ICD_FILENAMES", VKREEL_LAVAPIPE ":" VKREEL_SWIFTSHADER}};
  const Result asked = vkreel({"info", "--json", kTrace, "--gpu", "swiftshader"}, both);
  EXPECT_THAT(asked, ExitsWith(3));
  EXPECT_EQ(asked.json()["replay"]["missing"], expected);
  EXPECT_THAT(vkreel({"info", kTrace, "--gpu"}, both), ExitsWith(0));
  EXPECT_THAT(vkreel({"info", kTrace, "--gpu", "voodoo"}, both), ExitsWith(2));

  // Nothing but the missing feature tells this GPU from the recorded one.
  EXPECT_THAT(vkreel({"replay", kTrace}, on("subtle", {{"DISGUISE_HIDE", "wideLines"}})).err,
              HasSubstr("lacks wideLines"));
}

TEST_F(Portability, SurveysEveryCommand) {
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "every_command"}), ExitsWith(0));
  const Result result = vkreel({"info", "--json", "--gpu", "0", kTrace}, on("lavapipe"));
  EXPECT_THAT(result, ExitsWith(3));
  EXPECT_EQ(result.json()["replay"]["failure"], nullptr);
  EXPECT_FALSE(result.json()["replay"]["missing"].empty());
}

TEST_F(Portability, KeepsAProgramWithinAProfile) {
  write_file(directory_ / "other.json",
             vkreel({"doctor", "--json"}, {{"VK_ICD_FILENAMES", VKREEL_SWIFTSHADER}}).out);
  const Words program{kScenario, "takes_what_is_offered"};
  EXPECT_THAT(record(program).out, AllOf(HasSubstr("conditional_rendering"),
                                         HasSubstr("wideLines 1, sets 8, alignment 16, D24 1")));
  EXPECT_EQ(record(program, {"--portable-to", "other.json"}).out,
            "VK_KHR_maintenance1\nwideLines 0, sets 4, alignment 256, D24 0\n");
  EXPECT_THAT(replay_results_on(on("swiftshader")), Not(Contains(HasSubstr("feature"))));

  for (const auto& [text, cause] : Variables{{"{", "line 1"},
                                             {"[]", "lists no GPU"},
                                             {R"({"gpus": [{"name": "x"}]})", "'api_version'"}}) {
    write_file(directory_ / "bad.json", text);
    const Result result = record({"touch", "ran"}, {"--portable-to", "bad.json"});
    EXPECT_THAT(result, ExitsWith(2));
    EXPECT_THAT(result.err, HasSubstr(cause));
  }
  EXPECT_FALSE(std::filesystem::exists(directory_ / "ran"));
}

TEST_F(Portability, IgnoresAnotherDriversPipelineCache) {
  record_on(on("lavapipe"), {kScenario, "loads_a_pipeline_cache"});
  EXPECT_THAT(replay_on(on("lavapipe"))["substitutions"], IsEmpty());
  EXPECT_EQ(
      replay_on(on("swiftshader"))["substitutions"]["pipeline cache of another driver ignored"], 1);
}

TEST_F(Portability, RecordsWhatWasImportedAndStandsInForIt) {
  for (const char* scenario : {"imports_a_pointer", "imports_a_file", "imports_a_semaphore"}) {
    // SwiftShader imports host pointers, but reports that no buffer can be bound to such memory.
    const Variables source =
        on(scenario == std::string_view("imports_a_pointer") ? "lavapipe" : "swiftshader");
    record_on(source, {kScenario, scenario});
    EXPECT_THAT(keys_of(info()["imperfections"]), Contains(HasSubstr("writes may be missing")));
    // The program exports memory to get a file to import, so its replay is not trusted.
    status_ = scenario == std::string_view("imports_a_file") ? 3 : 0;
    for (const Variables& gpu :
         {source, on("swiftshader"),
          on("narrow",
             {{"DISGUISE_HIDE", "VK_EXT_external_memory_host VK_KHR_external_memory_fd"}})}) {
      SCOPED_TRACE(std::string(scenario) + " on " + gpu.at("DISGUISE"));
      EXPECT_THAT(replay_results_on(gpu), Contains(testing::StartsWith("imported ")));
    }
  }
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "imports_a_fence"}), ExitsWith(0));
  EXPECT_EQ(
      replay_on(on("lavapipe"))["substitutions"]["imported fence replaced by the replay's own"], 1);
}

TEST_F(Portability, DoesWithoutALayerAndItsExtensions) {
  record_on({{"VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation"}},
            {kScenario, "uses_a_layers_extensions"});
  EXPECT_THAT(replay_results_on({}), Contains("vkCreateValidationCacheEXT left out"));
}

TEST_F(Portability, PrefersHardwareToTheRecordedSoftwareDriver) {
  const auto gpu = [](VkPhysicalDeviceType type, uint32_t model) {
    return replay::Gpu{VK_NULL_HANDLE, {.deviceID = model, .deviceType = type}};
  };
  const std::vector gpus{gpu(VK_PHYSICAL_DEVICE_TYPE_CPU, 1),
                         gpu(VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU, 2),
                         gpu(VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU, 3)};
  EXPECT_EQ(&replay::choose_gpu(gpus, "", gpus[0].properties), &gpus[2]);
  EXPECT_EQ(&replay::choose_gpu(gpus, "", gpus[1].properties), &gpus[1]);
  EXPECT_EQ(&replay::choose_gpu(gpus, "0", gpus[1].properties), gpus.data());
}

}  // namespace
}  // namespace vkreel::test
