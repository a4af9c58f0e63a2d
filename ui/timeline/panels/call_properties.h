// What a document holds, as properties.
#pragma once

#include "ui/timeline/panels/property_tree.h"

namespace vkreel::timeline {

// Handles become links. The list is never empty.
Property::List argument_properties(Document& document, uint64_t call);

Property::List allocator_properties(Document& document, AllocatorId id);
Property allocator_branch(const QString& label, Document& document, AllocatorId id);

// Makes the stack's frames, if it has any, the property's children.
Property with_stack(Property property, Document& document, StackId stack);

Property call_link(const QString& label, Document& document, uint64_t call);
Property object_link(const QString& label, const Document& document, ObjectId id);

// The properties of the item, or of the whole trace if there is no item.
Property::List inspect(Document& document, ItemRef target);

}  // namespace vkreel::timeline
