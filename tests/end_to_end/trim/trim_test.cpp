// Each trim is compared with the trace that it was made from.
#include <random>

#include "self_test/framing.h"
#include "tests/harness/harness.h"

namespace vkreel::test {
namespace {

const std::string kPart = "part.vkreel";
const std::string kBin = VKREEL_BUILD_DIR "/bin/";

std::string span(uint64_t first, uint64_t last) {
  return std::to_string(first) + "-" + std::to_string(last);
}

// Returns the parts of a finding that stay the same when a trim renumbers its calls.
Json essence_of(const Json& finding) {
  Json essence;
  for (const char* key : {"kind", "severity", "vuid", "frame", "object"}) {
    essence[key] = finding.at(key);
  }
  return essence;
}

class Trim : public EndToEnd {
 protected:
  struct Replay {
    Json report;
    std::set<std::string> errors;
    Variables pictures;
  };

  Json trim(const Words& options, const std::string& from = kTrace, const std::string& to = kPart) {
    const Result result = vkreel(Words{"trim", from, "-o", to, "--json"} + options);
    EXPECT_THAT(result, ExitsWith(0));
    trim_errors_.merge(validation_errors(result));
    const Json summary = Json::parse(result.out, nullptr, false);
    EXPECT_THAT(summary.is_object() ? summary["warnings"] : Json::array(), IsEmpty());
    return summary;
  }

  Replay show(const std::string& trace, const Variables& gpu, const std::string& frames = "") {
    std::filesystem::remove_all(directory_ / "shots");
    std::filesystem::create_directory(directory_ / "shots");
    const Result result = vkreel(
        Words{"replay", trace, "--json", "--fail-on=never", "--timeout=30", "--output=shots"} +
            (frames.empty() ? Words{} : Words{"--screenshots", frames}),
        gpu);
    Replay replay{result.json(), validation_errors(result), {}};
    for (const auto& file : std::filesystem::directory_iterator(directory_ / "shots")) {
      replay.pictures[file.path().filename()] = read_file(file.path());
    }
    return replay;
  }

  static void expect_part_of(const Replay& part, const Replay& whole) {
    EXPECT_EQ(whole.report["failure"], nullptr);
    EXPECT_EQ(part.report["failure"], nullptr);
    EXPECT_THAT(part.errors, testing::IsSubsetOf(whole.errors));
    EXPECT_LE(part.report["findings"].size(), whole.report["findings"].size());
    EXPECT_LE(part.report["device_writes"]["different"],
              whole.report["device_writes"]["different"]);
    for (const auto& [what, count] : part.report["substitutions"].items()) {
      EXPECT_TRUE(whole.report["substitutions"].contains(what)) << what;
    }
  }

  static int results_compared(const Replay& replay) {
    const Json& results = replay.report["device_writes"];
    return results.value("equal", 0) + results.value("different", 0);
  }

  // Trims the program from each of its submits to its end. Returns how many device results were
  // found equal.
  int trim_at_every_submit(const Words& program, const Variables& gpu,
                           const Variables& other = {}) {
    SCOPED_TRACE(program.back());
    const Variables before = variables_;
    variables_ = gpu;
    variables_.insert(before.begin(), before.end());
    EXPECT_THAT(record(program), ExitsWith(0));
    self_test::add_frames(directory_ / kTrace, directory_ / "framed.vkreel");
    const Replay whole = show("framed.vkreel", gpu);
    const Replay elsewhere = !other.empty() ? show("framed.vkreel", other) : Replay();
    const uint64_t frames = whole.report["frames"];
    EXPECT_GE(frames, 2U) << "there is nowhere to trim";
    int equal = 0;
    for (uint64_t first = 2; first <= frames; ++first) {
      SCOPED_TRACE(first);
      trim({"--frames", span(first, frames)}, "framed.vkreel");
      const Replay part = show(kPart, gpu);
      expect_part_of(part, whole);
      equal += part.report["device_writes"].value("equal", 0);
      if (first == frames / 2 + 1 && first < frames) {
        trim({"--frames", span(first + 1, frames)}, kPart, "again.vkreel");
        expect_part_of(show("again.vkreel", gpu), whole);
      }
      if (!other.empty() && first + 2 > frames) {
        const Replay moved = show(kPart, other);
        expect_part_of(moved, elsewhere);
        EXPECT_EQ(results_compared(moved), results_compared(part));
      }
    }
    EXPECT_THAT(std::exchange(trim_errors_, {}), testing::IsSubsetOf(whole.errors));
    variables_ = before;
    return equal;
  }

  // Returns how many findings there were.
  size_t trim_to_each_finding(const Words& options = {}) {
    const Json all = findings();
    for (size_t i = 0; i < all.size(); ++i) {
      trim(Words{"--finding", std::to_string(i + 1)} + options);
      const Result result = vkreel({"replay", "--json", "--fail-on=never", "--timeout=30", kPart});
      EXPECT_THAT(result, ExitsWith(0));
      const Json kept = result.json()["findings"];
      EXPECT_EQ(kept.size(), 1U) << kept.dump(2);
      EXPECT_EQ(essence_of(kept.at(0)), essence_of(all[i]));
      EXPECT_EQ(kept[0]["steps"].at(0)["stack"].empty(), all[i]["steps"].at(0)["stack"].empty());
    }
    return all.size();
  }

  void record_breakout(const Words& options = {}, const Words& arguments = {}) {
    start_display();
    ASSERT_THAT(record(Words{kBreakout} + arguments, options), ExitsWith(0));
  }

  std::set<std::string> trim_errors_;
};

TEST_F(Trim, RandomRangesOfAGameGiveTheSamePixels) {
  ASSERT_NO_FATAL_FAILURE(record_breakout());
  const uint64_t frames = info()["frames"];
  std::mt19937 random(9);  // NOLINT(*-msc*)
  // The second range has the game's bug in its first frame.
  const uint64_t faulty = findings().at(0)["frame"];
  std::vector<std::pair<uint64_t, uint64_t>> ranges{{1, 2}, {faulty, faulty + 1}, {frames, frames}};
  while (ranges.size() < 8) {
    const uint64_t first = 1 + random() % frames;
    ranges.emplace_back(first, std::min<uint64_t>(frames, first + random() % 12));
  }
  std::string wanted = "1";
  for (const auto& [first, last] : ranges) {
    wanted += "," + span(first, last);
  }
  const Replay whole = show(kTrace, on("lavapipe"), wanted);
  const Replay elsewhere = show(kTrace, on("swiftshader"), wanted);
  for (const auto& [first, last] : ranges) {
    SCOPED_TRACE(span(first, last));
    trim({"--frames", span(first, last)});
    trim({"--frames", "last"}, kPart, "again.vkreel");
    for (const auto& [trace, gpu, expected, count] :
         {std::tuple(kPart, on("lavapipe"), &whole, last + 1 - first),
          {kPart, on("swiftshader"), &elsewhere, last + 1 - first},
          {"again.vkreel", on("lavapipe"), &whole, 1}}) {
      const Replay part = show(trace, gpu, "all");
      expect_part_of(part, *expected);
      EXPECT_EQ(part.report["frames"], count);
      EXPECT_EQ(part.pictures.size(), count);
      EXPECT_TRUE(std::ranges::includes(expected->pictures, part.pictures));
    }
    if (first == faulty) {
      EXPECT_EQ(essence_of(findings(kPart).at(0)), essence_of(findings()[0]));
    }
  }
}

TEST_F(Trim, KeepsNumbersNamesStacksAndStoredFrames) {
  ASSERT_NO_FATAL_FAILURE(record_breakout({"--screenshots", "199-202"}, {"--fixed"}));
  EXPECT_THAT(vkreel({"trim", kTrace, "--frames", "200-201", "-o", kPart}).out,
              testing::StartsWith("part.vkreel: frames 200 to 201, in "));
  const Json facts = info(kPart);
  EXPECT_EQ(facts["first_frame"], 200);
  EXPECT_EQ(facts["frames"], 2);
  EXPECT_THAT(facts["screenshots"], ElementsAre(200, 201));
  EXPECT_THAT(vkreel({"replay", kPart}).out, HasSubstr("2 of 2 stored frames"));
  EXPECT_THAT(vkreel({"replay", kPart, "--screenshots", "5"}).err,
              HasSubstr("there is no frame 5: the trace has frames 200 to 201"));
  EXPECT_THAT(vkreel({"dump", kPart}).out, HasSubstr("the trim restores"));

  // The first level's buffer is destroyed before the range, so the trim does not create it.
  const std::vector<Json> buffers = calls_to("vkCreateBuffer", kPart);
  const std::vector<Json> all = calls_to("vkCreateBuffer");
  EXPECT_EQ(buffers.size(), 2U);
  for (const Json& kept : buffers) {
    EXPECT_TRUE(std::ranges::any_of(all, [&](const Json& each) {
      return each["frame"] == kept["frame"] && each["stack"] == kept["stack"] &&
             each["arguments"] == kept["arguments"];
    })) << kept;
  }
  EXPECT_THAT(vkreel({"dump", kPart, "--command", "*ObjectName*"}).out, HasSubstr("level 3"));

  ASSERT_THAT(vkreel({"test", kPart, "--update"}), ExitsWith(0));
  EXPECT_THAT(vkreel({"test", kPart}), ExitsWith(0));
  EXPECT_THAT(vkreel({"export", kPart, "--perfetto", "part.pftrace"}), ExitsWith(0));
}

TEST_F(Trim, TakesContentsFromAnotherGpuAndSaysSo) {
  ASSERT_THAT(record({kScenario, "engine_lasting_attachments", "4", "129"}), ExitsWith(0));
  self_test::add_frames(directory_ / kTrace, directory_ / "framed.vkreel");
  const Result result =
      vkreel({"trim", "framed.vkreel", "--frames", "4-last", "-o", kPart}, on("narrow"));
  EXPECT_THAT(result, ExitsWith(0));
  EXPECT_THAT(validation_errors(result), IsEmpty());
  EXPECT_THAT(result.err, HasSubstr("which is not the recorded GPU"));
  EXPECT_EQ(show(kPart, on("lavapipe")).report["device_writes"]["equal"], 3);
}

TEST_F(Trim, IsNoLargerLaterInTheRun) {
  use_swiftshader();
  ASSERT_THAT(record({kScenario, "paints", "3000"}), ExitsWith(0));
  const Json early = trim({"--frames", "31-40"});
  const Json late = trim({"--frames", "2971-2980"});
  EXPECT_EQ(late["objects"], early["objects"]);
  EXPECT_EQ(late["calls"], early["calls"]);
  EXPECT_LE(late["file_bytes"].get<double>(), 1.1 * early["file_bytes"].get<double>());
}

TEST_F(Trim, RestoresDepthStencilAndEverySample) {
  const std::string scenario = "engine_lasting_attachments";
  const auto format = [](int number) { return std::to_string(number); };
  constexpr int kDepth16 = 124;
  constexpr int kDepth24Stencil = 129;
  constexpr int kDepth32Stencil = 130;
  for (const char* samples : {"1", "4"}) {
    SCOPED_TRACE(samples);
    EXPECT_EQ(trim_at_every_submit({kScenario, scenario, samples, format(kDepth24Stencil)},
                                   on("lavapipe"), on("swiftshader")),
              15);
    EXPECT_EQ(trim_at_every_submit({kScenario, scenario, samples, format(kDepth32Stencil)},
                                   on("swiftshader"), on("lavapipe")),
              15);
  }
  EXPECT_EQ(trim_at_every_submit({kScenario, scenario, "4", format(kDepth16)}, on("lavapipe")), 15);
}

TEST_F(Trim, RestoresCompressedLayeredAndLinearImages) {
  EXPECT_GT(trim_at_every_submit({kScenario, "engine_lasting_textures"}, on("lavapipe"),
                                 on("swiftshader")),
            8);
}

TEST_F(Trim, RestoresBuffersRecordingsQueriesAndSignals) {
  EXPECT_GT(
      trim_at_every_submit({kScenario, "engine_lasting_state"}, on("lavapipe"), on("swiftshader")),
      8);
}

TEST_F(Trim, RestoresWhatIsEasilyOverlooked) {
  for (const char* name : {"aliases", "bytes_in_new_buffers", "blocks", "chains"}) {
    EXPECT_GT(trim_at_every_submit({kScenario, std::string("engine_lasting_") + name, "3"},
                                   on("lavapipe")),
              0)
        << name;
  }
}

TEST_F(Trim, IsNoLargerForWorkThatNeedsTheWorkBefore) {
  ASSERT_THAT(record({kScenario, "engine_lasting_chains", "200"}), ExitsWith(0));
  self_test::add_frames(directory_ / kTrace, directory_ / "framed.vkreel");
  EXPECT_EQ(trim({"--frames", "191-200"}, "framed.vkreel")["calls"],
            trim({"--frames", "21-30"}, "framed.vkreel")["calls"]);
}

TEST_F(Trim, KeepsTheFrameInWhichTheProgramDied) {
  const Result result = record({kScenario, "dies", "kill"}, {"--frames", "1-5"});
  EXPECT_THAT(result, ExitsWith(137));
  ASSERT_NE(info()["trim"], nullptr);
  trim({"--frames", "1-last"});
  EXPECT_EQ(info(kPart)["ending"]["kind"], "killed");
  EXPECT_EQ(info(kPart)["unfinished"].at(0)["command"], "vkWaitSemaphores");
  EXPECT_GT(info(kPart)["calls"], 250);
}

TEST_F(Trim, TrimsOtherProgramsAtEverySubmit) {
  int equal = 0;
  for (const std::string& sample : {kCompute, kBin + "sample-pointers"}) {
    equal += trim_at_every_submit({sample}, on("lavapipe"), on("swiftshader"));
  }
  for (const char* name :
       {"addresses_on_the_move", "addresses_from_everywhere", "aliases", "inherits_bytes",
        "linear_rows", "odd_template", "engine_synchronization2"}) {
    equal += trim_at_every_submit({kScenario, name}, on("lavapipe"));
  }
  equal += trim_at_every_submit({kScenario, "pushes_descriptors", "late"}, on("lavapipe"));
  for (const char* name : {"engine_descriptor_indexing", "engine_host_image_copy"}) {
    equal += trim_at_every_submit({kScenario, name}, on("swiftshader"));
  }
  EXPECT_GT(equal, 20);
}

TEST_F(Trim, WorksWithMemoryAndQueuesLikeThoseOfADiscreteGpu) {
  for (const char* name :
       {"changes_family", "waits_before_the_signal", "holds_one_queue", "engine_lasting_state",
        "engine_lasting_textures", "linear_rows", "flushes_and_invalidates"}) {
    EXPECT_GT(trim_at_every_submit({kScenario, name}, on("wide"), on("narrow")), 0) << name;
  }
  EXPECT_EQ(trim_at_every_submit({kScenario, "engine_lasting_attachments", "4", "129"}, on("wide"),
                                 on("narrow")),
            15);
}

TEST_F(Trim, StartsBeforeASecondaryCommandBufferThatWaitsForTheHost) {
  ASSERT_THAT(record({kScenario, "secondary_waits_for_host"}), ExitsWith(0));
  self_test::add_frames(directory_ / kTrace, directory_ / "framed.vkreel");
  trim({"--frames", "3"}, "framed.vkreel");
  EXPECT_EQ(calls_to("vkCmdWaitEvents", kPart).size(), 1U);
  EXPECT_EQ(show(kPart, on("lavapipe")).report["device_writes"]["equal"], 1);
}

TEST_F(Trim, BuildsStructuresAndBindsSparseMemoryAgain) {
  Variables mock =
      on("lavapipe", {{"VK_ICD_FILENAMES", VKREEL_BUILD_DIR "/tests/mock_driver.json"}});
  trim_at_every_submit({kScenario, "engine_sparse_binding"}, mock);
  EXPECT_THAT(calls_to("vkQueueBindSparse", kPart), Not(IsEmpty()));
  // The test layer aborts a process whose work uses an acceleration structure that was never built.
  mock["VK_LAYER_PATH"] = VKREEL_BUILD_DIR "/tests/test_layer.json";
  mock["VK_INSTANCE_LAYERS"] = "VK_LAYER_VKREEL_test";
  mock["TEST_LAYER_FICKLE"] = "1";
  trim_at_every_submit({kScenario, "rays_khr"}, mock);
  EXPECT_THAT(calls_to("vkCmdBuildAccelerationStructuresKHR", kPart), Not(IsEmpty()));
}

TEST_F(Trim, EveryKindOfFindingStandsAlone) {
  use_mock_driver();
  size_t count = 0;
  for (const std::string& line : lines_of(run({kBin + "lifetimes"}).out)) {
    if (line.find(':') != std::string::npos) {
      SCOPED_TRACE(line);
      ASSERT_THAT(record({kBin + "lifetimes", line.substr(0, line.find(' '))}), ExitsWith(0));
      count += trim_to_each_finding({"--no-data"});
    }
  }
  for (const char* sample : {"image", "tensor", "graph-session"}) {
    for (const std::string& line : lines_of(run({kDestroy + sample}).out)) {
      const std::string variant = line.substr(0, line.find(' '));
      SCOPED_TRACE(sample + (" " + variant));
      ASSERT_THAT(record({kDestroy + sample, variant}), ExitsWith(0));
      if (variant != "incomplete-allocator") {
        count += trim_to_each_finding();
        continue;
      }
      // If the trim created the object with any other allocator, the checker would report a
      // mismatch.
      trim({"--finding", "1"});
      EXPECT_THAT(
          vkreel({"trim", kTrace, "--finding", "2", "-o", kPart}).err,
          testing::ContainsRegex("the invalid-allocator finding about .* is in the trim too"));
    }
  }
  EXPECT_GT(count, 120U);
}

TEST_F(Trim, AFindingKeepsItsStepsAndLittleElse) {
  ASSERT_NO_FATAL_FAILURE(record_breakout());
  EXPECT_EQ(trim_to_each_finding(), 2U);
  const auto labels = [](const Json& finding) {
    Words all;
    for (const Json& step : finding["steps"]) {
      if (step["label"] != "note") {
        all.push_back(step["label"].get<std::string>() + step["stack"].dump());
      }
    }
    return all;
  };
  EXPECT_LT(trim({"--finding", "1"})["calls"], 150);
  EXPECT_EQ(labels(findings(kPart).at(0)), labels(findings()[0]));
  const Replay elsewhere = show(kPart, on("swiftshader"));
  EXPECT_EQ(elsewhere.report["failure"], nullptr);
  EXPECT_THAT(elsewhere.errors, IsEmpty());
  trim({"--finding", "1"}, kPart, "again.vkreel");
  EXPECT_EQ(essence_of(findings("again.vkreel").at(0)), essence_of(findings()[0]));
}

TEST_F(Trim, WithoutDataLeavesNoContentsAndNoPaths) {
  ASSERT_THAT(
      record({kScenario, "engine_lasting_state", "/home/ada/argument"}, {"--keep-arguments"}),
      ExitsWith(0));
  self_test::add_frames(directory_ / kTrace, directory_ / "framed.vkreel");
  const auto everything = [&] {
    return dump_text({"--json", "--all-data"}, kPart) + info(kPart).dump();
  };
  trim({"--frames", "3-last"}, "framed.vkreel");
  ASSERT_THAT(everything(), testing::AllOf(HasSubstr("/home/ada/secret"), HasSubstr(kBin)));

  variables_["VK_ICD_FILENAMES"] = "/no/driver.json";
  trim({"--frames", "3-last", "--no-data"}, "framed.vkreel");
  EXPECT_THAT(everything(), testing::AllOf(Not(HasSubstr("\"/")), Not(HasSubstr("ada")),
                                           HasSubstr("loaded from level.bin")));
  size_t writes = 0;
  for (const Json& call : dump({"--all-data"}, kPart)) {
    for (const Json& write : call.value("host_writes", Json::array())) {
      ++writes;
      EXPECT_EQ(write["hex"].get<std::string>().find_first_not_of('0'), std::string::npos);
    }
  }
  EXPECT_GT(writes, 0U);
  EXPECT_EQ(info(kPart)["trim"]["no_data"], true);
  const Replay replay = show(kPart, on("lavapipe"));
  EXPECT_EQ(replay.report["failure"], nullptr);
  EXPECT_THAT(replay.errors, IsEmpty());
}

TEST_F(Trim, WithoutDataKeepsTheAddressesThatWorkFollows) {
  ASSERT_THAT(record({kScenario, "address_freed", "tail"}), ExitsWith(0));
  EXPECT_GT(trim_to_each_finding({"--no-data"}), 0U);
  ASSERT_THAT(record({kBin + "sample-pointers"}), ExitsWith(0));
  self_test::add_frames(directory_ / kTrace, directory_ / "framed.vkreel");
  for (const char* frames : {"all", "last"}) {
    trim({"--frames", frames, "--no-data"}, "framed.vkreel");
    EXPECT_EQ(show(kPart, on("swiftshader")).report["addresses"]["by_place"]["memory"], 99);
  }
}

TEST_F(Trim, RefusesWhatCannotBeAndTouchesNothing) {
  use_swiftshader();
  ASSERT_THAT(record({kScenario, "paints", "9"}), ExitsWith(0));
  const std::string before = read_file(directory_ / kTrace);
  std::filesystem::create_symlink(kTrace, directory_ / "link");
  for (const auto& [options, message] : std::vector<std::pair<Words, std::string>>{
           {{"--frames", "2-9999", "-o", kPart}, "there is no frame 9999: the trace has "},
           {{"--frames", "3-2", "-o", kPart}, "ends before it starts"},
           {{"--frames", "0-2", "-o", kPart}, "count from 1"},
           {{"--frames", "1,3", "-o", kPart}, "is not one range of frames"},
           {{"--finding", "7", "-o", kPart}, "there is no finding 7: the trace has 0 findings"},
           {{"--finding", "1", "--frames", "1", "-o", kPart}, "excludes"},
           {{"-o", kPart}, "--frames A-B or --finding N"},
           {{"--frames", "1"}, "--output is required"},
           {{"--frames", "1", "-o", "./" + kTrace}, "would overwrite"},
           {{"--frames", "1", "-o", "link"}, "would overwrite"},
           {{"--frames", "1", "-o", "no/such/place"}, "no/such/place"}}) {
    const Result result = vkreel(Words{"trim", kTrace} + options);
    EXPECT_THAT(result, ExitsWith(2));
    EXPECT_THAT(result.err, HasSubstr(message));
  }
  EXPECT_EQ(read_file(directory_ / kTrace), before);
  EXPECT_THAT(traces(), ElementsAre(kTrace));
}

TEST_F(Trim, LeavesTheOldOutputIfTheReplayFails) {
  ASSERT_NO_FATAL_FAILURE(record_breakout({}, {"--fixed"}));
  trim({"--frames", "1-2"});
  const std::string before = read_file(directory_ / kPart);
  const Result result = vkreel({"trim", kTrace, "--frames", "50-60", "-o", kPart},
                               {{"VK_ICD_FILENAMES", "/no/driver.json"}});
  EXPECT_THAT(result, ExitsWith(3));
  EXPECT_THAT(result.err, HasSubstr("--no-data does without"));
  const Result full =
      run({"prlimit", "--fsize=4096", kVkreel, "trim", kTrace, "--frames", "1-9", "-o", kPart});
  EXPECT_THAT(full, ExitsWith(2));
  EXPECT_THAT(full.err, HasSubstr("cannot write " + kPart));
  EXPECT_EQ(read_file(directory_ / kPart), before);
}

TEST_F(Trim, RecordingEndsTheProgramAfterTheRange) {
  ASSERT_NO_FATAL_FAILURE(
      record_breakout({"--frames", "40-42", "--screenshots", "all"}, {"--fixed"}));
  EXPECT_EQ(info()["first_frame"], 40);
  EXPECT_EQ(info()["frames"], 3);
  EXPECT_EQ(replay()["stored_frames"]["equal"], 3);
  EXPECT_THAT(traces(), ElementsAre(kTrace));

  Result result = record({kBreakout, "--fixed"}, {"--frames", "269-999"});
  EXPECT_THAT(result, ExitsWith(0));
  EXPECT_THAT(result.err, HasSubstr("ended after 270 frames, before frame 999"));
  EXPECT_EQ(info()["frames"], 2);

  result = record({kCompute}, {"--frames", "5-9"});
  EXPECT_THAT(result, ExitsWith(2));
  EXPECT_THAT(result.err, HasSubstr("is left untrimmed"));
  EXPECT_EQ(info()["trim"], nullptr);
  EXPECT_THAT(record({kCompute}, {"--frames", "5-last"}).err, HasSubstr("not one range"));
}

}  // namespace
}  // namespace vkreel::test
