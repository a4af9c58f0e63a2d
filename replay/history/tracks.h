// Spans of calls, laid out in rows so that none overlap.
#pragma once

#include "replay/history/buckets.h"
#include "replay/history/curve.h"

namespace vkreel::history {

struct CallSpan {
  CallIndex begin;
  CallIndex end;  // May be kNever.
  uint32_t item;  // An index into the history's objects or submissions.
};

struct Track {
  // The spans must be in the order of their beginnings, and of their items. Each takes the first
  // row that is free.
  explicit Track(std::span<const CallSpan> spans = {});

  // The item must be on this track.
  uint32_t row_of(uint32_t item) const;

  std::vector<std::pair<uint32_t, uint32_t>> item_rows;  // Each item, in order, with its row.
  Buckets<CallSpan> rows;
  Curve open;  // How many spans have begun and not ended.
};

}  // namespace vkreel::history
