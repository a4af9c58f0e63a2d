// Findings as JSON, and that JSON as text, so that the two always say the same.
#pragma once

#include "replay/lifetime/report/explain.h"
#include "replay/lifetime/report/fingerprint.h"
#include "trace_format/codec/json.h"

namespace vkreel::ui {

using codec::Json;

enum class Style : uint8_t { Bold = 1, Faint = 2, Red = 31, Green = 32, Yellow = 33 };
using Styler = std::string (*)(Style, std::string_view);

inline std::string unstyled(Style /*style*/, std::string_view text) { return std::string(text); }

Json stack_to_json(std::span<const lifetime::Symbol> stack);
Json finding_to_json(const lifetime::Finding& finding, const trace::Facts& facts,
                     lifetime::Symbols& symbols);

Json traits_to_json(const lifetime::FindingIdentity& traits);
lifetime::FindingIdentity traits_from_json(const Json& json);

// One sentence on a replayed finding's still_running; empty if it has none.
std::string replay_note(const Json& finding);

// Printable lines. The number counts from 1, in the order of the verdict.
std::string finding_text(const Json& finding, size_t number, Styler styled = unstyled);

// How many of a list's objects have that value for the key.
size_t count_with(const Json& list, const char* key, const char* value);

// "2 errors, 1 warning", or "no findings".
std::string tally(const Json& verdict);

bool reaches_level(const Json& findings, std::string_view fail_on);

}  // namespace vkreel::ui
