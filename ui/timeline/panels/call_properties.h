// Calls, their arguments and their stacks, as facts.
#pragma once

#include "ui/timeline/panels/property_tree.h"

namespace vkreel::timeline {

// Handles are links. There is always at least one fact.
Property::List argument_properties(Document& document, uint64_t call);

Property::List allocator_properties(Document& document, AllocatorId id);

// Gives the fact the frames of that stack as its children, if there are any.
Property with_stack(Property fact, Document& document, StackId stack);

Property call_link(const QString& label, Document& document, uint64_t call);
Property object_link(const QString& label, const Document& document, ObjectId id);

}  // namespace vkreel::timeline
