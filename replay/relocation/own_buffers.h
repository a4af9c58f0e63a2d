// Ranges of the replay's own buffers, for whatever needs more space than the program gave it.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

struct OwnBufferRange {
  VkBuffer buffer = VK_NULL_HANDLE;
  uint64_t offset = 0;
  uint64_t address = 0;  // 0 unless the usage has one.
  uint64_t size = 0;
};

// The range lasts as long as `owner` does. If it has an address, that is aligned, not its offset.
OwnBufferRange take_own_buffer(const ReplayCall& call, Attachments& owner, VkFlags64 usage,
                               const VkMemoryRequirements& requirements);

// The program's barriers may name only its own buffers, so the replay's need theirs.
void add_full_barrier(const ReplayCall& call);

// After a command that may have written one of the replay's buffers.
void add_barrier_for_own_buffers(const ReplayCall& call);

}  // namespace vkreel::replay
