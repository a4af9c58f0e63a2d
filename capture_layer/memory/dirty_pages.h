// Which parts of one mapping may have changed, so that the rest need not be compared.
//
// The kernel write-protects the pages that are quiet. A fault costs as much as many comparisons, so
// a page that is written again stays unprotected, and counts as dirty, until many scans in a row
// have found it unchanged. Pages that were never used are never dirty, and are left without the
// page tables that would slow each scan. Where the kernel cannot watch, every used page counts as
// dirty.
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

  // Removes what cannot have changed from `ranges`, which lie within `bounds`. The kernel's watch
  // starts at the first periodic scan.
  void keep_dirty(RangeSet& ranges, Range bounds, bool is_periodic);

  // For a periodic scan, which must compare these ranges afterwards. In that order, no write falls
  // between the two.
  void protect_quiet_pages(std::span<const Range> dirty);

  // Added to an offset, it gives a multiple of the page size where a watched page starts.
  uint64_t page_shift() const { return state_ == State::Watched ? base_ % gpu::page_size() : 0; }

  void note_change(Range range);

  // Whether the mapping is known to be ordinary RAM, which is fast to read.
  bool is_system_memory() const { return is_anonymous_ || state_ == State::Watched; }

 private:
  enum class State : uint8_t { Untried, Watched, Unwatchable };

  struct Page {
    uint8_t unchanged_scans = 0;
    uint8_t scans_until_protected = 0;
    bool is_protected = false;
  };

  Range addresses(Range offsets) const { return {offsets.begin + base_, offsets.end + base_}; }
  Range offsets(Range addresses) const { return {addresses.begin - base_, addresses.end - base_}; }
  void remove_unused(RangeSet& ranges) const;
  bool remove_protected(RangeSet& ranges, Range bounds) const;
  void stop_watching();

  gpu::WriteWatch& watch_;
  uint64_t base_;  // The address that offset 0 would have.
  Range pages_;    // Addresses.
  bool is_anonymous_;
  State state_;
  std::vector<Page> page_states_;
};

}  // namespace vkreel::layer
