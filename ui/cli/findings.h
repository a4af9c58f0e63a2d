// Findings as JSON, and that JSON as text, so that the two always say the same.
#pragma once

#include "replay/lifetime/explain.h"
#include "trace_format/codec/json.h"

namespace vkreel::cli {

using codec::Json;

Json stack_to_json(std::span<const lifetime::Symbol> stack);
Json finding_to_json(const lifetime::Finding& finding, const trace::Facts& facts,
                     lifetime::Symbols& symbols);
Json findings_to_json(std::span<const lifetime::Finding> findings, const trace::Facts& facts,
                      lifetime::Symbols& symbols);

struct CheckResult {
  Json findings;
  trace::Ending ending;
};
CheckResult check_trace(const trace::Trace& trace);

void print_finding(const Json& finding);

// "2 errors, 1 warning", or "no findings".
std::string tally(const Json& findings);

bool reaches_level(const Json& findings, std::string_view fail_on);

}  // namespace vkreel::cli
