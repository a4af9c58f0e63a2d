// `vkreel doctor --self-test` passes on drivers that work, and fails on each kind of fault.

#include "tests/harness/self_test_report.h"

namespace vkreel::test {
namespace {

class SelfTest : public EndToEnd {
 protected:
  SelfTest() {
    std::filesystem::create_directory(directory_ / "tmp");
    variables_["TMPDIR"] = directory_ / "tmp";
  }

  // The self-test must leave no files behind, however it ends.
  ~SelfTest() override { EXPECT_TRUE(std::filesystem::is_empty(directory_ / "tmp")); }

  Json report_of(int status, const Variables& extra = {}, const Words& options = {}) const {
    const Result result = run(Words{program_} + kSelfTest + options, extra);
    EXPECT_THAT(result, ExitsWith(status));
    EXPECT_EQ(result.json()["passed"], status == 0);
    EXPECT_THAT(result.out, Not(HasSubstr(directory_.path())));
    EXPECT_THAT(result.out, Not(HasSubstr(VKREEL_BUILD_DIR)));
    return result.json();
  }

  Json report_under_faults(const Variables& faults, const Words& options = {}) {
    use_test_layer();
    return report_of(1, faults, options);
  }

  // Makes an installation whose workload is this script. In it, $real names the real workload.
  void replace_workload(const std::string& script) {
    namespace fs = std::filesystem;
    const fs::path prefix = directory_ / "prefix";
    const fs::path workload = prefix / "libexec/vkreel/vkreel-workload";
    fs::create_directories(prefix / "bin");
    fs::create_directories(workload.parent_path());
    fs::create_directory_symlink(VKREEL_BUILD_DIR "/lib", prefix / "lib");
    fs::create_directory_symlink(VKREEL_BUILD_DIR "/share", prefix / "share");
    fs::copy_file(kVkreel, program_ = prefix / "bin/vkreel");
    write_file(workload,
               "#!/bin/sh\nreal='" VKREEL_BUILD_DIR "/libexec/vkreel/vkreel-workload'\n" + script);
    fs::permissions(workload, fs::perms::owner_all);
  }

  std::string program_ = kVkreel;
};

TEST_F(SelfTest, PrintsAReportWithNoNetworkAndNoDisplay) {
  const Result result = run({kWithoutNetwork, kVkreel, "doctor", "--self-test"});
  EXPECT_THAT(result, ExitsWith(0));
  for (const char* line : {"GPU 0 +llvmpipe", "driver +llvmpipe Mesa", "\ntrim +pass ",
                           "\nbug-arm-tensor +not supported +needs VK_ARM_tensors\n",
                           "\n0 +pass +[0-9]+ +[0-9]+ +[0-9]+ +[0-9]+ .* visible, coherent",
                           "\nThe self-test passed"}) {
    EXPECT_THAT(result.out, testing::ContainsRegex(line));
  }
  EXPECT_THAT(result.err, HasSubstr("self-test: replay\n"));
}

TEST_F(SelfTest, PassesInEveryHostVisibleMemoryTypeOfADiscreteGpu) {
  const Json report = report_of(0, on("wide"), {"--keep", "kept"});
  EXPECT_THAT(checks_that("pass", report),
              ElementsAre("driver", "bare", "record", "replay", "trim", "timing", "bug-image"));
  EXPECT_THAT(detail_of("replay", report), HasSubstr("32 results in 4 memory types"));
  EXPECT_EQ(report["memory_types"].size(), 4U);
  for (const Json& type : report["memory_types"]) {
    EXPECT_EQ(type["status"], "pass");
    for (const char* figure : {"read_mb_per_s", "write_mb_per_s", "submit_us"}) {
      EXPECT_GT(type["bare"][figure], 0);
      EXPECT_GT(type["recorded"][figure], 0);
    }
  }
  EXPECT_EQ(Json(validation_errors_in(directory_ / "kept")),
            Json({{"image-planted", {"VUID-vkDestroyImage-image-01000"}}}));
}

TEST_F(SelfTest, RunsEveryStepOnTheChosenGpu) {
  variables_["VK_ICD_FILENAMES"] = VKREEL_LAVAPIPE ":" VKREEL_SWIFTSHADER;
  for (const std::string name : {"SwiftShader", "llvmpipe"}) {
    const Json report = report_of(0, {}, {"--gpu", name, "--keep", name});
    EXPECT_THAT(report["gpu"]["name"], HasSubstr(name));
    for (const char* step : {"/replay.out", "/trim-replay.out", "/image-planted-replay.out"}) {
      const Json replayed = Json::parse(read_file(directory_ / (name + step)));
      EXPECT_THAT(replayed["gpu"], HasSubstr(name));
      EXPECT_EQ(replayed["same_gpu"], true);
    }
  }
}

TEST_F(SelfTest, OnlyComputesOnAGpuThatCannotDraw) {
  use_test_layer();
  const Json report =
      report_of(0, {{"TEST_LAYER_NO_GRAPHICS", "1"}, {"TEST_LAYER_ABORT", "vkCmdDraw"}});
  EXPECT_THAT(detail_of("trim", report), HasSubstr("this GPU cannot draw"));
}

TEST_F(SelfTest, FindsTheBugsOnArmsObjects) {
  const Result found =
      run({VKREEL_PYTHON, "-c", "import emulation_layer as e; print(*e.__path__, end='')"});
  ASSERT_THAT(found, ExitsWith(0)) << "install tests/requirements.txt";
  const std::string manifests = found.out + "/deploy/share/vulkan/explicit_layer.d/VkLayer_";
  const Json report = report_of(
      0, {{"LD_LIBRARY_PATH", found.out + "/deploy/lib"},
          {"VK_LAYER_PATH", manifests + "Graph.json:" + manifests + "Tensor.json"},
          {"VK_INSTANCE_LAYERS", "VK_LAYER_ML_Graph_Emulation:VK_LAYER_ML_Tensor_Emulation"}});
  EXPECT_THAT(checks_that("pass", report),
              testing::IsSupersetOf({"bug-arm-tensor", "bug-arm-graph-session"}));
}

// The test layer checks the sizes, and executes copies between buffers, but no shaders.
TEST_F(SelfTest, FindsTheBugsOnNvidiasObjects) {
  use_mock_driver();
  const Json report =
      report_under_faults({{"TEST_LAYER_FICKLE", "3"}, {"TEST_LAYER_LOG", directory_ / "log"}});
  EXPECT_THAT(checks_that("fail", report), ElementsAre("bare", "record", "replay", "trim"));
  EXPECT_THAT(checks_that("pass", report),
              testing::IsSupersetOf({"bug-nv-acceleration-structure", "bug-nv-commands-layout"}));
  const std::string log = read_file(directory_ / "log");
  EXPECT_THAT(log, HasSubstr("built structure"));
  EXPECT_THAT(log, HasSubstr("generated from"));
  EXPECT_THAT(log, Not(HasSubstr("wrong")));
}

TEST_F(SelfTest, FailsIfTheDriverDropsDrawsOrDispatches) {
  for (const auto& [command, reason] :
       Variables{{"vkCmdDraw", "graphics result of round 1 is wrong in 1764 of 16384"},
                 {"vkCmdDispatch", "compute result of round 1 was never written"}}) {
    const Json report = report_under_faults({{"TEST_LAYER_DROP", command}});
    EXPECT_THAT(checks_that("fail", report), ElementsAre("bare", "record", "replay", "trim"));
    EXPECT_THAT(detail_of("bare", report), HasSubstr(reason));
    EXPECT_EQ(report["memory_types"][0]["status"], "fail");
  }
}

TEST_F(SelfTest, FailsIfOnlyTheReplayMiscomputes) {
  const Json report =
      report_under_faults({{"TEST_LAYER_MISCOMPUTE", "1"}, {"TEST_LAYER_ONLY_IN", "replay"}});
  EXPECT_THAT(checks_that("fail", report), ElementsAre("replay"));
  EXPECT_THAT(detail_of("replay", report), HasSubstr("4 of 8 results are not the CPU's"));
  EXPECT_EQ(report["memory_types"][0]["status"], "fail");
}

// Once for the contents of a buffer, and once for those of an image.
TEST_F(SelfTest, FailsIfTheTrimStoresWrongContents) {
  use_test_layer();
  variables_["TEST_LAYER_ONLY_IN"] = "trim";
  for (const Variables& fault :
       {Variables{{"TEST_LAYER_MISCOMPUTE", "1"}}, Variables{{"TEST_LAYER_DROP", "vkCmdDraw"}}}) {
    const Json report = report_of(1, fault);
    EXPECT_THAT(checks_that("fail", report), ElementsAre("trim"));
    EXPECT_THAT(detail_of("trim", report), HasSubstr("2 of 4 results are not the CPU's"));
  }
}

TEST_F(SelfTest, GoesOnAfterTheDriverCrashes) {
  const Json report = report_under_faults({{"TEST_LAYER_ABORT", "vkCmdDraw"}});
  EXPECT_THAT(checks_that("fail", report), ElementsAre("bare", "record"));
  EXPECT_THAT(checks_that("not_run", report), ElementsAre("replay", "trim"));
  EXPECT_THAT(checks_that("pass", report), ElementsAre("driver", "timing", "bug-image"));
  EXPECT_THAT(detail_of("record", report), HasSubstr("crashed with signal 6"));
  EXPECT_THAT(detail_of("record", report), HasSubstr("vkCmdDraw"));
  EXPECT_EQ(report["memory_types"][0]["status"], "not_run");
}

TEST_F(SelfTest, FailsIfTheTimingLosesTheDevice) {
  const Json report =
      report_under_faults({{"TEST_LAYER_FAIL", "vkQueueSubmit"}, {"TEST_LAYER_ONLY_IN", "time"}});
  EXPECT_THAT(checks_that("fail", report), ElementsAre("timing"));
  EXPECT_THAT(detail_of("timing", report), HasSubstr("vkQueueSubmit failed"));
}

TEST_F(SelfTest, StopsAtADriverThatHangs) {
  const Json report =
      report_under_faults({{"TEST_LAYER_HANG", "vkQueueSubmit"}}, {"--timeout", "5"});
  EXPECT_THAT(checks_that("fail", report), ElementsAre("bare"));
  EXPECT_THAT(detail_of("bare", report), HasSubstr("did not end in 5 s"));
  EXPECT_THAT(checks_that("pass", report), ElementsAre("driver"));
}

TEST_F(SelfTest, FailsWithNoDriver) {
  const Json report = report_of(1, {{"VK_ICD_FILENAMES", "/nonexistent"}});
  EXPECT_THAT(detail_of("driver", report), HasSubstr("no Vulkan driver was found"));
}

TEST_F(SelfTest, FailsIfTheLayerIsNotLoaded) {
  replace_workload(R"(exec env -i VK_ICD_FILENAMES="$VK_ICD_FILENAMES" "$real" "$@")");
  const Json report = report_of(1);
  EXPECT_THAT(checks_that("pass", report), ElementsAre("driver", "bare"));
  EXPECT_THAT(detail_of("record", report), HasSubstr("nothing was recorded"));
}

TEST_F(SelfTest, FailsIfThePlantedBugIsUnseenOrItsTwinIsBlamed) {
  replace_workload(R"(case $3 in work | time) exec "$real" "$@" ;; esac
                      exec "$real" "$1" "$2" "$VARIANT" "$4")");
  for (const auto& [variant, reason] : Variables{{"correct", "did not find the planted bug"},
                                                 {"planted", "the correct twin has a finding"}}) {
    const Json report = report_of(1, {{"VARIANT", variant}});
    EXPECT_THAT(checks_that("fail", report), ElementsAre("bug-image"));
    EXPECT_THAT(detail_of("bug-image", report), HasSubstr(reason));
  }
}

TEST_F(SelfTest, LeavesNoProcessWhenInterrupted) {
  // In the second step, the workload's parent is `vkreel record`, whose parent is the self-test.
  replace_workload(R"sh(case $2 in */bare) exec "$real" "$@" ;; esac
                        echo $$ > workload.pid
                        kill -INT "$(cut -d ' ' -f 4 /proc/$PPID/stat)"
                        exec sleep 100)sh");
  const Result result = run({"env", "--default-signal", program_, "doctor", "--self-test"});
  EXPECT_THAT(result, ExitsWith(130));
  EXPECT_THAT(result.err, HasSubstr("interrupted"));
  EXPECT_FALSE(
      std::filesystem::exists("/proc/" + lines_of(read_file(directory_ / "workload.pid")).at(0)));
}

}  // namespace
}  // namespace vkreel::test
