// No command destroys what the user has, or reveals a local path.
#include <csignal>

#include "base/output_file.h"
#include "tests/harness/regression.h"

namespace vkreel::test {
namespace {

namespace fs = std::filesystem;

class Outputs : public Regression {
 protected:
  struct Writer {
    Words command;
    std::string file;
  };

  void SetUp() override {
    use_swiftshader();
    ASSERT_THAT(record({kScenario, "paints", "3"}, {"--screenshots", "1"}), ExitsWith(0));
    ASSERT_THAT(vkreel({"record", "-o", "sum.vkreel", "--", kCompute}), ExitsWith(0));
    update({}, kTrace);
    cases(0, {"--results", "results.json"}, {}, kTrace);
    fs::create_directory(directory_ / "disk");
  }

  // Every way to have a file written, each into the folder "disk".
  static std::vector<Writer> writers() {
    return {{{"check", kTrace, "--sarif", "disk/f"}, "disk/f"},
            {{"replay", kTrace, "--sarif", "disk/f"}, "disk/f"},
            {{"replay", kTrace, "--screenshots", "1", "--output", "disk"}, "disk/frame-000001.png"},
            {{"replay", "sum.vkreel", "--device-results", "disk"}, "disk/result-000001.bin"},
            {{"trim", kTrace, "--frames", "2", "-o", "disk/f"}, "disk/f"},
            {{"export", kTrace, "--perfetto", "disk/f"}, "disk/f"},
            {{"export", kTrace, "--screenshots", "disk"}, "disk/frame-000001.png"},
            {{"export", "sum.vkreel", "--shaders", "disk"}, "disk/shaders.json"},
            {{"test", kTrace, "--junit", "disk/f"}, "disk/f"},
            {{"test", kTrace, "--html", "disk/f"}, "disk/f"},
            {{"test", kTrace, "--sarif", "disk/f"}, "disk/f"},
            {{"test", kTrace, "--results", "disk/f"}, "disk/f"},
            {{"merge", "results.json", "--html", "disk/f"}, "disk/f"},
            {{"view", kTrace, "--screenshot", "disk/f"}, "disk/f"}};
  }

  void empty_disk() const {
    fs::remove_all(directory_ / "disk");
    fs::create_directory(directory_ / "disk");
  }
};

TEST_F(Outputs, ReplaceOnlyAFileOfTheirOwnKindAndKeepItsPermissions) {
  constexpr auto kPrivate = fs::perms::owner_read | fs::perms::owner_write | fs::perms::group_read;
  for (const auto& [command, file] : writers()) {
    SCOPED_TRACE(command[0] + " " + command[2]);
    Words others{"<!DOCTYPE html>\n<p>My notes</p>\n",
                 "\x7F"
                 "ELF",
                 "{\"shaders\": []}\n"};
    // Raw device results have no signature by which their kind could be recognised.
    others.resize(file.ends_with(".bin") ? 0 : others.size());
    if (command[0] != "trim") {
      others.push_back(read_file(directory_ / "sum.vkreel"));
    }
    for (const std::string& other : others) {
      write_file(directory_ / file, other);
      const Result result = vkreel(command);
      EXPECT_THAT(result, ExitsWith(2));
      EXPECT_THAT(result.err, HasSubstr("will not replace " + file));
      EXPECT_TRUE(read_file(directory_ / file) == other);
    }
    // The first run replaces an empty file, and the second its own.
    write_file(directory_ / file, "");
    fs::permissions(directory_ / file, kPrivate);
    for (int run = 0; run < 2; ++run) {
      EXPECT_THAT(vkreel(command), ExitsWith(0));
      EXPECT_GT(fs::file_size(directory_ / file), 0U);
      EXPECT_EQ(fs::status(directory_ / file).permissions(), kPrivate);
    }
    empty_disk();
  }
}

TEST_F(Outputs, LeaveTheOldFileAndNothingElseOnAFullDisk) {
  for (const auto& [command, file] : writers()) {
    SCOPED_TRACE(command[0] + " " + command[2]);
    ASSERT_THAT(vkreel(command), ExitsWith(0));
    const Variables before = snapshot("disk");
    const Result full = run(on_small_disk(0) + Words{kVkreel} + command);
    EXPECT_THAT(full, ExitsWith(2));
    EXPECT_THAT(full.err, testing::ContainsRegex("cannot write disk/[^./][^/]*: No space left"));
    EXPECT_TRUE(snapshot("disk") == before);
    empty_disk();
  }
}

TEST_F(Outputs, LeaveTheOldFileAndNothingElseAfterAKill) {
  write_file(directory_ / "disk/old", "old");
  const Variables before = snapshot("disk");
  const auto die_while_writing = [&](const char* name) {
    const OutputFile output(directory_ / name, FileKind::Raw);
    output.file().write_at(0, text_bytes("half"));
    raise(SIGKILL);
  };
  for (const char* name : {"disk/old", "disk/new"}) {
    EXPECT_EXIT(die_while_writing(name), testing::KilledBySignal(SIGKILL), "");
  }
  EXPECT_EQ(snapshot("disk"), before);
}

TEST_F(Outputs, AnUpdateKeepsABaselinesPermissionsAndSurvivesAFullDisk) {
  add("a", {kScenario, "computes", "1"});
  const Words in_disk{"--baselines", "disk"};
  update(in_disk);
  const std::string folder = directory_ / "disk/a.baseline";
  constexpr auto kPrivate = fs::perms::owner_read | fs::perms::owner_write;
  fs::permissions(folder, fs::perms::owner_all);
  fs::permissions(folder + "/memory.bin", kPrivate);
  add("a", {kScenario, "computes", "2"});
  const Variables before = snapshot("disk");
  const Words on_full_disk =
      on_small_disk(0) + Words{kVkreel, "test", "traces", "--update"} + in_disk;
  const Result no_room = run(on_full_disk);
  EXPECT_THAT(no_room, ExitsWith(2));
  EXPECT_THAT(no_room.out, HasSubstr("cannot write disk/a.baseline: No space left on device"));
  const Result no_scratch = run(on_full_disk, {{"TMPDIR", "disk"}});
  EXPECT_THAT(no_scratch, ExitsWith(2));
  EXPECT_THAT(no_scratch.out, HasSubstr("No space left on device; set TMPDIR"));
  EXPECT_EQ(snapshot("disk"), before);
  update(in_disk);
  EXPECT_EQ(fs::status(folder).permissions(), fs::perms::owner_all);
  EXPECT_EQ(fs::status(folder + "/memory.bin").permissions(), kPrivate);
}

using LocalPaths = Regression;

TEST_F(LocalPaths, AreInNoReport) {
  const std::string home = directory_ / "Doe, John Q";
  fs::create_directories(home + "/traces");
  fs::create_directories(home + "/work");
  const std::string trace = home + "/traces/bug.vkreel";
  ASSERT_THAT(vkreel({"record", "-o", trace, "--", kDestroy + "image", "pending"}), ExitsWith(0));
  write_file(home + "/traces/broken.vkreel", "no trace");
  update({"--case", "bug"}, home + "/traces");
  write_file(home + "/traces/broken.baseline", "");

  for (const std::string& folder : {home, home + "/work", std::string("/")}) {
    const auto in_folder = [&](const Words& words) {
      return run(Words{"env", "-C", folder, kVkreel} + words);
    };
    const std::string out = directory_ / "report.";
    in_folder({"check", trace, "--sarif", out + "check"});
    in_folder({"replay", trace, "--sarif", out + "replay"});
    in_folder({"test", home + "/traces", "--sarif", out + "sarif", "--results", out + "json",
               "--junit", out + "xml", "--html", out + "html"});
    for (const char* kind : {"check", "replay", "sarif", "json", "xml", "html"}) {
      const std::string report = read_file(out + kind);
      EXPECT_THAT(report, HasSubstr(folder == home ? "traces/bug.vkreel" : "bug.vkreel")) << kind;
      for (const std::string local : {VKREEL_SOURCE_DIR "/", "file:", "John", "Doe"}) {
        EXPECT_THAT(report, Not(HasSubstr(local))) << kind << " from " << folder;
      }
    }
    EXPECT_THAT(read_file(out + "check"),
                testing::ContainsRegex("\"uri\": \"([^/][^\"]*/)?image.cpp\""));
  }
}

TEST_F(LocalPaths, AreTakenOutOfNamesWhichOtherwiseStayAsTheyAre) {
  use_mock_driver();
  for (const auto& [name, shown] : Variables{{"tex:/home/ada/a.png", "tex:a.png"},
                                             {"file:///home/ada/a.png", "file://a.png"},
                                             {R"(Z:\home\ada\a.png)", "a.png"},
                                             {"/builds-of/ada/a.png", "a.png"},
                                             {"art/a.png", "art/a.png"},
                                             {"<b>1 / 2</b> /level/1", "<b>1 / 2</b> /level/1"},
                                             {"http://a/b/c.png", "http://a/b/c.png"}}) {
    ASSERT_THAT(record({kScenario, "awkward", name}), ExitsWith(0));
    vkreel({"check", kTrace, "--sarif", "r"});
    const Json result = Json::parse(read_file(directory_ / "r"))["runs"][0]["results"].at(0);
    EXPECT_EQ(result["properties"]["object"]["name"], shown);
    EXPECT_THAT(result.dump(), Not(HasSubstr("ada")));
  }
}

TEST_F(LocalPaths, CountFromTheRepositoryThatHoldsThem) {
  fs::create_directories(directory_ / "game/.git");
  fs::create_directories(directory_ / "game/build");
  fs::create_directories(directory_ / "game/captures");
  ASSERT_THAT(vkreel({"record", "-o", "game/captures/a.vkreel", "--", kCompute}), ExitsWith(0));
  run({"env", "-C", "game/build", kVkreel, "check", directory_ / "game/captures/a.vkreel",
       "--sarif", "r"});
  EXPECT_THAT(read_file(directory_ / "game/build/r"), HasSubstr("\"uri\": \"captures/a.vkreel\""));
}

}  // namespace
}  // namespace vkreel::test
