// Tests each trait of the disguises, as a probe sees it over Mesa 26. Other tests rely on these
// traits, and would pass vacuously without them.
#include "tests/layers/disguise/uncached_counts.h"
#include "tests/test_bed/test_bed.h"

namespace vkreel::test {
namespace {

using disguise::UncachedCounts;
using testing::AllOf;
using testing::Each;
using testing::MatchesRegex;

Variables with_traits(const std::string& disguise, const std::string& traits) {
  return mesa(disguise, {{"DISGUISE_TRAITS", traits}});
}

class Disguise : public TestBed {
 protected:
  static Words probe(const Words& arguments) {
    return Words{VKREEL_BUILD_DIR "/bin/disguise_probe"} + arguments;
  }

  static void expect_valid(const Result& result) {
    EXPECT_THAT(result, ExitsWith(0));
    EXPECT_THAT(validation_errors(result), IsEmpty()) << result.out << result.err;
  }

  // Returns the lines that the probe prints.
  Words seen(const Words& arguments, const Variables& gpu) const {
    const Result result = run(probe(arguments), validated(gpu));
    expect_valid(result);
    return lines_of(result.out);
  }

  // Like seen(), but records the probe. Expects a replay on that GPU to compute that many equal
  // results.
  Words seen_and_replayed(const Words& arguments, const Variables& gpu, int results) const {
    const Result recorded = record(probe(arguments), {}, validated(gpu));
    expect_valid(recorded);
    expect_results(gpu, results);
    return lines_of(recorded.out);
  }

  void expect_results(const Variables& gpu, int results) const {
    const Result replayed = vkreel({"replay", "--json", kTrace}, validated(gpu));
    expect_valid(replayed);
    EXPECT_EQ(replayed.json()["device_writes"]["equal"], results);
    EXPECT_EQ(replayed.json()["device_writes"]["different"], 0);
  }

  // Expects these lines from the probe, both alone and while it is recorded.
  void expect_seen(const Words& arguments, const Variables& gpu, const Words& lines,
                   int results) const {
    EXPECT_EQ(seen(arguments, gpu), lines);
    EXPECT_EQ(seen_and_replayed(arguments, gpu, results), lines);
  }
};

TEST_F(Disguise, HasPagesThatTheKernelCannotWatch) {
  // Check that this machine can watch mappings, so that the refusals below come from the disguise.
  EXPECT_THAT(seen({"watch_mappings"}, mesa("lavapipe")), ElementsAre("watched"));
  EXPECT_EQ(seen({"watch_mappings"}, mesa("wide")), Words(4, "refused"));
  EXPECT_EQ(seen({"watch_mappings"}, mesa("subtle")), Words(1, "refused"));
  EXPECT_EQ(seen({"watch_mappings"}, mesa("nvidia", {{"DISGUISE_COUNTS", "counts"}})),
            Words(3, "refused"));
}

TEST_F(Disguise, CountsTheHostsAccessesToUncachedMemory) {
  constexpr uint64_t kMiB = 1 << 20;
  const Variables gpu = mesa("nvidia", {{"DISGUISE_COUNTS", "counts"}});
  const Words sums{"393216", "262144", "262144"};
  const auto counts = [&] { return UncachedCounts::load(directory_ / "counts"); };

  EXPECT_EQ(seen({"touch_memory", "3"}, gpu), sums);
  EXPECT_THAT(counts().read, Each(0)) << "cached memory is not counted";
  EXPECT_THAT(counts().written, Each(0));

  // Each of the three passes counts, but the device's copy does not.
  EXPECT_EQ(seen({"touch_memory", "4"}, gpu), sums);
  EXPECT_EQ(counts().read[4], 3 * kMiB);
  EXPECT_EQ(counts().written[4], kMiB);

  EXPECT_EQ(seen({"touch_memory", "2"}, gpu), sums);
  EXPECT_EQ(counts().read[2], 3 * kMiB);
  EXPECT_EQ(counts().all_read(), 6 * kMiB);

  EXPECT_EQ(seen_and_replayed({"touch_memory", "4"}, gpu, 1), sums);
}

TEST_F(Disguise, PlacesMappings) {
  const Words lines{"placed", "reserved", "placed", "42", "free"};
  expect_seen({"placed_mapping"}, with_traits("narrow", "placed_mappings"), lines, 1);
  EXPECT_EQ(seen({"placed_mapping"}, mesa("nvidia", {{"DISGUISE_COUNTS", "counts"}})), lines);
  EXPECT_EQ(UncachedCounts::load(directory_ / "counts").all_read(), 4096);

  const Variables hidden = mesa("nvidia", {{"DISGUISE_HIDE", "VK_EXT_map_memory_placed"}});
  EXPECT_THAT(run(probe({"placed_mapping"}), hidden).err, HasSubstr("vkCreateDevice failed"));
}

TEST_F(Disguise, ReturnsFromASubmitAtOnce) {
  for (const char* version : {"1", "2"}) {
    const Words program{"late_submits", version};
    EXPECT_THAT(seen(program, mesa("subtle")), ElementsAre("submits return first", "queries wait"));
    seen_and_replayed(program, mesa("subtle"), 20);
  }
}

TEST_F(Disguise, HasFamiliesThatOnlyComputeOrOnlyTransfer) {
  expect_seen({"families"}, mesa("wide"), {"flags 0x4: 100", "flags 0x6: 101", "flags 0xf: 102"},
              3);
  expect_results(mesa("lavapipe"), 3);
}

TEST_F(Disguise, HasAFamilyThatOnlyBindsSparseMemory) {
  EXPECT_EQ(seen({"sparse_buffer"}, mesa("wide")).at(0), "a family with flags 0xf binds");
  // The addresses are fixed, so the lines can be compared.
  expect_seen({"sparse_buffer"}, with_traits("wide", "sparse_family low_addresses"),
              {"a family with flags 0x8 binds", "0xe9b2000 holds 7"}, 1);
  EXPECT_THAT(seen({"properties"}, with_traits("subtle", "sparse_family")),
              testing::IsSupersetOf({"1 queues with flags 0x7", "1 queues with flags 0x8"}));
}

TEST_F(Disguise, HasRequirementsThatDependOnFlags) {
  const auto needs = [](const Words& lines) {
    Variables by_name;
    for (const std::string& line : lines) {
      by_name[line.substr(0, line.find(':'))] = line.substr(line.find(':') + 2);
    }
    return by_name;
  };
  Variables plain = needs(seen({"requirements"}, with_traits("subtle", "capture_replay")));
  EXPECT_EQ(plain["target buffer"], plain["buffer"]);
  EXPECT_EQ(plain["capture-replay buffer"], plain["buffer"]);
  EXPECT_EQ(plain["target image"], plain["image"]);

  const Variables gpu = with_traits("subtle", "flag_requirements");
  Variables flagged = needs(seen({"requirements"}, gpu));
  EXPECT_EQ(flagged["buffer"], "1024 bytes, aligned to 1024");
  EXPECT_EQ(flagged["source buffer"], "8192 bytes, aligned to 8192");
  EXPECT_EQ(flagged["target buffer"], "16384 bytes, aligned to 16384");
  EXPECT_EQ(flagged["target buffer by flags2"], flagged["target buffer"]);
  EXPECT_EQ(flagged["capture-replay buffer"], "65536 bytes, aligned to 65536");
  EXPECT_EQ(std::stoi(flagged["target image"]), 2 * std::stoi(flagged["image"]));
  EXPECT_THAT(flagged["mutable image"], testing::EndsWith("aligned to 131072"));

  // The layer adds the capture-replay flag to these buffers.
  EXPECT_THAT(seen_and_replayed({"addresses"}, gpu, 2),
              ElementsAre("0xe000000000 holds 7", "0xe000010000 holds 8"));
}

TEST_F(Disguise, HasAddressesUnder4GiB) {
  EXPECT_THAT(seen({"addresses"}, mesa("wide")),
              AllOf(testing::SizeIs(2), Each(MatchesRegex("0x[0-9a-f]{9,} holds [78]"))));
  expect_seen({"addresses"}, with_traits("wide", "low_addresses"),
              {"0xe9b2000 holds 7", "0xe9b3000 holds 8"}, 2);
  EXPECT_THAT(seen({"addresses", "capture_replay"}, with_traits("nvidia", "low_addresses")),
              ElementsAre("0x80000000 holds 7", "0x80010000 holds 8", "0x80010000 holds 9"));
}

TEST_F(Disguise, RefusesCaptureReplayAfterOfferingIt) {
  const Variables gpu = with_traits("wide", "refused_capture_replay");
  EXPECT_EQ(seen({"addresses"}, gpu).size(), 2);
  EXPECT_THAT(run(probe({"addresses", "capture_replay"}), gpu).err,
              HasSubstr("vkAllocateMemory failed"));
}

TEST_F(Disguise, LooksLikeAnH100) {
  EXPECT_THAT(
      seen({"properties"}, mesa("nvidia")),
      ElementsAre("16 queues with flags 0xf", "2 queues with flags 0xc", "8 queues with flags 0xe",
                  "7 queues with flags 0x2c", "1 queues with flags 0x10c",
                  "a type in heap 1 with flags 0", "a type in heap 0 with flags 0x1",
                  "a type in heap 1 with flags 0x6", "a type in heap 1 with flags 0xe",
                  "a type in heap 0 with flags 0x7",
                  "offsets align to 64, 16 and 16; granularity 1024", "1 of 81920 MiB in use"));
  EXPECT_EQ(seen_and_replayed({"families"}, mesa("nvidia"), 5).size(), 5);
}

TEST_F(Disguise, GivesTheAddressesOfAnH100Again) {
  // The third buffer takes the second's address, although the first's is free by then.
  expect_seen({"addresses", "capture_replay"}, mesa("nvidia"),
              {"0xe000000000 holds 7", "0xe000010000 holds 8", "0xe000010000 holds 9"}, 3);
  EXPECT_EQ(seen_and_replayed({"sparse_buffer"}, mesa("nvidia"), 1).at(1), "0xe000000000 holds 7");
}

TEST_F(Disguise, ServesTwoDevicesAtOnce) {
  expect_seen({"two_devices"}, mesa("narrow"), {"1", "2", "3"}, 3);
}

TEST_F(Disguise, RefusesATraitThatItDoesNotKnow) {
  const Result result = run(probe({"properties"}), with_traits("wide", "low_adresses"));
  EXPECT_THAT(result, Not(ExitsWith(0)));
  EXPECT_THAT(result.err, HasSubstr("DISGUISE_TRAITS"));
}

}  // namespace
}  // namespace vkreel::test
