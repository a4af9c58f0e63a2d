// Whichever way a program looks for a hidden extension, it must find nothing.
#include "tests/harness/harness.h"
#include "trace_format/api/description.h"

namespace vkreel::test {
namespace {

class Hiding : public EndToEnd {
 protected:
  Hiding() { use_mock_driver(); }

  // The lines that a scenario prints only while it is not recorded.
  Words lost_to(const Words& scenario) const {
    const Result bare = run(Words{kScenario} + scenario);
    const Result recorded = record(Words{kScenario} + scenario);
    EXPECT_THAT(bare, ExitsWith(0));
    EXPECT_THAT(recorded, ExitsWith(0));
    const Words kept = lines_of(recorded.out);
    Words lost = lines_of(bare.out);
    std::erase_if(lost,
                  [&](const std::string& line) { return std::ranges::count(kept, line) > 0; });
    return lost;
  }
};

TEST_F(Hiding, LeavesOutOnlyTheHiddenExtensions) {
  const Words lost = lost_to({"lists_extensions"});
  EXPECT_THAT(lost, testing::IsSupersetOf({"VK_EXT_descriptor_buffer", "VK_EXT_descriptor_heap"}));
  Words hidden = lines_of(run({kScenario, "lists_extensions"}).out);
  std::erase_if(hidden, api::is_recordable);
  EXPECT_EQ(lost, hidden);
}

TEST_F(Hiding, ClearsTheirFeaturesAndThoseThatGoWithThem) {
  EXPECT_THAT(lost_to({"engine_lists_features"}),
              testing::UnorderedElementsAreArray(
                  {"accelerationStructureHostCommands", "cudaKernelLaunchFeatures",
                   "dataGraphDescriptorBuffer", "descriptorBuffer", "descriptorBufferCaptureReplay",
                   "descriptorBufferImageLayoutIgnored", "descriptorBufferPushDescriptors",
                   "descriptorBufferTensorDescriptors", "descriptorHeap",
                   "descriptorHeapCaptureReplay", "descriptorSetHostMapping", "externalMemoryRDMA",
                   "micromapHostCommands", "rayTracingPipelineShaderGroupHandleCaptureReplay",
                   "rayTracingPipelineShaderGroupHandleCaptureReplayMixed", "shaderEnqueue",
                   "shaderMeshEnqueue", "shaderModuleIdentifier"}));
}

TEST_F(Hiding, WithholdsTheirCommands) {
  const Words hidden{"vkGetDescriptorEXT", "vkCmdBindDescriptorBuffersEXT",
                     "vkCmdBindResourceHeapEXT", "vkGetShaderModuleIdentifierEXT",
                     // These commands belong to visible extensions, but exist only with descriptor
                     // buffers.
                     "vkCmdSetDescriptorBufferOffsets2EXT",
                     "vkGetTensorOpaqueCaptureDescriptorDataARM"};
  EXPECT_EQ(
      lost_to(Words{"engine_looks_up", "vkCmdPushConstants2KHR", "vkCreateTensorARM"} + hidden),
      hidden);
}

TEST_F(Hiding, KeepsAFeatureThatIsNewerThanTheRegistryFromTheProgram) {
  variables_["VK_ADD_LAYER_PATH"] = VKREEL_BUILD_DIR "/tests/next_driver.json";
  variables_["VK_INSTANCE_LAYERS"] = "VK_LAYER_VKREEL_next_driver";
  const Words program{kScenario, "engine_asks_for_a_newer_feature"};
  EXPECT_EQ(run(program).out, "newer 1, known 1\n");
  EXPECT_EQ(record(program).out, "newer 0, known 1\n");
}

TEST_F(Hiding, IgnoresAFeatureThatIsEnabledWithoutItsExtension) {
  ASSERT_THAT(record({kScenario, "engine_prefers_descriptor_buffers"}), ExitsWith(0));
  EXPECT_EQ(replay()["complete"], true);
}

}  // namespace
}  // namespace vkreel::test
