// Compares the query results that the host reads with those that the recording got.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

void note_query_pool(const ReplayCall& call);
void note_query_precision(const ReplayCall& call);
void compare_query_results(const ReplayCall& call);

// A trim's snapshot makes queries available without the program's work, so their results are not
// compared.
void note_restored_queries(ReplayState& state, const fb::ObjectState& snapshot);

}  // namespace vkreel::replay
