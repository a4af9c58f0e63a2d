#include "tests/test_bed/test_bed.h"

namespace vkreel::test {
namespace {

using Drivers = TestBed;

TEST_F(Drivers, AreTheRealOnes) {
  for (const auto& [gpu, name] :
       Variables{{"lavapipe", "llvmpipe"}, {"radv", "RADV VANGOGH"}, {"nvk", "NVK"}}) {
    const Result result = vkreel({"doctor", "--json"}, mesa(gpu));
    ASSERT_THAT(result, ExitsWith(0));
    EXPECT_THAT(result.json()["gpus"][0]["name"].get<std::string>(), HasSubstr(name));
  }
}

}  // namespace
}  // namespace vkreel::test
