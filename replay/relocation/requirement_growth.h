// Whether the room that the program has made, by what its driver told it, will do for this one.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

class RequirementGrowth {
 public:
  // Makes the program's question.
  void query(const ReplayCall& step, VkMemoryRequirements2* answer) {
    const VkMemoryRequirements told = edit(answer).memoryRequirements;
    step.invoke();
    const VkMemoryRequirements& now = answer->memoryRequirements;
    have_grown_ |= now.size > told.size || now.alignment > told.alignment ||
                   (told.memoryTypeBits & ~now.memoryTypeBits) != 0;
    alignment_ = std::max(alignment_, now.alignment);
  }

  // On another GPU, the program's buffer may be in memory of any type.
  bool recorded_space_suffices(const ReplayCall& step, uint64_t address = 0) const {
    return step.state.survey == nullptr && !have_grown_ && address % alignment_ == 0;
  }

 private:
  bool have_grown_ = false;
  uint64_t alignment_ = 1;
};

}  // namespace vkreel::replay
