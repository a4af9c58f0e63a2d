#pragma once

#include "replay/trim/plan.h"

namespace vkreel::trim {

// A replay of the full trace. Each gives what the record lacks, as it is just before that call.
// The calls never go back.
struct Source {
  std::function<std::vector<std::byte>(CallNumber, const fb::HostWrite&)> bytes;
  std::function<std::vector<std::byte>(CallNumber, const fb::ObjectState&)> texels;
};

bool needs_source(const Plan& plan, bool is_blank);

// Replaces what the file held.
void write_trim(const trace::Trace& trace, const Outline& outline, const Plan& plan, bool is_blank,
                const Source& source, const File& file, const Reached& reached);

}  // namespace vkreel::trim
