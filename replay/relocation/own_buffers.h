// Ranges of the replay's own buffers, for whatever needs more space than the program gave it.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// Whether space that the program sized by the recorded driver's answers is enough on this driver.
class RequirementGrowth {
 public:
  // Makes the program's query, whose output still holds the recorded answer, and compares the two.
  void query(const ReplayCall& call, VkMemoryRequirements2* answer) {
    const VkMemoryRequirements recorded = edit(answer).memoryRequirements;
    call.invoke();
    const VkMemoryRequirements& now = answer->memoryRequirements;
    have_grown_ |= now.size > recorded.size || now.alignment > recorded.alignment ||
                   (recorded.memoryTypeBits & ~now.memoryTypeBits) != 0;
    alignment_ = std::max(alignment_, now.alignment);
  }

  // Never after a survey, since the program's buffer may then be in memory of any type.
  bool recorded_space_suffices(const ReplayCall& call, uint64_t address = 0) const {
    return call.state.survey == nullptr && !have_grown_ && address % alignment_ == 0;
  }

 private:
  bool have_grown_ = false;
  uint64_t alignment_ = 1;
};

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
