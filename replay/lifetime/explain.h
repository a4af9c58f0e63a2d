// A finding in words.
#pragma once

#include "replay/lifetime/finding.h"
#include "replay/lifetime/symbols.h"

namespace vkreel::lifetime {

// The strings hold names from the trace as they are. Whoever shows them must escape them.
struct Explanation {
  struct Step {
    std::string label;
    std::string text;
    std::vector<Symbol> stack;
  };

  std::string message;
  std::vector<Step> steps;
  std::string fix;
};

Explanation explain(const Finding& finding, const trace::Facts& facts, Symbols& symbols);

}  // namespace vkreel::lifetime
