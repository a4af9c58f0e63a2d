// Calls, their arguments and their stacks, as facts.
#pragma once

#include "ui/timeline/panels/fact_tree.h"

namespace vkreel::timeline {

// Handles are links. There is always at least one fact.
Fact::List argument_facts(Document& document, uint64_t call);

Fact::List allocator_facts(Document& document, AllocatorId id);

// Gives the fact the frames of that stack as its children, if there are any.
Fact with_stack(Fact fact, Document& document, StackId stack);

Fact call_link(const QString& label, Document& document, uint64_t call);
Fact object_link(const QString& label, const Document& document, ObjectId id);

}  // namespace vkreel::timeline
