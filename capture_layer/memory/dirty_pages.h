// Which parts of one mapping may have changed, so that the rest need not be compared.
//
// The kernel watches the pages that are at rest. A fault costs as much as many comparisons, so a
// page that is written again stays unprotected, and is always suspect, until it has been found
// unchanged many times in a row. Pages that were never used are never suspect, and stay without the
// page tables that would slow each scan. Where the kernel cannot watch, all others are.
#pragma once

#include "gpu_support/host_pages.h"

namespace vkreel::layer {

class DirtyPages {
 public:
  // `data` is the address of `mapped.begin`. Ranges are offsets in the allocation.
  DirtyPages(gpu::WriteWatch& watch, const std::byte* data, Range mapped);
  DirtyPages(const DirtyPages&) = delete;
  DirtyPages& operator=(const DirtyPages&) = delete;
  ~DirtyPages() { stop_watching(); }

  // Takes out what cannot have changed. The caller then compares all the rest. Pages come to rest
  // only in the `regular` comparisons, of all that is idle.
  void keep_dirty(RangeSet& idle, Range bounds, bool regular);

  void note_change(Range range);

  // Whether it is known to be ordinary memory, which is fast to read.
  bool is_system_memory() const { return is_anonymous_ || state_ == State::Watched; }

 private:
  enum class State : uint8_t { Untried, Watched, Unwatchable };

  struct Page {
    uint8_t unchanged_scans = 0;  // Comparisons since it last changed.
    uint8_t scans_until_protected = 0;
    bool is_protected = false;
  };

  Range addresses(Range offsets) const { return {offsets.begin + base_, offsets.end + base_}; }
  Range offsets(Range addresses) const { return {addresses.begin - base_, addresses.end - base_}; }
  void remove_unused(RangeSet& idle) const;
  bool keep_written(RangeSet& idle, Range bounds) const;
  bool protect_quiet_pages(const RangeSet& idle);
  void stop_watching();

  gpu::WriteWatch& watch_;
  uint64_t base_;  // The address that offset 0 would have.
  Range pages_;    // Addresses.
  bool is_anonymous_;
  State state_;
  std::vector<Page> page_states_;
};

}  // namespace vkreel::layer
