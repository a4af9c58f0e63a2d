#pragma once

#include "ui/timeline/panels/property_tree.h"

namespace vkreel::timeline {

// The properties of the item, or of the whole trace if there is no item.
Property::List inspect(Document& document, ItemRef target);

}  // namespace vkreel::timeline
