// Suite files, shards, CTest and the reports.
#include "tests/harness/regression.h"

namespace vkreel::test {
namespace {

using SuiteFile = Regression;
using Shards = Regression;
using Reports = Regression;

TEST_F(SuiteFile, IsUtf8WithAnyLineEndsAndItsPathsAreTakenAsWritten) {
  add("café du jeu/été 1", {kScenario, "paints", "4"});
  add("bug", {kDestroy + "image", "pending"});
  write_file(directory_ / "traces/déjà vu.toml", "[[suppress]]\nname = 'shadow*'\n");
  write_file(directory_ / "clean", R"(baselines = "../références"
[defaults]
gpu = "llvmpipe"
[[case]]
trace = 'café du jeu\été 1.vkreel'
frames = [2, "last"]
tolerance = 1.5
[[case]]
name = "the bug"
trace = "bug.vkreel"
suppressions = "déjà vu.toml"
)");
  const std::string suite = "traces/ma suite é.toml";
  std::filesystem::copy(directory_ / "clean", directory_ / suite);
  update({}, suite);
  EXPECT_TRUE(std::filesystem::exists(directory_ /
                                      "références/café du jeu/été 1.baseline/frame-000004.png"));
  for (const std::string save : {"cat", "sed '1s/^/\\xEF\\xBB\\xBF/'", "sed 's/$/\\r/'"}) {
    ASSERT_THAT(run({"sh", "-c", "(" + save + ") < clean > \"$0\"", suite}), ExitsWith(0));
    const Json outcomes = cases(0, {}, {}, suite);
    ASSERT_EQ(outcomes.size(), 2U) << save;
    EXPECT_EQ(outcomes[0]["name"], "café du jeu/été 1");
    EXPECT_EQ(outcomes[0]["frames"].size(), 2U);
    EXPECT_EQ(outcomes[0]["tolerance"], 1.5);
    EXPECT_EQ(outcomes[1]["suppressed"], 1);
  }
  EXPECT_THAT(problems(cases(2, {"--gpu", "Voodoo"}, {}, suite).at(0)), HasSubstr("llvmpipe"));
  for (const auto& [save, error] :
       Variables{{"iconv -f UTF-8 -t UTF-16", ":1: this is not UTF-8 text"},
                 {"iconv -f UTF-8 -t UTF-16BE", ":1: this is not UTF-8 text"},
                 {"sed 's/été/e\u0301te\u0301/'",
                  ":5: there is no trace at traces/café du jeu/e\u0301te\u0301 1.vkreel"}}) {
    ASSERT_THAT(run({"sh", "-c", save + " < clean > \"$0\"", suite}), ExitsWith(0));
    const Result result = vkreel({"test", suite});
    EXPECT_THAT(result, ExitsWith(2));
    EXPECT_THAT(result.err, HasSubstr(suite + error));
  }
}

TEST_F(SuiteFile, MistakesGetALineNumber) {
  write_file(directory_ / "a.vkreel", "");
  const Variables mistakes{{"tolerence = 1", "did you mean 'tolerance'?"},
                           {"tolerance = '1'", "without quotes"},
                           {"tolerance = nan", "takes a number"},
                           {"time_limit = 0", "above 0"},
                           {"frames = '5-2'", "ends before it starts"},
                           {"frames = [1, 0]", "no frame 0"},
                           {"memory = 'same_gpu'", "did you mean 'same-gpu'?"},
                           {"suppressions = 'absent.toml'", "cannot open absent.toml"},
                           {"name = '../up'", "start with a dot"},
                           {"gpu = llvmpipe", "parsing"},
                           {"baselines = 'b'", "before the first"},
                           {"name = 'caf\xE9'", "save the file as UTF-8"},
                           {"[[case]]", "needs a trace"},
                           {"[[case]]\ntrace = 'a.vkreel'", "line 1 has a case named 'a' too"},
                           {"[[cases]]", "did you mean 'case'?"}};
  for (const auto& [line, cause] : mistakes) {
    write_file(directory_ / "s.toml", "[[case]]\ntrace = 'a.vkreel'\n" + line + "\n");
    const Result result = vkreel({"test", "s.toml"});
    EXPECT_THAT(result, ExitsWith(2));
    EXPECT_THAT(result.err, testing::AllOf(HasSubstr("s.toml:3: "), HasSubstr(cause)));
  }
  for (const std::string trace : {"'b.vkreel'", "'b*'", "'**.vkreel'", R"("traces\new.vkreel")"}) {
    write_file(directory_ / "s.toml", "\n[[case]]\ntrace = " + trace);
    EXPECT_THAT(vkreel({"test", "s.toml"}).err, HasSubstr("s.toml:3: "));
  }
}

TEST_F(SuiteFile, NamesTracesOutsideItsFolderFromTheFolderThatItGives) {
  std::filesystem::create_directories(directory_ / "ci");
  for (const std::string folder : {"captures/a", "captures/b"}) {
    std::filesystem::create_directories(directory_ / folder);
    write_file(directory_ / (folder + "/x.VKREEL"), "");
  }
  for (const auto& [trace, names] : Variables{{"../captures", "a/x\nb/x\n"},
                                              {"../captures/*/x.*", "a/x\nb/x\n"},
                                              {"../captures/a/x.VKREEL", "x\n"}}) {
    write_file(directory_ / "ci/s.toml", "[[case]]\ntrace = '" + trace + "'");
    EXPECT_EQ(vkreel({"test", "ci/s.toml", "--list"}).out, names) << trace;
  }
}

TEST_F(Shards, HoldEachCaseOnceAndAreBalancedBySize) {
  std::filesystem::create_directory(directory_ / "traces");
  for (const int size : {90, 50, 40, 30, 21, 20, 19}) {
    write_file(directory_ / ("traces/" + std::to_string(size) + ".vkreel"), std::string(size, 'x'));
  }
  std::multiset<std::string> names;
  for (const char* shard : {"1/3", "2/3", "3/3"}) {
    int bytes = 0;
    for (const Json& each : cases(0, {"--list", "--shard", shard})) {
      names.insert(each["name"]);
      bytes += each["bytes"].get<int>();
    }
    EXPECT_EQ(bytes, 90) << shard;
  }
  EXPECT_THAT(names, ElementsAre("19", "20", "21", "30", "40", "50", "90"));
  for (const char* shard : {"0/3", "4/3", "1", "1/", "/2", "1/2x", "-1/2", ""}) {
    EXPECT_THAT(vkreel({"test", "traces", "--shard", shard}), ExitsWith(2)) << shard;
  }
}

TEST_F(Shards, MergeIntoOneReportThatFailsIfOneIsMissing) {
  add("a", {kScenario, "paints", "2"});
  add("b", {kDestroy + "image", "pending"});
  update();
  const auto run_shards = [&] {
    for (const std::string index : {"1", "2", "3"}) {
      vkreel(
          {"test", "traces", "--shard", index + "/3", "--results", "parts/" + index + "/r.json"});
    }
  };
  run_shards();
  EXPECT_THAT(vkreel({"merge", "parts"}).out, HasSubstr("traces: 2 passed, 0 failed"));
  for (const Words& files : {Words{"parts/1", "parts/3"}, Words{"parts/1", "parts/2"},
                             Words{"parts/1", "parts/3", "absent.json"}}) {
    const Result result = vkreel(Words{"merge", "--json", "--junit", "r.xml"} + files);
    EXPECT_THAT(result, ExitsWith(1));
    EXPECT_THAT(result.err, testing::ContainsRegex("shard [23]/3 are missing"));
    EXPECT_EQ(result.json()["passed"], false);
    EXPECT_THAT(read_file(directory_ / "r.xml"), HasSubstr("<error type=\"missing-shard\""));
  }
  EXPECT_THAT(vkreel({"merge", "parts", "parts/1"}).err, HasSubstr("both of shard 1"));

  std::filesystem::copy(directory_ / "parts/2/r.json", directory_ / "stale.json");
  add("a", {kScenario, "paints", "2", "1", "9", "99"});
  std::filesystem::resize_file(directory_ / "traces/b.vkreel",
                               read_file(directory_ / "traces/b.vkreel").size() + 1);
  run_shards();
  EXPECT_THAT(vkreel({"merge", "parts/1", "stale.json", "parts/3"}).err,
              HasSubstr("not of one run"));
  EXPECT_THAT(vkreel({"merge", "parts", "--html", "r.html", "--sarif", "r.sarif"}), ExitsWith(1));
  EXPECT_EQ(occurrences(read_file(directory_ / "r.html"), "data:image/png"), 6U);
  EXPECT_EQ(Json::parse(read_file(directory_ / "r.sarif"))["runs"][0]["results"].at(0)["ruleId"],
            "test-picture");
}

TEST_F(Shards, AnEditedOrCutFileIsNamedWithItsMistake) {
  add("a", {kDestroy + "image", "pending"});
  update();
  ASSERT_THAT(vkreel({"test", "traces", "--results", "r.json"}), ExitsWith(0));
  const std::string whole = read_file(directory_ / "r.json");
  EXPECT_EQ(vkreel({"merge", "r.json", "--json"}).out, whole);
  const auto edited = [&](const char* pointer, const Json& value) {
    Json results = Json::parse(whole);
    results[Json::json_pointer(pointer)] = value;
    return results.dump();
  };
  for (const auto& [text, error] :
       Variables{{"", "it is empty"},
                 {whole.substr(0, whole.size() / 2), "parse error at line"},
                 {std::string("{\0}\0", 4), "save the file as UTF-8"},
                 {edited("/version", 3), "newer than this vkreel"},
                 {edited("/shard", -1), "/shard has the wrong type"},
                 {edited("/cases/0/status", "fine"), "/cases/0/status cannot be \"fine\""},
                 {edited("/cases/0/status", "failed"), "status does not fit its problems"},
                 {edited("/cases/0/findings/0/steps", 1),
                  "/cases/0/findings/0/steps has the wrong type"}}) {
    write_file(directory_ / "r.json", text);
    const Result result = vkreel({"merge", "r.json"});
    EXPECT_THAT(result, ExitsWith(2));
    EXPECT_THAT(result.err, testing::AllOf(HasSubstr("r.json"), HasSubstr(error)));
  }
}

TEST_F(Shards, CTestGetsATestForEachTraceFromTheInstalledFunction) {
  ASSERT_THAT(run({VKREEL_CMAKE, "--install", VKREEL_BUILD_DIR, "--prefix", "the prefix"}),
              ExitsWith(0));
  write_file(directory_ / "CMakeLists.txt", R"(cmake_minimum_required(VERSION 3.19)
project(game NONE)
enable_testing()
find_package(vkreel 0.1 REQUIRED)
vkreel_add_tests(traces PREFIX replay/ OPTIONS --baselines known PROPERTIES TIMEOUT 200)
)");
  ASSERT_THAT(
      run({VKREEL_CMAKE, "-B", "build", "-DCMAKE_PREFIX_PATH=" + directory_ / "the prefix"}),
      ExitsWith(0));
  const auto ctest = [&] { return run({VKREEL_CTEST, "--test-dir", "build"}).out; };
  EXPECT_THAT(ctest(), HasSubstr("replay/SUITE_CANNOT_BE_READ (Failed)"));
  add("odd [é] $name;*", {kCompute});
  update({"--baselines", "known"});
  add("new", {kCompute});
  EXPECT_THAT(ctest(), testing::AllOf(HasSubstr("1 tests failed out of 2"),
                                      HasSubstr("replay/new (Failed)")));
}

TEST_F(Reports, KeepTextFromATraceAsTextEvenInABrowser) {
  const std::string name =
      "<script>document.title='ran'</script><img src=x>]]>&\"\033\xFF\xEF\xBF\xBF";
  add("<b>&", {kCompute});
  add("game", {kScenario, "paints", "1"});
  update();
  ASSERT_THAT(vkreel({"record", "-o", "traces/<b>&.vkreel", "--", kScenario, "awkward", name},
                     {{"VK_ICD_FILENAMES", VKREEL_BUILD_DIR "/tests/mock_driver.json"}}),
              ExitsWith(0));
  add("game", {kScenario, "paints", "1", "1", "4", "99"});
  const Result result = vkreel({"test", "traces", "--junit", "out/r.xml", "--html", "out/r.html",
                                "--sarif", "out/r.sarif", "--results", "out/r.json"});
  EXPECT_THAT(result, ExitsWith(1));
  EXPECT_EQ(result.out.find_first_of("\033\xFF"), std::string::npos);

  const Result junit = run({VKREEL_PYTHON, "-c",
                            "import xml.etree.ElementTree as x\nroot = "
                            "x.parse('out/r.xml').getroot()\nprint(root.get('failures'))\n"
                            "for case in root.iter('testcase'): print(case.get('name'), "
                            "case.find('failure').get('message'))"});
  EXPECT_THAT(junit.out, testing::StartsWith("2\n<b>& new error: VkBuffer \"<script>document"));

  const Json sarif = Json::parse(read_file(directory_ / "out/r.sarif"))["runs"][0];
  const Json finding =
      Json::parse(read_file(directory_ / "out/r.json"))["cases"][0]["findings"].at(0);
  EXPECT_EQ(sarif["results"].at(0)["baselineState"], "new");
  EXPECT_EQ(sarif["results"].at(0)["partialFingerprints"]["vkreel/v1"], finding["fingerprint"]);

  // The page's Content-Security-Policy would block scripts, so it is removed. The test's script
  // then reports on the page.
  std::string page = read_file(directory_ / "out/r.html");
  page.replace(page.find("Content-Security-Policy"), 1, "X");
  write_file(directory_ / "probe.html",
             page + R"(<script>onload = () => { document.body.textContent =
      [document.title, document.scripts.length, [...document.images].map(each => each.naturalWidth).join(' '),
       document.querySelector('pre').textContent.startsWith('error: VkBuffer "<' + 'script>doc')].join('|') }</script>)");
  const Result browser =
      run({kWithoutNetwork, "chromium", "--headless", "--no-sandbox", "--disable-gpu", "--dump-dom",
           "file://" + directory_ / "probe.html"});
  EXPECT_THAT(browser.out, HasSubstr("traces: 0 passed, 2 failed|1|64 48 64 48 64 48|true"))
      << browser.err;
}

TEST_F(Reports, GoThroughLinksAndPipesAndLeaveThemInPlace) {
  add("a", {kCompute});
  const Result result =
      run({"bash", "-c", R"(set -e; mkfifo pipe; ln -s real link; timeout 100 cat pipe > piped &
      "$0" test traces --update --junit pipe --html link --results /dev/fd/3 3>&1 | cat; wait
      test -p pipe -a -L link)",
           kVkreel});
  EXPECT_THAT(result, ExitsWith(0));
  EXPECT_THAT(result.out, HasSubstr("vkreel results"));
  EXPECT_THAT(read_file(directory_ / "piped"), HasSubstr("</testsuites>"));
  EXPECT_THAT(read_file(directory_ / "real"), HasSubstr("</html>"));
}

TEST_F(Reports, NeverReplaceAnInputOrEachOther) {
  add("a", {kCompute});
  const Variables before = snapshot();
  for (const Words& options : {Words{"--html", "traces/a.vkreel"}, Words{"--junit", "traces"},
                               Words{"--html", "r", "--junit", "./r"}}) {
    EXPECT_THAT(vkreel(Words{"test", "traces", "--update"} + options), ExitsWith(2));
  }
  EXPECT_EQ(snapshot(), before);
}

}  // namespace
}  // namespace vkreel::test
