// Findings as JSON, and that JSON as text, so that the two always say the same.
#pragma once

#include "replay/lifetime/explain.h"
#include "trace_format/codec/json.h"

namespace vkreel::cli {

using codec::Json;

Json stack_to_json(std::span<const lifetime::Symbol> stack);
Json finding_to_json(const lifetime::Finding& finding, const trace::Facts& facts,
                     lifetime::Symbols& symbols);

// One sentence on a replayed finding's still_running; empty if it has none.
std::string replay_note(const Json& finding);

void print_finding(const Json& finding);

// "2 errors, 1 warning", or "no findings".
std::string tally(const Json& verdict);

bool reaches_level(const Json& findings, std::string_view fail_on);

}  // namespace vkreel::cli
