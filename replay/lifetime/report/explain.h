// Turns a finding into sentences.
#pragma once

#include "replay/lifetime/model/finding.h"
#include "replay/lifetime/report/symbols.h"

namespace vkreel::lifetime {

// The strings hold the trace's names unescaped, so whoever prints them must escape them.
struct Explanation {
  struct Step {
    std::string label;
    std::string text;
    CallSite site = {};   // Exists if the step is a call.
    ObjectId object = 0;  // The object that the step introduces, if any.
  };

  std::string message;
  std::vector<Step> steps;
  std::string fix;
};

Explanation explain(const Finding& finding, const trace::Facts& facts, Symbols& symbols);

// Like: allocator 2 (pool_allocate, pUserData 0x10).
std::string allocator_text(AllocatorId id, const trace::Facts& facts, Symbols& symbols);

}  // namespace vkreel::lifetime
