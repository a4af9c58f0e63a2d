#include "replay/history/tracks.h"

#include <queue>

namespace vkreel::history {
namespace {

// One sorted word for each span that ends: its last call in the high half, its index in the low.
std::vector<uint64_t> endings_of(std::span<const CallSpan> spans) {
  std::vector<uint64_t> endings;
  endings.reserve(spans.size());
  for (size_t i = 0; i < spans.size(); ++i) {
    if (spans[i].end != kNever) {
      endings.push_back(uint64_t{spans[i].end} << 32U | i);
    }
  }
  if (!std::ranges::is_sorted(endings)) {
    std::ranges::sort(endings);
  }
  return endings;
}

}  // namespace

Track::Track(std::span<const CallSpan> all) {
  const std::vector<uint64_t> endings = endings_of(all);
  item_rows.reserve(all.size());
  std::priority_queue<uint32_t, std::vector<uint32_t>, std::greater<>> free_rows;
  uint32_t row_count = 0;
  open.reserve(all.size() + endings.size());
  auto ending = endings.begin();
  const auto end_before = [&](CallIndex call) {
    for (; ending != endings.end() && *ending >> 32U < call; ++ending) {
      free_rows.push(item_rows[static_cast<uint32_t>(*ending)].second);
      open.set(static_cast<CallIndex>(*ending >> 32U), open.last() - 1);
    }
  };
  for (const CallSpan& span : all) {
    end_before(span.begin);
    if (free_rows.empty()) {
      item_rows.emplace_back(span.item, row_count++);
    } else {
      item_rows.emplace_back(span.item, free_rows.top());
      free_rows.pop();
    }
    open.set(span.begin, open.last() + 1);
  }
  end_before(kNever);
  open.finish();
  rows = Buckets<CallSpan>(row_count, [&](auto add) {
    for (size_t i = 0; i < all.size(); ++i) {
      add(item_rows[i].second, all[i]);
    }
  });
}

uint32_t Track::row_of(uint32_t item) const {
  return std::ranges::lower_bound(item_rows, std::pair(item, 0U))->second;
}

}  // namespace vkreel::history
