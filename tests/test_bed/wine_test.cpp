#include "replay/present/png_file.h"
#include "tests/test_bed/test_bed.h"

namespace vkreel::test {
namespace {

const std::string kRunWorkload = VKREEL_SOURCE_DIR "/tests/run-workload";

// Each frame's function, or its module if it has none.
Words callers_in(const Json& stack) {
  Words callers;
  for (const Json& frame : stack) {
    const Json& function = frame["function"];
    callers.push_back(
        function.is_string() && function != ""
            ? function.get<std::string>()
            : std::filesystem::path(frame["module"].get<std::string>()).filename().string());
  }
  return callers;
}

class Wine : public TestBed {
 protected:
  Wine() { variables_["DXVK_LOG_LEVEL"] = "none"; }
  void SetUp() override { start_display(); }

  // The game saves its last frame as "own.ppm".
  Words d3d11_game() const {
    return {kRunWorkload, "d3d11", "6", "100", "8", "0", directory_ / "own.ppm"};
  }

  void expect_own_picture(const std::string& png) const {
    const gpu::RgbImage picture = replay::read_png(directory_ / png);
    const std::string_view pixels = as_text(std::as_bytes(std::span(picture.pixels)));
    EXPECT_TRUE(read_file(directory_ / "own.ppm") == "P6 640 360 255\n" + std::string(pixels));
    std::set<std::string_view> colours;
    for (size_t at = 0; at < pixels.size(); at += 3) {
      colours.insert(pixels.substr(at, 3));
    }
    EXPECT_GT(colours.size(), 8U);
  }

  // The callers of vkCreateBuffer in windows_stacks.cpp, in turn, up to main.
  std::vector<Words> buffer_stacks() const {
    std::vector<Words> stacks;
    for (const Json& call : calls_to("vkCreateBuffer")) {
      Words& callers = stacks.emplace_back(callers_in(call["stack"]));
      callers.erase(std::ranges::find(callers, "__tmainCRTStartup"), callers.end());
    }
    return stacks;
  }

  void expect_every_kind_of_frame() const {
    std::vector<Words> expected;
    for (int round = 0; round < 2; ++round) {
      expected.insert(expected.end(), {{"create_buffer", "plain", "main"},
                                       {"create_buffer", "twin", "main"},
                                       {"create_buffer", "large", "main"},
                                       {"create_buffer", "growing", "aligned", "main"},
                                       {"create_buffer", "aligned", "main"},
                                       {"create_buffer", "floating", "main"},
                                       {"create_buffer", "on_a_thread"}});
    }
    EXPECT_EQ(buffer_stacks(), expected);
  }
};

TEST_F(Wine, AGameIsRecordedFromTheUnpackedArchiveAndReplaysToItsOwnPicture) {
  ASSERT_THAT(
      run({"sh", "-c", "mkdir 'my tools' && tar -xf \"$0\" -C 'my tools' --strip-components=1",
           VKREEL_ARCHIVE}),
      ExitsWith(0));
  const std::string unpacked = directory_ / "my tools/bin/vkreel";
  const Result recording = run(Words{unpacked, "record", "-o", kTrace, "--"} + d3d11_game());
  ASSERT_THAT(recording, ExitsWith(0));
  EXPECT_THAT(recording.out, HasSubstr(" 0 wrong read-backs"));
  EXPECT_THAT(recording.err, HasSubstr("6 frames of d3d11_game.exe"));
  EXPECT_THAT(traces(), ElementsAre(kTrace));

  EXPECT_THAT(run({unpacked, "check", kTrace}), ExitsWith(0));
  ASSERT_THAT(run({unpacked, "replay", kTrace, "--screenshots", "last", "--output", "."}),
              ExitsWith(0));
  expect_own_picture("frame-000006.png");
}

// Nothing executes on drm-shim, but the host writes that are recorded there are real.
TEST_F(Wine, AGameRecordedOnRadvDrawsOnLavapipeWhatItDrawsThere) {
  write_file(directory_ / "lavapipe.json", vkreel({"doctor", "--json"}).out);
  ASSERT_THAT(record(d3d11_game(), {"--portable-to", "lavapipe.json"}, mesa("radv")), ExitsWith(0));
  EXPECT_THAT(info()["devices"][0]["name"].get<std::string>(), HasSubstr("RADV"));
  ASSERT_THAT(run(d3d11_game()), ExitsWith(0));
  EXPECT_EQ(replay({"--screenshots", "last", "--output", "."})["complete"], true);
  expect_own_picture("frame-000006.png");
}

TEST_F(Wine, RecordingAddsNoValidationError) {
  for (const Words& game : {d3d11_game(), Words{kRunWorkload, "d3d12", "6", "20"}}) {
    for (const char* gpu : {"lavapipe", "radv"}) {
      SCOPED_TRACE(game[1] + " on " + gpu);
      const Result alone = run(game, validated(mesa(gpu, {{"VK_LOADER_DEBUG", "layer"}})));
      ASSERT_THAT(alone, ExitsWith(0));
      ASSERT_THAT(alone.err, HasSubstr("Inserted device layer \"VK_LAYER_KHRONOS_validation"));
      const Result recorded = record(game, {"--screenshots", "all"}, validated(mesa(gpu)));
      ASSERT_THAT(recorded, ExitsWith(0));
      EXPECT_THAT(validation_errors(recorded), testing::IsSubsetOf(validation_errors(alone)));
    }
  }
}

// DXVK acquires an image ahead, and at the end destroys its semaphore unused.
TEST_F(Wine, ReplayingDxvkAddsNoValidationError) {
  const Result recorded = record(d3d11_game(), {}, validated(mesa("lavapipe")));
  const Result replayed = vkreel({"replay", kTrace}, validated(mesa("lavapipe")));
  ASSERT_THAT(replayed, ExitsWith(0));
  EXPECT_THAT(validation_errors(replayed), testing::IsSubsetOf(validation_errors(recorded)));
}

TEST_F(Wine, Direct3D12Replays) {
  ASSERT_THAT(record({kRunWorkload, "d3d12", "6", "20"}, {"--screenshots", "all"}), ExitsWith(0));
  // The program may end before Wine's own thread has made the last present.
  EXPECT_GE(replay()["stored_frames"]["equal"], 5);
}

TEST_F(Wine, WithoutTheLauncherTheGameHasTheNameToo) {
  ASSERT_THAT(run({kRunWorkload, "wine-stacks"}, layer_variables(directory_ / kTrace)),
              ExitsWith(0));
  EXPECT_THAT(traces(), ElementsAre(kTrace));
  EXPECT_THAT(info()["program"].get<std::string>(), testing::EndsWith("/windows_stacks.exe"));
}

TEST_F(Wine, AFindingNamesDxvkAndTheGame) {
  EXPECT_THAT(record({kRunWorkload, "d3d11-interop"}, {"--check"}), ExitsWith(0));
  const Result result = record({kRunWorkload, "d3d11-interop", "early"}, {"--check"});
  EXPECT_THAT(result, ExitsWith(1));
  EXPECT_THAT(result.out, testing::ContainsRegex("vkCreateImage[^\n]*\n *in +d3d11.dll\\+0x"));
  EXPECT_THAT(result.out, HasSubstr("create_eye_texture (d3d11_interop.cpp:"));
  EXPECT_THAT(result.out, testing::ContainsRegex("vkDestroyImage at[^\n]*\n *in +d3d11.dll\\+0x"));
}

TEST_F(Wine, AProgramMayExitWhileItsThreadsAreInTheLayer) {
  for (int attempt = 0; attempt < 4; ++attempt) {
    ASSERT_THAT(record({kRunWorkload, "wine-exit"}), ExitsWith(0));
    EXPECT_EQ(info()["ending"]["kind"], "exited");
  }
}

TEST_F(Wine, StacksPassThroughEveryKindOfFrame) {
  ASSERT_THAT(record({kRunWorkload, "wine-stacks"}), ExitsWith(0));
  expect_every_kind_of_frame();
}

TEST_F(Wine, FunctionsComeFromWhatTheModuleStillHas) {
  ASSERT_THAT(run({kRunWorkload, "wine-stacks"}), ExitsWith(0));
  const std::string built =
      VKREEL_SOURCE_DIR "/build/workloads/" + variables_["VKREEL_ROOT"] + "/windows_stacks.exe";
  const auto objcopy = [&](const Words& words) {
    ASSERT_THAT(run(Words{"x86_64-w64-mingw32-objcopy"} + words), ExitsWith(0));
  };
  const auto first_frame = [&] { return calls_to("vkCreateBuffer").at(0)["stack"].at(0); };
  const auto record_copy = [&](const Words& options) {
    objcopy(options + Words{built, "game.exe"});
    ASSERT_THAT(record({kRunWorkload, "wine-stacks", directory_ / "game.exe"}), ExitsWith(0));
  };

  record_copy({"--strip-debug"});
  EXPECT_EQ(first_frame()["function"], "create_buffer");
  EXPECT_THAT(first_frame().dump(), Not(HasSubstr("windows_stacks.cpp")));

  // A function whose symbol was stripped must not get the name of the function before it.
  record_copy({"--strip-debug", "--strip-symbol=twin"});
  EXPECT_THAT(buffer_stacks().at(1), ElementsAre("create_buffer", "game.exe", "main"));

  objcopy({"--only-keep-debug", built, "game.debug"});
  record_copy({"--strip-all", "--add-gnu-debuglink=game.debug"});
  EXPECT_EQ(first_frame()["function"], "create_buffer");
  EXPECT_THAT(first_frame().dump(), HasSubstr("windows_stacks.cpp"));

  // Function names must come neither from another build's debug file nor from another build.
  const std::string whole = read_file(directory_ / "game.debug");
  write_file(directory_ / "game.debug", whole + "more");
  EXPECT_THAT(callers_in(Json::array({first_frame()})), ElementsAre("game.exe"));
  write_file(directory_ / "game.debug", whole);
  const std::string program = read_file(directory_ / "game.exe");
  for (const std::string& other : {read_file(built), program.substr(0, 600), std::string("MZ")}) {
    write_file(directory_ / "game.exe", other);
    EXPECT_THAT(callers_in(Json::array({first_frame()})), ElementsAre("game.exe"));
  }
}

// Debian 13's Wine has no WoW64, so only scripts/matrix runs these.
using InSid = Wine;

TEST_F(InSid, StacksPassThroughEveryKindOf32BitFrame) {
  ASSERT_THAT(record({kRunWorkload, "wine-stacks-32"}), ExitsWith(0));
  expect_every_kind_of_frame();
}

}  // namespace
}  // namespace vkreel::test
