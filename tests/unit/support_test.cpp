#include <gmock/gmock.h>

#include <bitset>
#include <cstring>
#include <map>
#include <random>

#include "base/range_index.h"
#include "base/text.h"
#include "capture_layer/handle_map.h"
#include "tests/support/files.h"
#include "trace_format/frame_set.h"

namespace vkreel::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

std::vector<FrameNumber> frames_of(std::string_view text, FrameNumber count) {
  FrameSet set(text);
  set.resolve({1, count});
  std::vector<FrameNumber> frames;
  for (auto next = set.next_from(1); next && *next <= count; next = set.next_from(*next + 1)) {
    frames.push_back(*next);
  }
  return frames;
}

TEST(Blanking, LeavesTheLastPartOfEachAbsolutePath) {
  for (const auto& [text, kept] : std::vector<std::pair<const char*, const char*>>{
           {"from /mnt/Bob's Game, Inc/boss.png at last", "from boss.png at last"},
           {"\\\\nas\\secret\\a.png\nC:\\art\\b.png\n~/c.png", "a.png\nb.png\nc.png"},
           {"-I/opt/sdk/x.h", "-Ix.h"},
           {"root=/home/ada and on", "root= and on"},
           {"texture \":/images/a.png\"", "texture \":a.png\""},
           {"shadow/cascade 1 / 4 /", "shadow/cascade 1 / 4 /"}}) {
    EXPECT_EQ(without_paths(text), kept);
  }
}

TEST(Frames, TakesListsRangesAndWords) {
  EXPECT_THAT(frames_of("9, 2 - 4,3,last", 12), ElementsAre(2, 3, 4, 9, 12));
  EXPECT_THAT(frames_of("all", 3), ElementsAre(1, 2, 3));
  EXPECT_THAT(frames_of("2-last", 3), ElementsAre(2, 3));
  EXPECT_THAT(frames_of("all,last", 0), ElementsAre());
}

TEST(Frames, SaysWhatIsWrong) {
  const auto fails_with = [](const char* text, const char* message) {
    EXPECT_THAT([&] { frames_of(text, 10); }, ThrowsMessage<Error>(HasSubstr(message))) << text;
  };
  fails_with("0", "count from 1");
  fails_with("5-2", "ends before it starts");
  fails_with("11", "the trace has 10 frames");
  for (const char* text : {"", "1,", "-3", "3-", "1.5", "first", "99999999999999999999"}) {
    fails_with(text, "is not a frame");
  }
}

TEST(Text, EscapesWhatCouldSteerATerminal) {
  EXPECT_EQ(printable("caf\xC3\xA9 \xF0\x9F\x8E\xAE"), "caf\xC3\xA9 \xF0\x9F\x8E\xAE");
  EXPECT_EQ(printable("\033[2J\n"), "\\x1b[2J\\x0a");
  EXPECT_EQ(printable("\xC2\x9B"), "\\xc2\\x9b");
  EXPECT_EQ(printable(std::string{'\xE2', '\x80', '\xAE'}), "\\xe2\\x80\\xae");
  EXPECT_EQ(printable("\xC0\xAF\xFF\xE2"), "\\xc0\\xaf\\xff\\xe2");
}

TEST(RangeSet, AgreesWithASetOfBits) {
  std::mt19937 random(1);
  RangeSet ranges;
  std::bitset<128> bits;
  for (int step = 0; step < 5000; ++step) {
    const Range range = Range{0, bits.size()}.part(random() % 130, random() % 20);
    const bool adds = random() % 2 == 0;
    bool overlapped = false;
    for (uint64_t i = range.begin; i < range.end; ++i) {
      overlapped |= bits[i];
      bits[i] = adds;
    }
    ASSERT_EQ(ranges.overlaps(range), overlapped);
    adds ? ranges.add(range) : ranges.remove(range);
    std::bitset<128> listed;
    for (const Range& each : ranges.ranges()) {
      for (uint64_t i = each.begin; i < each.end; ++i) {
        listed[i] = true;
      }
    }
    ASSERT_EQ(listed, bits);
  }
}

TEST(HandleMap, AgreesWithAMapWhileAnotherThreadReads) {
  layer::HandleMap<int> map;
  std::array<int, 2> values{};
  const auto steady = [](uint64_t index) { return layer::HandleKey{index * 64, 9}; };
  for (uint64_t i = 1; i <= 100; ++i) {
    map.assign(steady(i), values.data());
  }
  const std::jthread reader([&](const std::stop_token& stop) {
    for (uint64_t i = 0; !stop.stop_requested(); ++i) {
      ASSERT_EQ(map.find(steady(1 + i % 100)), values.data());
    }
  });
  std::mt19937 random(2);
  std::map<uint64_t, int*> expected;
  for (int step = 0; step < 300'000; ++step) {
    const layer::HandleKey key{random() % 5000 * 16, 1};
    ASSERT_EQ(map.find(key), expected[key.handle]);
    int* value = &values[random() % 2];
    if (random() % 2 == 0) {
      map.assign(key, expected[key.handle] = value);
    } else {
      map.erase(key, value);
      expected[key.handle] = expected[key.handle] == value ? nullptr : expected[key.handle];
    }
  }
}

TEST(RangeIndex, FindsWhatASearchOfAllWould) {
  std::mt19937 random(1);
  const auto some_range = [&] {
    return Range{0, 5000}.part(random() % 4000, 1 + random() % (1U << random() % 12));
  };
  RangeIndex<size_t> index;
  std::map<size_t, Range> live;
  for (size_t step = 0; step < 2000; ++step) {
    index.add(live[step] = some_range(), step);
    if (const auto old = live.extract(random() % (step + 1))) {
      index.remove_if(old.mapped().begin, [&](size_t value) { return value == old.key(); });
    }
    const Range wanted = some_range();
    std::set<size_t> expected;
    std::set<size_t> found;
    for (const auto& [value, range] : live) {
      if (!range.within(wanted).empty()) {
        expected.insert(value);
      }
    }
    index.for_each_in(wanted, [&](size_t value) { found.insert(value); });
    ASSERT_EQ(found, expected);
  }
}

}  // namespace
}  // namespace vkreel::test
