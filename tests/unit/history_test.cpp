// Compares the history's search structures with plain loops.
#include "replay/history/history.h"

#include <gmock/gmock.h>

#include <random>

#include "replay/history/searches.h"

namespace vkreel::test {
namespace {

using history::CallIndex;
using history::kNever;

std::vector<CallIndex> sorted_numbers(std::mt19937& random, size_t count, CallIndex limit) {
  std::vector<CallIndex> numbers(count);
  std::ranges::generate(numbers, [&] { return 1 + random() % limit; });
  std::ranges::sort(numbers);
  return numbers;
}

TEST(History, SearchesFindWhatAPlainSearchFinds) {
  std::mt19937 random(1);
  for (size_t count = 0; count < 300; ++count) {
    const std::vector<CallIndex> items = sorted_numbers(random, count, 200);
    const std::vector<CallIndex> keys = sorted_numbers(random, 20, 220);
    const std::vector<size_t> bounds = history::lower_bounds(items, std::span(keys));
    for (size_t i = 0; i < keys.size(); ++i) {
      const auto expected = std::ranges::lower_bound(items, keys[i]);
      ASSERT_EQ(bounds[i], expected - items.begin());
      ASSERT_EQ(history::gallop(items.begin(), items.end(),
                                [&](CallIndex each) { return each < keys[i]; }),
                expected);
    }
  }
}

TEST(History, ACurveHidesNoSpikeAtAnyZoom) {
  std::mt19937 random(2);
  constexpr CallIndex kCalls = 5000;
  history::Curve curve;
  std::vector<uint64_t> after(kCalls + 2);
  for (const CallIndex call : sorted_numbers(random, 3000, kCalls)) {
    curve.set(call, random() % 100'000);
    std::fill(after.begin() + call, after.end(), curve.last());
  }
  curve.finish();
  EXPECT_EQ(curve.peak(), std::ranges::max(after));
  for (const size_t columns : {2, 5, 60, 9000}) {
    const std::vector<CallIndex> edges = sorted_numbers(random, columns, kCalls + 1);
    const auto samples = curve.sample(edges);
    ASSERT_EQ(samples.size(), columns - 1);
    for (size_t i = 0; i < samples.size(); ++i) {
      const auto [least, most] = std::minmax_element(&after[edges[i] - 1], &after[edges[i + 1]]);
      ASSERT_EQ(samples[i].least, *least);
      ASSERT_EQ(samples[i].most, *most);
    }
  }
}

TEST(History, ATrackHasEverySpanOnceAndNoneOverlap) {
  std::mt19937 random(3);
  std::vector<history::CallSpan> spans;
  for (const CallIndex begin : sorted_numbers(random, 2000, 10'000)) {
    const auto length = static_cast<CallIndex>(1 + random() % 300);
    spans.push_back(
        {begin, length < 4 ? kNever : begin + length, static_cast<uint32_t>(3 * spans.size())});
  }
  const history::Track track(spans);
  size_t count = 0;
  for (uint32_t row = 0; row < track.rows.size(); ++row) {
    CallIndex last_end = 0;
    for (const history::CallSpan& span : track.rows[row]) {
      ASSERT_GT(span.begin, std::exchange(last_end, span.end));
      ASSERT_EQ(track.row_of(span.item), row);
      ++count;
    }
  }
  EXPECT_EQ(count, spans.size());
  EXPECT_EQ(track.open.last(), std::ranges::count(spans, kNever, &history::CallSpan::end));
  EXPECT_LT(track.rows.size(), track.open.peak() + 4);
}

TEST(History, TimeNeverRunsBackwardsWhateverTheTraceSays) {
  std::mt19937_64 random(4);
  history::Clock clock;
  for (CallNumber number = 1; number <= 3000; ++number) {
    const trace::Call call{
        .number = number,
        .frame = 1 + number / 100,
        .command = number % 2 == 0 ? api::Command::vkQueueSubmit : api::Command::vkWaitForFences,
        .begin = number == 2990 ? UINT64_MAX : number * 1000 + random() % 5000,
        .duration = number == 2995 ? UINT64_MAX : random() % 3000};
    if (number % 7 < 3) {
      clock.add_timed(call, 0);
    } else {
      clock.add(call);
    }
  }
  clock.finish(30);
  for (CallIndex call = 2; call <= clock.calls(); ++call) {
    const history::Time time = clock.time_of(call);
    ASSERT_GE(time, clock.time_of(call - 1));
    ASSERT_LE(time, clock.duration());
    ASSERT_LE(clock.call_at(time), call);
    ASSERT_GT(clock.call_at(time + 1), call);
    ASSERT_EQ(clock.frame_of(call), 1 + call / 100);
  }
}

TEST(History, AnIdTableTakesAnyId) {
  lifetime::IdTable<uint32_t> table;
  const std::vector<ObjectId> ids{1, 2, 64, 1U << 18U, UINT32_MAX - 1};
  for (const ObjectId id : ids) {
    table.insert(id, id);
  }
  for (const ObjectId id : ids) {
    EXPECT_EQ(table[id], id);
    EXPECT_EQ(table.take(id), id);
    EXPECT_EQ(table[id], 0U);
  }
  EXPECT_EQ(table[1U << 30U], 0U);
}

}  // namespace
}  // namespace vkreel::test
