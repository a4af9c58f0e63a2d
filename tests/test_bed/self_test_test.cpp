// `vkreel doctor --self-test` on current drivers, with their own memory types.

#include "tests/harness/self_test_report.h"
#include "tests/test_bed/test_bed.h"

namespace vkreel::test {
namespace {

using SelfTestOnMesa = TestBed;

TEST_F(SelfTestOnMesa, PassesAndIsValidButForItsBug) {
  for (const std::string gpu : {"lavapipe", "narrow"}) {
    const Result result = vkreel(kSelfTest + Words{"--keep", gpu}, validated(mesa(gpu)));
    ASSERT_THAT(result, ExitsWith(0));
    EXPECT_THAT(checks_that("pass", result.json()),
                ElementsAre("driver", "bare", "record", "replay", "trim", "timing", "bug-image"));
    EXPECT_EQ(Json(validation_errors_in(directory_ / gpu)),
              Json({{"image-planted", {"VUID-vkDestroyImage-image-01000"}}}));
  }
}

TEST_F(SelfTestOnMesa, FailsOnDriversThatExecuteNothing) {
  for (const std::string gpu : {"radv", "nvk"}) {
    const Result result = vkreel(kSelfTest + Words{"--keep", gpu}, validated(mesa(gpu)));
    ASSERT_THAT(result, ExitsWith(1));
    const Json report = result.json();
    EXPECT_THAT(checks_that("pass", report), ElementsAre("driver", "timing"));
    EXPECT_THAT(detail_of("bare", report), HasSubstr("the driver did not execute the work"));
    EXPECT_THAT(detail_of("bug-image", report), HasSubstr("no bug can safely be planted"));
    EXPECT_THAT(validation_errors_in(directory_ / gpu), IsEmpty());
  }
}

// RADV has types that need a feature, and types that only descriptor buffers may use.
TEST_F(SelfTestOnMesa, UsesEachMemoryTypeThatItMay) {
  const Json types = vkreel(kSelfTest, mesa("radv")).json()["memory_types"];
  std::set<std::string> reasons;
  bool uses_device_coherence = false;
  for (const Json& type : types) {
    const bool is_used = type["status"] != "not_supported";
    EXPECT_EQ(type["recorded"].is_object(), is_used);
    uses_device_coherence |=
        is_used && type["flags"].dump().find("device-coherent") != std::string::npos;
    if (!is_used) {
      reasons.insert(type["detail"]);
    }
  }
  EXPECT_TRUE(uses_device_coherence);
  EXPECT_THAT(reasons, ElementsAre("the driver allows no ordinary buffer in it"));
}

TEST_F(SelfTestOnMesa, PassesOnVulkan10WithNoSwapchains) {
  use_test_layer();
  variables_["TEST_LAYER_OLD"] = "1";
  // Mesa's implicit layer makes a Vulkan 1.1 call, which would count as an error.
  variables_["NODEVICE_SELECT"] = "1";
  const Result result = vkreel(kSelfTest + Words{"--keep", "kept"}, validated(variables_));
  ASSERT_THAT(result, ExitsWith(0));
  EXPECT_EQ(result.json()["gpu"]["api_version"], "1.0.0");
  EXPECT_EQ(Json(validation_errors_in(directory_ / "kept")),
            Json({{"image-planted", {"VUID-vkDestroyImage-image-01000"}}}));
}

}  // namespace
}  // namespace vkreel::test
