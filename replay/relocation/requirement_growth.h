// Whether space that the program sized by the recorded driver's answers is enough on this driver.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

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

}  // namespace vkreel::replay
