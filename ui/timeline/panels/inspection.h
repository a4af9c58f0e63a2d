#pragma once

#include "ui/timeline/panels/fact_tree.h"

namespace vkreel::timeline {

// What the inspector says of the target; of the whole trace if there is none.
Fact::List inspect(Document& document, Target target);

}  // namespace vkreel::timeline
