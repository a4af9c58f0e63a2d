// Makes a device's calls suit a GPU other than the recorded one, by the survey's plan for it.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// Edits formats, flags, chains, queue families and buffer offsets: see portability/rewrite.h.
void rewrite_for_gpu(const ReplayCall& call);

// Whether that may change the command's arguments, or else changes only offsets into a padded
// buffer.
bool plan_changes(const portability::DevicePlan& plan, api::Command command);
bool only_padding_changes(const portability::DevicePlan& plan, api::Command command);

// A change of queue family is rewritten by the recorded family of its command buffer.
void note_pool_family(const ReplayCall& call);
void note_command_buffer_family(const ReplayCall& call);

// The program acted on the recorded GPU's answers, so this one's are of no use. Returns false for
// the few that must still be compared.
bool skip_getter(const ReplayCall& call);

// Returns true for a command that this GPU lacks and can do without, and for the name or tag of an
// object that such a command would have created.
bool skip_unsupported(const ReplayCall& call);
bool may_be_unsupported(const portability::DevicePlan& plan, api::Command command);

}  // namespace vkreel::replay
