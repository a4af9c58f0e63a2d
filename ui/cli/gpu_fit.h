// What a GPU lacks for a trace, as `replay` and `info --gpu` both say it.
#pragma once

#include "replay/portability/survey.h"
#include "ui/text/descriptions.h"

namespace vkreel::cli {

Json needs_to_json(const std::vector<portability::UnmetRequirement>& needs);
void print_substitutions(const Json& counts);

// The keys "gpu", "missing" and "exceeded_limits".
Json shortfall_to_json(const portability::Survey& survey);

// "X lacks A, B". The list must not be empty.
std::string lacks_text(const Json& shortfall);
// Those that are known before a replay, as sentences.
Json reasons_for_distrust(const trace::Trace& trace, const Json& shortfall);

// Takes the key "untrusted" too.
void print_shortfall(const Json& shortfall);

// Asks the driver, in a child process. Adds the keys "can_replay", "failure" and "substitutions".
Json check_gpu(const trace::Trace& trace, const std::string& wanted);
void print_gpu_check(const Json& check);

}  // namespace vkreel::cli
