#pragma once

#include "replay/trim/plan.h"

namespace vkreel::trim {

// A replay of the full trace. Each function gives the data for a record that has none yet, as it is
// just before that call. The call numbers never fall.
struct ContentSource {
  std::function<std::vector<std::byte>(CallNumber, const fb::HostWrite&)> bytes;
  std::function<std::vector<std::byte>(CallNumber, const fb::ObjectState&)> texels;
  // For all snapshots together. A damaged trace could otherwise ask for zeros without end.
  uint64_t most_bytes = uint64_t{1} << 40U;
};

bool needs_replay(const TrimPlan& plan, bool is_blank);

// Replaces what the file held. Throws Error if the trace is damaged before the range ends.
void write_trim(const trace::Trace& trace, const TrimScope& scope, const TrimPlan& plan,
                bool is_blank, const ContentSource& source, const File& file,
                const ProgressCallback& progress);

}  // namespace vkreel::trim
