// Asks the kernel which pages of a mapping are used or written, without reading them. This works
// only for ordinary memory of this process, such as a software driver's. A Range here holds
// addresses.
#pragma once

#include <span>
#include <vector>

#include "base/bytes.h"
#include "base/range_set.h"

namespace vkreel::gpu {

uint64_t page_size();
Range whole_pages(Range addresses);

inline Range addresses_of(Bytes bytes) {
  const uint64_t begin = reinterpret_cast<uintptr_t>(bytes.data());
  return {begin, begin + bytes.size()};
}

// Whether the range is private anonymous memory, and so large that asking the kernel for its unused
// pages is faster than reading them.
bool is_large_and_anonymous(Range addresses);

// The pages of anonymous memory that have never been used, and so hold zeros.
RangeSet unused_pages(Range addresses);

// Has the kernel note which pages are written: userfaultfd's asynchronous write protection, of
// Linux 6.7. A write to a protected page costs one fault, which the program never sees; it works
// from system calls too. Its weakness is a write that bypasses the page tables, such as one into a
// buffer that is registered with io_uring.
class WriteWatch {
 public:
  // All ranges are of whole pages. Returns whether a trial showed that writes here are seen.
  bool begin(Range pages);
  void end(Range pages) const;

  bool protect(Range pages) const;

  // Appends the pages in use that were never protected, or have been written since. Returns false
  // if the kernel has stopped watching the range.
  bool find_unprotected(Range pages, std::vector<Range>& found) const;

 private:
  struct Query {
    uint64_t all_of;
    uint64_t any_of;
    uint64_t none_of;
  };

  bool scan(Range pages, Query query, std::vector<Range>& found) const;

  // These descriptors are never closed: the program may have closed them, and reused their numbers.
  bool is_opened_ = false;
  int faults_ = -1;
  int page_map_ = -1;
};

}  // namespace vkreel::gpu
