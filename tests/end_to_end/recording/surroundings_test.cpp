// What is around a recording or a replay: launchers, other layers, displays and the user's keys.
#include <fstream>

#include "tests/end_to_end/recording/loader_setups.h"

namespace vkreel::test {
namespace {

namespace fs = std::filesystem;

class Surroundings : public EndToEnd {
 protected:
  Result shell(const std::string& script, const Variables& extra = {}) const {
    Variables variables = extra;
    variables.insert({{"vkreel", kVkreel}, {"scenario", kScenario}});
    return run({"bash", "-c", script}, variables);
  }

  // As a terminal does for Ctrl-C, signals the whole job once the condition holds.
  Result interrupt(const std::string& command, const std::string& condition,
                   const Variables& extra = {}) const {
    return shell("set -m; " + command + " & until " + condition +
                     "; do sleep 0.05; done; kill -INT -- -$!; wait $!",
                 extra);
  }

  // The processes that started in this test's directory.
  Words processes() const {
    Words names;
    for (const auto& entry : fs::directory_iterator("/proc")) {
      if (std::error_code gone;
          fs::read_symlink(entry.path() / "cwd", gone) == fs::canonical(directory_.path())) {
        names.push_back(read_file(entry.path() / "comm"));
      }
    }
    return names;
  }
};

INSTANTIATE_TEST_SUITE_P(Old, LoaderSetups, testing::Values(VKREEL_LAVAPIPE));

TEST_F(Surroundings, TheLayerSitsAboveAnOverlayOnOldAndNewLoaders) {
  // Steam's overlay and MangoHud are installed like this. This overlay drops dispatches.
  Json manifest = Json::parse(read_file(VKREEL_BUILD_DIR "/tests/test_layer.json"));
  manifest["layer"]["library_path"] = VKREEL_BUILD_DIR "/lib/libVkLayer_vkreel_test.so";
  manifest["layer"]["enable_environment"] = {{"TEST_LAYER_DROP", "vkCmdDispatch"}};
  manifest["layer"]["disable_environment"] = {{"NO_OVERLAY", "1"}};
  fs::create_directories(directory_ / ".local/share/vulkan/implicit_layer.d");
  write_file(directory_ / ".local/share/vulkan/implicit_layer.d/overlay.json", manifest.dump());
  fs::create_directories(directory_ / "new");
  fs::create_symlink(fs::path(VKREEL_SWIFTSHADER).replace_filename("libvulkan.so.1"),
                     directory_ / "new/libvulkan.so.1");
  ASSERT_TRUE(fs::exists(directory_ / "new/libvulkan.so.1"));

  for (const char* loader : {"", "new"}) {
    const Result result =
        record({kCompute}, {}, {{"TEST_LAYER_DROP", "vkCmdDispatch"}, {"LD_LIBRARY_PATH", loader}});
    EXPECT_EQ(result.out, "1 takes 0 steps\n") << "the overlay is there";
    EXPECT_EQ(calls_to("vkCmdDispatch").size(), 1U) << loader;
    EXPECT_THAT(traces(), ElementsAre(kTrace));
    // Without the overlay, the dispatch runs and gives another result.
    EXPECT_EQ(replay_exiting(1)["complete"], true);
  }
  std::filesystem::remove(directory_ / kTrace);
  EXPECT_EQ(record({kCompute}, {}, {{"VK_LOADER_LAYERS_DISABLE", "~implicit~"}}).out,
            "231 takes 127 steps\n");
  EXPECT_EQ(calls_to("vkCmdDispatch").size(), 1U);
}

TEST_F(Surroundings, RecordSaysThatAProgramMayHaveOpenedTheDriverItself) {
  const Result result =
      record({kScenario, "opens_the_driver",
              fs::path(VKREEL_SWIFTSHADER).replace_filename("libvk_swiftshader.so")});
  EXPECT_THAT(result, ExitsWith(2));
  EXPECT_THAT(result.err, testing::AllOf(HasSubstr("nothing was recorded"),
                                         HasSubstr("opened the driver without the loader")));
}

TEST_F(Surroundings, RecordNamesAProgramThatGainsPrivileges) {
  // Root can make a setgid program for any group. Other users run one of the system's setuid
  // programs.
  ASSERT_THAT(shell("if ((UID == 0)); then install -g 1 -m g+s,+x $scenario game; "
                    "else ln -s /usr/bin/passwd game; fi"),
              ExitsWith(0));
  const Result result = record({"env", "./game", "--help"});
  EXPECT_THAT(result.err, testing::AllOf(HasSubstr("nothing was recorded"),
                                         HasSubstr("./game gains privileges")));
}

TEST_F(Surroundings, OnePreloadServesBothKindsOfProgram) {
  const Result result =
      record({"sh", "-c", "LD_DEBUG=files $0", VKREEL_BUILD_DIR "/i386/bin/sample-compute"}, {},
             {{"VK_ICD_FILENAMES", VKREEL_LAVAPIPE_32}, {"VKREEL_PRELOAD", "1"}});
  EXPECT_THAT(result, ExitsWith(0));
  EXPECT_THAT(result.err, Not(HasSubstr("cannot be preloaded")));
  EXPECT_THAT(result.err, HasSubstr("/preloaded/vulkan/implicit_layer.d/../../../../../lib32/"));
  EXPECT_EQ(info()["pointer_bytes"], 4);
}

TEST_F(Surroundings, TheLastFrameCanComeFromTheSettingsFile) {
  use_swiftshader();
  write_file(directory_ / "vk_layer_settings.txt",
             "vkreel_capture.last_frame = 2\nvkreel_capture.stacks = off\n"
             "vkreel_capture.screenshots = 1\nvkreel_capture.screenshots =\n");
  const Result result = run({kScenario, "presents", "5"}, layer_variables());
  EXPECT_THAT(lines_of(result.err),
              ElementsAre(testing::ContainsRegex(
                  "ending the program after frame 2, as .*vk_layer_settings.txt")));
  EXPECT_EQ(info()["frames"], 2);
  EXPECT_THAT(calls_to("vkCreateInstance").at(0).value("stack", Json()), IsEmpty());
  EXPECT_EQ(replay()["stored_frames"]["equal"], 0);
}

// Steam puts helpers in front of the game, each ending with --, and its container sets the loader's
// paths anew.
TEST_F(Surroundings, RecordWorksAsASteamLaunchOption) {
  write_file(directory_ / "helper", R"(while [ "$1" != -- ]; do shift; done; shift
echo "$PRESSURE_VESSEL_FILESYSTEMS_RW" > shared
env -u VK_ADD_LAYER_PATH -u VK_INSTANCE_LAYERS "$@")");
  const Result result = shell(
      "$vkreel record -- sh helper SteamLaunch AppId=480 -- sh helper --verb=waitforexitandrun -- "
      "$scenario polls",
      {{"SteamAppId", "480"}, {"PRESSURE_VESSEL_FILESYSTEMS_RW", "/games"}});
  EXPECT_THAT(result, ExitsWith(0));
  EXPECT_THAT(traces(), ElementsAre("steam-480.vkreel"));
  EXPECT_EQ(read_file(directory_ / "shared"),
            fs::canonical(directory_.path()).string() + ":/games\n");
  EXPECT_THAT(vkreel({"replay", "steam-480.vkreel"}), ExitsWith(0));
}

TEST_F(Surroundings, A32BitProgramsTraceReplaysHere) {
  start_display();
  const Variables driver{{"VK_ICD_FILENAMES", VKREEL_LAVAPIPE_32}};
  const Result computed = record({VKREEL_BUILD_DIR "/i386/bin/sample-compute"}, {}, driver);
  EXPECT_EQ(computed.out, "231 takes 127 steps\n");
  EXPECT_EQ(info()["pointer_bytes"], 4);
  EXPECT_EQ(replay()["device_writes"]["equal"], 1);

  ASSERT_THAT(record({VKREEL_BUILD_DIR "/i386/bin/sample-breakout"},
                     {"--screenshots", "1,100,last"}, driver),
              ExitsWith(0));
  const Json report = replay({"--fail-on", "never", "--validate"});
  EXPECT_EQ(report["stored_frames"]["equal"], 3);
  EXPECT_EQ(report["validation_errors"], 0);
  EXPECT_THAT(report["findings"].dump(),
              testing::AllOf(HasSubstr("destroy-while-pending"), HasSubstr("allocator-mismatch"),
                             HasSubstr("breakout.cpp")));
}

TEST_F(Surroundings, CtrlCEndsARecordingWithATraceThatReplays) {
  start_display();
  const Result result = interrupt("$vkreel record -o test.vkreel -- vkcube",
                                  "$vkreel info test.vkreel &> /dev/null && sleep 2");
  EXPECT_THAT(result, ExitsWith(130));
  EXPECT_THAT(result.err, HasSubstr("recorded "));
  EXPECT_THAT(processes(), IsEmpty());
  EXPECT_EQ(replay()["calls"], info()["calls"]);
}

TEST_F(Surroundings, CtrlCEndsAReplayWithItsSummary) {
  start_display();
  ASSERT_THAT(record({"vkcube", "--c", "300"}), ExitsWith(0));
  const Result result =
      interrupt("$vkreel replay test.vkreel --json --screenshots all --output shots",
                "test -e shots/frame-000002.png");
  EXPECT_THAT(result, ExitsWith(130));
  EXPECT_EQ(result.json()["failure"]["message"], "interrupted");
  EXPECT_EQ(result.json()["complete"], false);
  EXPECT_EQ(result.json()["screenshots"].size(),
            std::ranges::distance(fs::directory_iterator(directory_ / "shots")));
  EXPECT_THAT(processes(), IsEmpty());
}

TEST_F(Surroundings, NoProcessOutlivesAHungOrCrashedDriver) {
  ASSERT_THAT(record({kCompute}), ExitsWith(0));
  use_test_layer();
  variables_["TEST_LAYER_HELPER"] = "helped";
  EXPECT_THAT(interrupt("$vkreel replay test.vkreel --timeout 0", "test -e helped -a -e hung",
                        {{"TEST_LAYER_HANG", "vkQueueSubmit"}, {"TEST_LAYER_HUNG", "hung"}}),
              ExitsWith(130));
  EXPECT_THAT(processes(), IsEmpty());
  EXPECT_THAT(vkreel({"replay", kTrace}, {{"TEST_LAYER_ABORT", "vkQueueSubmit"}}), ExitsWith(3));
  EXPECT_THAT(processes(), IsEmpty());
}

TEST_F(Surroundings, ReplayReportsFrameTimes) {
  start_display();
  ASSERT_THAT(record({"vkcube", "--c", "200"}), ExitsWith(0));
  const Json times = replay()["frame_times"];
  std::vector<double> each = times["per_frame_ms"];
  ASSERT_EQ(each.size(), 200U);
  std::ranges::sort(each);
  EXPECT_GT(each[0], 0);
  EXPECT_EQ(times["median_ms"], each[99]);
  EXPECT_EQ(times["p99_ms"], each[197]);
  EXPECT_THAT(vkreel({"replay", kTrace}).out, HasSubstr("frame times: median "));
}

// The test layer holds the replay at its end, with the last frame on show.
class ReplayWindow : public Surroundings {
 protected:
  void SetUp() override {
    start_display();
    ASSERT_THAT(record({kBreakout, "--fixed"}), ExitsWith(0));
    use_test_layer();
  }

  // Waits until the X screen shows the sample's dark blue over most of a window.
  Result show(const std::string& before, const std::string& replay_prefix) const {
    return shell(before + "\n" + replay_prefix +
                 R"( TEST_LAYER_HANG=vkDeviceWaitIdle $vkreel replay test.vkreel --window &
        for attempt in {1..600}; do
          blue=$(xwd -root -silent | od -An -v -tx1 -w4 | grep -cE '1f 12 0f|12 0f (00|ff) 1f|0f (00|ff) 1f 12')
          ((blue > 100000)) && break
          sleep 0.1
        done
        kill $(jobs -p); wait; ((blue > 100000)))");
  }
};

TEST_F(ReplayWindow, ShowsTheFramesOnX11) { EXPECT_THAT(show("", ""), ExitsWith(0)); }

TEST_F(ReplayWindow, ShowsTheFramesOnWayland) {
  EXPECT_THAT(show("weston --backend=x11-backend.so --use-pixman --shell=kiosk-shell.so "
                   "--socket=test --width=640 --height=640 &\n"
                   "for attempt in {1..300}; do test -S test && break; sleep 0.1; done",
                   "DISPLAY= WAYLAND_DISPLAY=test"),
              ExitsWith(0));
}

TEST_F(ReplayWindow, NeedsADisplay) {
  const Result result = vkreel({"replay", kTrace, "--window"}, {{"DISPLAY", ""}});
  EXPECT_THAT(result, ExitsWith(2));
  EXPECT_THAT(result.err, HasSubstr("--window needs a display"));
  EXPECT_THAT(vkreel({"replay", kTrace, "--window"}), ExitsWith(0));
}

}  // namespace
}  // namespace vkreel::test
