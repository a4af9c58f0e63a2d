#pragma once

#include "ui/timeline/core/document.h"

namespace vkreel::timeline {

// The indices of the objects that match every word: by part of their name or type, in any case; by
// id, as 17 or #17; or by the start of their handle, as 0x55a1. All of them if there is no word.
std::vector<uint32_t> find_objects(const history::History& history, const QString& query);

// For "call 1234" or "frame 50"; none for any other query.
ItemRef parse_call_or_frame(const QString& query);

}  // namespace vkreel::timeline
