// A finding in words.
#pragma once

#include "replay/lifetime/model/finding.h"
#include "replay/lifetime/report/symbols.h"

namespace vkreel::lifetime {

// The strings hold names from the trace as they are. Whoever shows them must escape them.
struct Explanation {
  struct Step {
    std::string label;
    std::string text;
    CallSite site = {};   // If the step is a call.
    ObjectId object = 0;  // The object that it brings in, if any.
  };

  std::string message;
  std::vector<Step> steps;
  std::string fix;
};

Explanation explain(const Finding& finding, const trace::Facts& facts, Symbols& symbols);

// Like: allocator 2 (pool_allocate, pUserData 0x10).
std::string allocator_text(AllocatorId id, const trace::Facts& facts, Symbols& symbols);

}  // namespace vkreel::lifetime
