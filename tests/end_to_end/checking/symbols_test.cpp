// Where the functions and lines of a stack come from, and where they never do.
#include <dlfcn.h>

#include "tests/harness/harness.h"
#include "tests/harness/listener.h"

namespace vkreel::test {
namespace {

class DebugFiles : public EndToEnd {
 protected:
  DebugFiles() {
    use_mock_driver();
    std::filesystem::copy(kDestroy + "image", directory_ / "game");
  }

  void record_game() const { ASSERT_THAT(record({"./game", "pending-view"}), ExitsWith(0)); }
  void change(const std::string& script) const {
    ASSERT_THAT(run({"sh", "-ec", script}), ExitsWith(0));
  }
  std::string report() const { return vkreel({"check", kTrace}).out; }

  void expect_to_follow_the_debug_link() const {
    record_game();
    const std::string whole = report();
    ASSERT_THAT(whole, HasSubstr("main (image.cpp:"));
    change("objcopy --only-keep-debug game kept; objcopy -S --add-gnu-debuglink=kept game");
    EXPECT_EQ(report(), whole);
    change("mkdir .debug; mv kept .debug");
    EXPECT_EQ(report(), whole);

    // Neither another build's debug file nor a FIFO is accepted as the program's debug file.
    change("objcopy --only-keep-debug '" + kDestroy + "tensor' kept");
    EXPECT_EQ(report(), whole);
    change("rm .debug/kept; mkfifo .debug/kept");
    EXPECT_THAT(report(), testing::AllOf(HasSubstr("game+0x"), Not(HasSubstr(".cpp:"))));
  }
};

TEST_F(DebugFiles, AreFoundByTheirLinkAndBuildId) { expect_to_follow_the_debug_link(); }

TEST_F(DebugFiles, AreFoundByTheirLinkAndChecksum) {
  change("objcopy --remove-section=.note.gnu.build-id game");
  expect_to_follow_the_debug_link();
}

TEST_F(DebugFiles, MayShareAFileMadeByDwz) {
  record_game();
  const std::string whole = vkreel({"dump", "--json", kTrace}).out;
  change(
      "mkdir .debug extra; objcopy --only-keep-debug game .debug/game.debug; strip game\n"
      "cp .debug/game.debug twin; dwz -m extra/common -M ../extra/common .debug/game.debug twin");
  EXPECT_TRUE(vkreel({"dump", "--json", kTrace}).out == whole);
  change("rm extra/common");
  EXPECT_FALSE(vkreel({"dump", "--json", kTrace}).out == whole);
}

TEST_F(DebugFiles, AreNeverAskedOfAServer) {
  ASSERT_NE(dlopen("libdebuginfod.so.1", RTLD_LAZY), nullptr) << "libdw could ask nobody";
  const Listener server;
  variables_["DEBUGINFOD_URLS"] = server.url();
  variables_["DEBUGINFOD_TIMEOUT"] = "1";
  change("strip game");
  const Result recorded =
      record({"sh", "-c", "echo $DEBUGINFOD_URLS; exec ./game pending-view"}, {"--check"});
  EXPECT_THAT(recorded, ExitsWith(1));
  EXPECT_THAT(recorded.out, testing::StartsWith(server.url() + "\n")) << "the program keeps it";
  EXPECT_THAT(recorded.out, HasSubstr("game+0x"));
  EXPECT_EQ(server.take_connections(), 0U);

  for (const auto& [command, status] :
       std::map<Words, int>{{{"check", "--sarif", "out.sarif"}, 1},
                            {{"dump", "--json"}, 0},
                            {{"export", "--perfetto", "out.pftrace"}, 0},
                            {{"info", "--json"}, 0},
                            {{"replay"}, 1},
                            {{"test", "--update", "--html", "out.html"}, 0},
                            {{"trim", "--finding", "1", "-o", "part.vkreel"}, 0},
                            {{"view", "--screenshot", "out.png"}, 0}}) {
    SCOPED_TRACE(command[0]);
    // libdebuginfod remembers a failure for a while.
    const Variables cache{{"DEBUGINFOD_CACHE_PATH", directory_ / ("cache of " + command[0])}};
    EXPECT_THAT(vkreel(command + Words{kTrace}, cache), ExitsWith(status));
    EXPECT_EQ(server.take_connections(), 0U);
  }
}

TEST_F(DebugFiles, ThatAreSlowToReadAreNoHungDriver) {
  record_game();
  const Result result =
      vkreel({"replay", kTrace, "--json", "--timeout", "4"},
             {{"LD_PRELOAD", VKREEL_BUILD_DIR "/lib/libslow_symbols.so"}, {"SLOW_SYMBOLS", "8"}});
  EXPECT_THAT(result.err, HasSubstr("the symbols were slow"));
  EXPECT_THAT(result, ExitsWith(1));
  EXPECT_EQ(result.json()["failure"], nullptr);
}

}  // namespace
}  // namespace vkreel::test
