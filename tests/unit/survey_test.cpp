// Which flat commands the survey may skip, and the replay may leave as they are.
#include <gmock/gmock.h>

#include "replay/portability/fields.h"
#include "replay/portability/requirements.h"
#include "replay/portability/rewrite.h"

namespace vkreel::portability {
namespace {

using enum api::Command;
using testing::IsEmpty;
using testing::UnorderedElementsAre;

class FlatCommandsInASurvey : public testing::Test {
 protected:
  FlatCommandsInASurvey() {
    recorded_.properties.apiVersion = gpu_.version = VK_API_VERSION_1_3;
    recorded_.properties.limits.minUniformBufferOffsetAlignment = 16;
    gpu_.properties = recorded_.properties;
  }

  // The GPU has none of the features that the recorded device enabled.
  DevicePlan plan() const {
    auto info = api::make<VkDeviceCreateInfo>(&robustness_);
    info.pEnabledFeatures = &enabled_;
    return {recorded_, gpu_, VK_API_VERSION_1_3, info};
  }

  // By their core names.
  static std::set<api::Command> flat_commands_that(const auto& pass) {
    std::set<api::Command> found;
    for (const api::CommandInfo& info : api::commands) {
      if (is_flat(info.canonical) && pass(info.canonical)) {
        found.insert(info.canonical);
      }
    }
    return found;
  }

  std::set<api::Command> surveyed() const {
    const DevicePlan own = plan();
    UnmetRequirements unmet;
    const RequirementChecker checker(own, false, unmet);
    EXPECT_TRUE(checker.must_see(vkCmdPipelineBarrier));
    return flat_commands_that([&](api::Command each) { return checker.must_see(each); });
  }

  GpuProperties recorded_;
  GpuCapabilities gpu_;
  VkPhysicalDeviceFeatures enabled_{};
  VkPhysicalDeviceRobustness2FeaturesEXT robustness_ =
      api::make<VkPhysicalDeviceRobustness2FeaturesEXT>();
};

TEST_F(FlatCommandsInASurvey, AreAllSkippedOnAGpuThatLacksNothing) {
  EXPECT_THAT(surveyed(), IsEmpty());
}

TEST_F(FlatCommandsInASurvey, AreSurveyedIfAFieldOrAValueMayNeedAMissingFeature) {
  enabled_.multiDrawIndirect = enabled_.geometryShader = VK_TRUE;
  EXPECT_THAT(surveyed(), UnorderedElementsAre(vkCmdDrawIndirect, vkCmdDrawIndexedIndirect,
                                               vkCmdSetPrimitiveTopology));
  // Replay has no substitute for a topology that the GPU lacks, so it rewrites no flat command.
  const DevicePlan own = plan();
  EXPECT_THAT(flat_commands_that([&](api::Command each) { return may_rewrite(own, each); }),
              IsEmpty());
  EXPECT_TRUE(may_rewrite(own, vkCmdPipelineBarrier));
}

TEST_F(FlatCommandsInASurvey, AreSurveyedIfTheyAreMissing) {
  gpu_.version = VK_API_VERSION_1_2;
  EXPECT_THAT(surveyed(), testing::AllOf(testing::Contains(vkCmdSetCullMode),
                                         testing::Not(testing::Contains(vkCmdDraw))));
}

TEST_F(FlatCommandsInASurvey, AreSurveyedForNullBuffersDynamicOffsetsAndDepthBias) {
  robustness_.nullDescriptor = VK_TRUE;
  gpu_.properties.limits.minUniformBufferOffsetAlignment = 256;
  gpu_.formats[VK_FORMAT_D32_SFLOAT_S8_UINT].optimalTilingFeatures =
      VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT;
  EXPECT_THAT(surveyed(), UnorderedElementsAre(vkCmdBindVertexBuffers, vkCmdBindVertexBuffers2,
                                               vkCmdBindDescriptorSets, vkCmdSetDepthBias));
}

}  // namespace
}  // namespace vkreel::portability
