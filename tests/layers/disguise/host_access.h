// How the host's view of device memory differs from ordinary pages. A page can belong to only one
// userfaultfd, so once this layer has registered it, no one else can watch it for writes.
#pragma once

#include "base/range_set.h"

namespace vkreel::test::disguise {

// Applies to the whole pages in the range.
void make_unwatchable(Range addresses);

// Whether DISGUISE_COUNTS asks for a count of the accesses to this type.
bool is_counted(uint32_t memory_type);

// Takes a new view of shared pages, and also makes that view unwatchable.
void start_counting(Range addresses, uint32_t memory_type);
// Must come before the view is unmapped. It does nothing for one that is not counted.
void stop_counting(Range addresses);

// Makes the next access to every page count, even to one that was just touched.
void forget_recent_pages();

}  // namespace vkreel::test::disguise
