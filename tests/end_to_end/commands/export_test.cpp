#include "tests/harness/harness.h"

namespace vkreel::test {
namespace {

class Export : public EndToEnd {
 protected:
  // The events of each track, decoded with Perfetto's own protobuf definitions.
  std::map<std::string, std::vector<Json>> perfetto_events() const {
    EXPECT_THAT(vkreel({"export", kTrace, "--perfetto", "out.pftrace"}), ExitsWith(0));
    const Result read =
        run({VKREEL_PYTHON, VKREEL_SOURCE_DIR "/tests/read_perfetto.py", "out.pftrace"});
    EXPECT_THAT(read, ExitsWith(0));
    std::map<std::string, std::vector<Json>> tracks;
    for (const Json& event : read.json()) {
      tracks[event["track"]].push_back(event);
    }
    return tracks;
  }
};

TEST_F(Export, PerfettoGetsTheFramesCallsLifetimesAndFindings) {
  start_display();
  ASSERT_THAT(record({kBreakout}), ExitsWith(0));
  auto tracks = perfetto_events();
  EXPECT_EQ(tracks["/sample-breakout/Frames"].size(), 270U);
  const Json finding = findings().at(0);
  const Json mark = tracks["/sample-breakout/Findings"].at(0);
  EXPECT_EQ(mark["call"], finding["call"]);
  EXPECT_THAT(mark["explanation"].get<std::string>(), HasSubstr("\n  destroyed  vkDestroyBuffer"));

  const auto find = [&](const std::string& track, const char* key, const Json& value) {
    const auto found = std::ranges::find(
        tracks[track], value, [&](const Json& event) { return event.value(key, Json()); });
    return found != tracks[track].end() ? *found : Json::object();
  };
  EXPECT_EQ(find("/sample-breakout/Objects/VkBuffer/Alive", "id", finding["object"]["id"])["end"],
            mark["time"]);
  EXPECT_EQ(find("/thread", "call", finding["call"])["event"], "vkDestroyBuffer");
  Json submit = find("/thread", "call", finding["steps"][2]["call"]);
  Json pending = find("/sample-breakout/VkQueue #5/Pending", "flows", submit["flows"]);
  EXPECT_LT(pending["time"], mark["time"]);
  EXPECT_GT(pending["end"], mark["time"]);
  EXPECT_GT(tracks["/sample-breakout/Device memory"].at(0)["count"], 0);
}

TEST_F(Export, PerfettoTakesOddNamesAndAKilledProgram) {
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "awkward", "\xFF<b>"}), ExitsWith(0));
  EXPECT_THAT(perfetto_events()["/scenario/Findings"].at(0)["object"].get<std::string>(),
              HasSubstr("\\xff<b>"));
  variables_["VK_ICD_FILENAMES"] = VKREEL_LAVAPIPE;
  ASSERT_THAT(record({kScenario, "dies", "kill"}), ExitsWith(137));
  EXPECT_THAT(Json(perfetto_events()["/thread"]).dump(), HasSubstr("never returned"));
  EXPECT_THAT(vkreel({"export", kTrace, "--perfetto", kTrace}).err, HasSubstr("would overwrite"));
}

TEST_F(Export, EachShaderIsSavedOnceWhereverItWasGiven) {
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "hands_over_shaders"}), ExitsWith(0));
  const Result result = vkreel({"export", kTrace, "--shaders", "a/b"});
  EXPECT_THAT(result.err, HasSubstr("left out 1 shader whose code is not SPIR-V"));
  const Words files = lines_of(result.out);
  ASSERT_THAT(files, ElementsAre(testing::EndsWith(".comp.spv")));
  const std::string source = VKREEL_SOURCE_DIR "/tests/scenarios/shaders/triple.comp";
  ASSERT_THAT(run({"glslangValidator", "-V", "-o", "source.spv", source}), ExitsWith(0));
  EXPECT_EQ(read_file(directory_ / files[0]), read_file(directory_ / "source.spv"));
  const Json shader = Json::parse(read_file(directory_ / "a/b/shaders.json"))["shaders"].at(0);
  Words names;
  for (const Json& use : shader["uses"]) {
    names.push_back(use["name"].dump());
  }
  EXPECT_THAT(names, ElementsAre("\"module\"", "\"pipeline\"", "\"object\""));
}

}  // namespace
}  // namespace vkreel::test
