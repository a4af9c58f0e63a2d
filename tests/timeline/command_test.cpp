// `vkreel view`, as a process on an X server.
#include <QImage>
#include <fstream>

#include "tests/timeline/fixture.h"

namespace vkreel::test {
namespace {

class ViewCommand : public Timeline {
 protected:
  QImage screenshot(const Words& options = {}, const Variables& extra = {}) const {
    const Result result = vkreel(Words{"view", "--screenshot", "shot.png"} + options, extra);
    EXPECT_THAT(result, ExitsWith(0));
    EXPECT_EQ(result.out + result.err, "");
    return QImage((directory_ / "shot.png").c_str());
  }

  static int count_of(const QImage& picture, QRgb colour) {
    int count = 0;
    for (int y = 0; y < picture.height(); ++y) {
      for (int x = 0; x < picture.width(); ++x) {
        count += picture.pixel(x, y) == colour ? 1 : 0;
      }
    }
    return count;
  }
};

TEST_F(ViewCommand, DrawsTheWindowAtTheScreensSize) {
  start_display("1366x768");
  ASSERT_THAT(record({kBreakout}), ExitsWith(0));
  const Theme& light = current_theme();
  const QImage first = screenshot({kTrace});
  EXPECT_EQ(first.size(), QSize(1366, 768));
  EXPECT_GT(count_of(first, light.pending), 2000);
  EXPECT_GT(count_of(first, light.error), 2 * count_of(first, light.warning));
  EXPECT_EQ(screenshot({kTrace}), first);

  const QImage second = screenshot({kTrace, "--finding", "2"});
  EXPECT_GT(count_of(second, light.warning), count_of(second, light.error));
  EXPECT_LT(screenshot({kTrace, "--theme", "dark"}).pixelColor(700, 5).lightness(), 60);
  EXPECT_EQ(screenshot({kTrace, "--size", "1200x700"}, {{"QT_SCALE_FACTOR", "2"}}).size(),
            QSize(2400, 1400));
  EXPECT_FALSE(std::filesystem::exists(directory_ / ".config/vkreel"));

  std::ofstream(directory_ / "known.toml") << "[[suppress]]\nseverity = 'error'\n";
  EXPECT_EQ(count_of(screenshot({kTrace, "--suppress", "known.toml"}), light.error), 0);
}

TEST_F(ViewCommand, OpensRealProgramsTraces) {
  start_display("1920x1080");
  for (const auto& [workload, has_leaks] :
       {std::pair("ddnet-menu", false), {"zink-glxgears", true}}) {
    ASSERT_THAT(record({VKREEL_SOURCE_DIR "/tests/run-workload", workload}), ExitsWith(0));
    const QImage picture = screenshot({kTrace});
    EXPECT_EQ(picture.size(), QSize(1920, 1080));
    EXPECT_GT(count_of(picture, current_theme().dense_objects), 1000);
    EXPECT_EQ(count_of(picture, current_theme().error) > 0, has_leaks);
  }
}

TEST_F(ViewCommand, NeedsNoDisplayForAScreenshot) {
  record_on_mock({kDestroy + "image", "pending"});
  EXPECT_GT(count_of(screenshot({kTrace}), current_theme().error), 100);
  EXPECT_EQ(screenshot({}, {{"DISPLAY", ":4999"}}).size(), QSize(1600, 900));
}

TEST_F(ViewCommand, NamesWhatIsWrongAndWritesNothing) {
  record_on_mock({kDestroy + "image", "pending"});
  const std::string trace = read_file(directory_ / kTrace);
  const Words shot{"--screenshot", "shot.png"};
  for (const auto& [options, message] : std::vector<std::pair<Words, std::string>>{
           {{kTrace}, "cannot open a window"},
           {{"missing.vkreel"}, "missing.vkreel"},
           {shot + Words{kTrace, "--finding", "2"}, "there is no finding 2; the trace has 1"},
           {shot + Words{kTrace, "--finding", "0"}, "--finding"},
           {shot + Words{"--finding", "1"}, "FILE"},
           {shot + Words{kTrace, "--size", "huge"}, "like 1366x768"},
           {shot + Words{kTrace, "--suppress", "missing.toml"}, "missing.toml"},
           {{kTrace, "--screenshot", kTrace}, "would overwrite"},
           {{kTrace, "--screenshot", "no/such/shot.png"}, "no/such"}}) {
    const Result result = vkreel(Words{"view"} + options);
    EXPECT_THAT(result, ExitsWith(2));
    EXPECT_THAT(result.err, AllOf(testing::StartsWith("vkreel: error: "), HasSubstr(message)));
  }
  EXPECT_FALSE(std::filesystem::exists(directory_ / "shot.png"));
  EXPECT_EQ(read_file(directory_ / kTrace), trace);
}

TEST_F(ViewCommand, LeavesTheCommandLineFreeOfQt) {
  EXPECT_THAT(run({"ldd", kVkreel}).out, AllOf(HasSubstr("libc.so"), Not(HasSubstr("Qt"))));
  std::filesystem::copy_file(kVkreel, directory_ / "vkreel");
  const Result result = run({"./vkreel", "view"});
  EXPECT_THAT(result, ExitsWith(2));
  EXPECT_THAT(result.err, HasSubstr("install Qt 6"));

  const Result configured = run({VKREEL_CMAKE, "-S", VKREEL_SOURCE_DIR, "-B", "plain", "-G",
                                 "Ninja", "-DCMAKE_DISABLE_FIND_PACKAGE_Qt6=ON",
                                 std::string("-DVKREEL_VENV=") + VKREEL_BUILD_DIR "/venv"});
  EXPECT_THAT(configured, ExitsWith(0));
  EXPECT_THAT(configured.err, HasSubstr("Qt 6 was not found"));
  EXPECT_THAT(read_file(directory_ / "plain/build.ninja"),
              AllOf(HasSubstr("build bin/vkreel:"), Not(HasSubstr("libQt6"))));
}

}  // namespace
}  // namespace vkreel::test
