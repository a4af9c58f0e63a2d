// The buffers of one allocation whose device address the program has asked for.
//
// Work that stores through an address may write any of them. Taking them all for the device's would
// lose what the host streams into most of them meanwhile. So the layer probes: it waits for such a
// submission, and sees which buffers change. Only a buffer that changes in every probe counts as
// the device's without a wait. When the probes run out, the results in the others are recorded as
// the host's writes.
#pragma once

#include "base/range_set.h"

namespace vkreel::layer {

class AddressedBuffers {
 public:
  void add(Range range) {
    if (changed_probes_.try_emplace({range.begin, range.end}).second) {
      grant_probes();
    }
  }

  void remove(Range range) { changed_probes_.erase({range.begin, range.end}); }
  bool empty() const { return changed_probes_.empty(); }

  RangeSet always_written() const { return ranges_where(true); }
  RangeSet not_always_written() const { return ranges_where(false); }

  bool take_probe() { return probes_left_ > 0 && probes_left_-- > 0; }
  void stop_probing() { probes_left_ = probes_to_grant_ = 0; }

  // For a probe that cost only its comparison, because the program waited for the work anyway.
  void refund_probe(const RangeSet& probed) {
    uint64_t bytes = 0;
    for (const Range range : probed.ranges()) {
      bytes += range.size();
    }
    probes_left_ += bytes > 0 && bytes <= kCheapToCompare && probes_left_ < kProbes ? 1 : 0;
  }

  // Returns the buffers that have changed, among those that are not always written.
  template <typename Predicate>
  RangeSet find_changed(Predicate has_changed, bool is_probe) {
    RangeSet found;
    for (auto& [buffer, streak] : changed_probes_) {
      if (streak >= kProbes) {
        continue;
      }
      const bool is_changed = has_changed(Range{buffer.first, buffer.second});
      found.add(is_changed ? Range{buffer.first, buffer.second} : Range{});
      streak = !is_probe ? streak : is_changed ? streak + 1 : 0;
    }
    if (is_probe && !found.empty()) {
      grant_probes();
    }
    return found;
  }

 private:
  static constexpr uint32_t kProbes = 8;
  static constexpr uint64_t kCheapToCompare = uint64_t{4} << 20;

  void grant_probes() {
    const uint32_t granted = std::min(kProbes - probes_left_, probes_to_grant_);
    probes_left_ += granted;
    probes_to_grant_ -= granted;
  }

  RangeSet ranges_where(bool always_written) const {
    RangeSet all;
    for (const auto& [buffer, streak] : changed_probes_) {
      all.add((streak >= kProbes) == always_written ? Range{buffer.first, buffer.second} : Range{});
    }
    return all;
  }

  // For each buffer's range, how many probes in a row have seen it change.
  std::map<std::pair<uint64_t, uint64_t>, uint32_t> changed_probes_;
  uint32_t probes_left_ = 0;
  uint32_t probes_to_grant_ = 256;  // A game that makes buffers all the time must not always wait.
};

}  // namespace vkreel::layer
