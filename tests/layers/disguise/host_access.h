// How the host's view of device memory differs from ordinary pages. Pages can belong to one
// userfaultfd only, so once they are the layer's, the kernel watches them for no one else.
#pragma once

#include "base/range_set.h"

namespace vkreel::test::disguise {

// Takes the whole pages in the range.
void make_unwatchable(Range addresses);

// Whether DISGUISE_COUNTS asks for a count of the accesses to this type.
bool is_counted(uint32_t memory_type);

// For a fresh view of shared pages, which this makes unwatchable too.
void start_counting(Range addresses, uint32_t memory_type);
// Must come before the view is unmapped. It does nothing for one that is not counted.
void stop_counting(Range addresses);

// Makes the next access to every page count, even to one that was just touched.
void forget_recent_pages();

}  // namespace vkreel::test::disguise
