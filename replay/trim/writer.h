#pragma once

#include "replay/trim/plan.h"

namespace vkreel::trim {

// A replay of the full trace. Each gives what the record lacks, as it is just before that call.
// The calls never go back.
struct ContentSource {
  std::function<std::vector<std::byte>(CallNumber, const fb::HostWrite&)> bytes;
  std::function<std::vector<std::byte>(CallNumber, const fb::ObjectState&)> texels;
};

bool needs_replay(const TrimPlan& plan, bool is_blank);

// Replaces what the file held.
void write_trim(const trace::Trace& trace, const TrimScope& outline, const TrimPlan& plan,
                bool is_blank, const ContentSource& source, const File& file,
                const ProgressCallback& reached);

}  // namespace vkreel::trim
