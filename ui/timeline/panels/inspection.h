#pragma once

#include "ui/timeline/panels/property_tree.h"

namespace vkreel::timeline {

// What the inspector says of the target; of the whole trace if there is none.
Property::List inspect(Document& document, ItemRef target);

}  // namespace vkreel::timeline
