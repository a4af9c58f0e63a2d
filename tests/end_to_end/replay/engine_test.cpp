// What a modern engine uses, recorded and replayed under the current validation layer.
#include <set>

#include "tests/harness/harness.h"

namespace vkreel::test {
namespace {

class Engine : public EndToEnd {
 protected:
  Engine() {
    variables_["VK_LAYER_PATH"] =
        VKREEL_BUILD_DIR "/tests/validation.json:" VKREEL_BUILD_DIR "/tests/next_driver.json";
    variables_["VK_INSTANCE_LAYERS"] = "VK_LAYER_KHRONOS_validation";
  }

  void use_lavapipe() { variables_["VK_ICD_FILENAMES"] = VKREEL_LAVAPIPE; }

  void use_mock_driver_with_binaries() {
    use_mock_driver();
    variables_["VK_INSTANCE_LAYERS"] += ":VK_LAYER_VKREEL_next_driver";
  }

  void record_scenario(const std::string& name, const Words& arguments = {}) {
    const Result result = record(Words{kScenario, "engine_" + name} + arguments);
    ASSERT_THAT(result, ExitsWith(0));
    EXPECT_THAT(findings(), IsEmpty());
    program_errors_ = validation_errors(result);
    results_ = lines_of(result.out);
  }

  // Each result that the program printed must be one that the replay computes.
  void expect_same_results() const {
    EXPECT_THAT(program_errors_, IsEmpty());
    std::filesystem::remove_all(directory_ / "results");
    const Json report = replay_without_new_errors({"--device-results", "results"});
    EXPECT_EQ(report["device_writes"]["different"], 0);
    Words computed;
    for (const auto& file : std::filesystem::directory_iterator(directory_ / "results")) {
      computed.push_back(as_hexadecimal(read_file(file.path())));
    }
    EXPECT_THAT(results_, Not(IsEmpty()));
    for (const std::string& result : results_) {
      EXPECT_THAT(computed, testing::Contains(HasSubstr(result)));
    }
  }

  Json replay_without_new_errors(const Words& options = {}, int status = 0) const {
    const Result result = vkreel(Words{"replay", "--json", kTrace} + options);
    EXPECT_THAT(result, ExitsWith(status));
    EXPECT_THAT(validation_errors(result), testing::IsSubsetOf(program_errors_)) << result.err;
    return result.json();
  }

  // Returns what the driver lacks.
  Words expect_refusal() const {
    const Result result = vkreel({"replay", "--json", kTrace});
    EXPECT_THAT(result, ExitsWith(3));
    const Json report = result.json();
    Words missing;
    for (const Json& each : report["missing"]) {
      missing.push_back(each["what"]);
    }
    return missing;
  }

 private:
  static std::string as_hexadecimal(const std::string& bytes) {
    std::string text;
    for (const uint8_t byte : bytes) {
      text += {"0123456789abcdef"[byte / 16], "0123456789abcdef"[byte % 16]};
    }
    return text;
  }

  std::set<std::string> program_errors_;
  Words results_;
};

class EngineOnBothDrivers : public Engine, public testing::WithParamInterface<const char*> {};

TEST_P(EngineOnBothDrivers, ComputesTheSameOnEither) {
  for (const char* recorded : {VKREEL_LAVAPIPE, VKREEL_SWIFTSHADER}) {
    variables_["VK_ICD_FILENAMES"] = recorded;
    ASSERT_NO_FATAL_FAILURE(record_scenario(GetParam())) << recorded;
    for (const char* replaying : {VKREEL_LAVAPIPE, VKREEL_SWIFTSHADER}) {
      SCOPED_TRACE(std::string(recorded) + " to " + replaying);
      variables_["VK_ICD_FILENAMES"] = replaying;
      expect_same_results();
    }
  }
}

INSTANTIATE_TEST_SUITE_P(, EngineOnBothDrivers,
                         testing::Values("dynamic_rendering", "pipeline_libraries",
                                         "synchronization2"),
                         [](const auto& each) { return each.param; });

TEST_F(Engine, ReplaysDescriptorIndexing) {
  use_swiftshader();
  ASSERT_NO_FATAL_FAILURE(record_scenario("descriptor_indexing"));
  expect_same_results();
  use_lavapipe();
  EXPECT_THAT(expect_refusal(),
              testing::IsSupersetOf({"descriptorBindingPartiallyBound",
                                     "descriptorBindingStorageBufferUpdateAfterBind",
                                     "descriptorBindingVariableDescriptorCount"}));
}

TEST_F(Engine, ReplaysHostImageCopies) {
  use_swiftshader();
  ASSERT_NO_FATAL_FAILURE(record_scenario("host_image_copy"));
  expect_same_results();
  use_lavapipe();
  EXPECT_THAT(expect_refusal(), testing::Contains("VK_EXT_host_image_copy"));
}

TEST_F(Engine, NoticesADownloadThatDiffers) {
  use_swiftshader();
  ASSERT_NO_FATAL_FAILURE(record_scenario("drawn_download"));
  expect_same_results();
  variables_.erase("VK_LAYER_PATH");
  use_test_layer();
  EXPECT_EQ(replay_exiting(1, {}, {{"TEST_LAYER_DROP", "vkCmdDraw"}})["device_writes"]["different"],
            1);
}

TEST_F(Engine, KeepsARawDownloadToItsOwnDriver) {
  use_swiftshader();
  ASSERT_NO_FATAL_FAILURE(record_scenario("raw_download", {"2"}));
  expect_same_results();
  use_mock_driver();
  EXPECT_THAT(expect_refusal(), testing::Contains("the recorded driver's tiling of images"));
}

TEST_F(Engine, GivesShaderObjectsAndTheirBinariesAgain) {
  use_mock_driver_with_binaries();
  ASSERT_NO_FATAL_FAILURE(record_scenario("shader_objects"));
  EXPECT_THAT(replay_without_new_errors({}, 3)["untrusted"].dump(), HasSubstr("binary shader"));
  expect_same_calls(80, {}, 3);

  const Result updated = vkreel({"replay", kTrace}, {{"NEXT_DRIVER_VERSION", "2.0"}});
  EXPECT_THAT(updated, ExitsWith(3));
  EXPECT_THAT(updated.out + updated.err, HasSubstr("no longer takes the shader binaries"));
  use_lavapipe();
  EXPECT_THAT(expect_refusal(), testing::IsSupersetOf({"VK_EXT_shader_object",
                                                       "the recorded driver's binary shaders"}));
}

TEST_F(Engine, DoesNotNeedShaderBinariesThatTheDriverRejected) {
  use_mock_driver_with_binaries();
  ASSERT_NO_FATAL_FAILURE(record_scenario("stale_shader_cache"));
  // This driver would accept the stale binaries, and no recorded call would destroy those shaders.
  variables_["NEXT_DRIVER_VERSION"] = "stale";
  EXPECT_EQ(
      replay_without_new_errors()["substitutions"]["call that failed in the recording left out"],
      1);
  use_lavapipe();
  EXPECT_THAT(expect_refusal(), Not(testing::Contains(HasSubstr("binary shaders"))));
}

TEST_F(Engine, GivesSparseBindsAgain) {
  use_mock_driver();
  ASSERT_NO_FATAL_FAILURE(record_scenario("sparse_binding"));
  EXPECT_EQ(calls_to("vkQueueBindSparse").size(), 3U);
  replay_without_new_errors();
  expect_same_calls(50);
  use_swiftshader();
  EXPECT_THAT(expect_refusal(), testing::IsSupersetOf({"sparseBinding", "sparseResidencyImage2D"}));
}

}  // namespace
}  // namespace vkreel::test
