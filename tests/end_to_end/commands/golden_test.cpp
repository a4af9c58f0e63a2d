// Files that a released vkreel wrote. Every later release must read them, and in the same way.
#include "base/hash.h"
#include "tests/harness/harness.h"
#include "trace_format/container/block.h"

namespace vkreel::test {
namespace {

// A later release may add keys.
void expect_within(const Json& expected, const Json& actual, const std::string& place) {
  if (expected.is_object() && actual.is_object()) {
    for (const auto& [key, value] : expected.items()) {
      expect_within(value, actual.value(key, Json("(absent)")), place + "." + key);
    }
  } else if (expected.is_array() && actual.is_array() && expected.size() == actual.size()) {
    for (size_t i = 0; i < expected.size(); ++i) {
      expect_within(expected[i], actual[i], place + "." + std::to_string(i));
    }
  } else {
    EXPECT_EQ(actual, expected) << place;
  }
}

class Golden : public EndToEnd, public testing::WithParamInterface<uint32_t> {
 protected:
  void SetUp() override {
    std::filesystem::copy(VKREEL_SOURCE_DIR "/tests/golden/" + std::to_string(GetParam()),
                          directory_.path(), std::filesystem::copy_options::recursive);
    // The file is stored compressed, because its spool is mostly zeros.
    ASSERT_THAT(run({"gunzip", "abandoned.vkreel.gz"}), ExitsWith(0));
  }

  // The hash covers each call, its arguments and the data that came with it.
  std::string hash_of_calls(const std::string& trace) const {
    uint64_t hash = 0;
    const bool is_long = info(trace)["unpacked_bytes"] > 1 << 20;
    for (Json& call : dump({"--all-data", "--command", is_long ? "vkQueue*" : "*"}, trace)) {
      if (call["arguments"].contains("pAllocator") && call["arguments"]["pAllocator"].is_object()) {
        call["arguments"]["pAllocator"] = call["arguments"]["pAllocator"]["id"];
      }
      Json kept{call["frame"],     call["thread"],   call["command"],     call["result"],
                call["arguments"], call["begin_ns"], call["stack"].size()};
      for (const char* key : {"host_writes", "restored"}) {
        for (Json& data : call[key]) {
          kept.push_back({data["offset"], data["hex"]});
        }
      }
      hash = hash_of(text_bytes(kept.dump()), hash);
    }
    return std::to_string(hash);
  }
};

TEST_P(Golden, TracesOpenWhole) {
  const Json expected = Json::parse(read_file(directory_ / "expected.json"));
  ASSERT_EQ(expected.size(), traces().size());
  for (const std::string& trace : traces()) {
    const Json replay = vkreel({"replay", "--json", "--fail-on", "never", trace}).json();
    expect_within(expected.at(trace),
                  {{"info", info(trace)},
                   {"findings", findings(trace)},
                   {"calls_xxh3", hash_of_calls(trace)},
                   {"replay", replay}},
                  trace);
  }
}

TEST_P(Golden, ItsSuitePassesAgainstItsBaselines) {
  const Result result = vkreel({"test", "suite.toml", "--json"});
  EXPECT_THAT(result, ExitsWith(0));
  const Json cases = result.json()["cases"];
  ASSERT_EQ(cases.size(), 5U);
  EXPECT_EQ(cases[0]["frames"].size(), 4U);
  EXPECT_EQ(cases[0]["suppressed"], 1);
  EXPECT_EQ(cases[0]["findings"].at(0)["state"], "known");
}

TEST_P(Golden, ItsTracesCanBeTrimmed) {
  ASSERT_THAT(vkreel({"trim", "game.vkreel", "--frames", "90-91", "-o", kTrace}), ExitsWith(0));
  EXPECT_EQ(replay({"--fail-on", "never"})["findings"].size(), 2U);
}

TEST_P(Golden, AnUpdateMigratesItsBaselines) {
  ASSERT_THAT(vkreel({"test", "suite.toml", "--update"}), ExitsWith(0));
  EXPECT_THAT(vkreel({"test", "suite.toml"}), ExitsWith(0));
  EXPECT_EQ(
      Json::parse(read_file(directory_ / "baselines/stored.baseline/baseline.json"))["version"], 2);
}

// A new format version fails here until its golden files are added.
INSTANTIATE_TEST_SUITE_P(Version, Golden, testing::Range(1U, trace::kFormatVersion + 1),
                         testing::PrintToStringParamName());

// Traces with two swapchains and with query results, and a baseline of each version for them.
class GoldenBaselines : public EndToEnd {
 protected:
  Json cases_against(int version) const {
    const std::string folder = VKREEL_SOURCE_DIR "/tests/golden/baselines/";
    const Result result = vkreel({"test", folder + "traces", "--tolerance", "2", "--json",
                                  "--baselines", folder + std::to_string(version)});
    EXPECT_THAT(result, ExitsWith(0));
    return result.json()["cases"];
  }
};

TEST_F(GoldenBaselines, Version1JudgesWhatItHoldsAndSaysWhatItLacks) {
  const Json cases = cases_against(1);
  EXPECT_THAT(cases.at(0)["notes"].dump(), HasSubstr("holds no query results"));
  EXPECT_EQ(cases.at(1)["frames"].size(), 5U);
  EXPECT_THAT(cases.at(1)["notes"].dump(), testing::AllOf(HasSubstr("only 5 of the 9 frames"),
                                                          HasSubstr("only the first swapchain")));
}

TEST_F(GoldenBaselines, Version2JudgesEveryFrameSwapchainAndQuery) {
  const Json cases = cases_against(2);
  EXPECT_EQ(cases.at(0)["queries"], 1);
  EXPECT_EQ(cases.at(1)["frames"].size(), 10U);
  EXPECT_EQ(cases.at(1)["thumbnail_frames"], 9);
}

}  // namespace
}  // namespace vkreel::test
