// One host-visible allocation, and a copy of what a replay's memory holds at this point.
//
// Host writes are found by comparing the mapping with the copy. That takes no signal and changes
// no protection, so the program behaves as it does without the layer; its weakness is that the
// time grows with the mapped size. Bytes that the device wrote are taken into the copy without
// being recorded, so that replay has to compute them.
#pragma once

#include <memory>

#include "trace_format/container/stream.h"
#include "trace_format/support/range_set.h"

namespace vkreel::layer {

// Why the device may write a range.
enum class Writer : uint8_t {
  Transfer,   // It writes exactly this range.
  Shader,     // It may write any part of it.
  Transient,  // What it writes differs from run to run, or has a layout of the driver's.
};

class Allocation {
 public:
  Allocation(ObjectId id, uint64_t size, bool coherent)
      : id_(id), all_{0, size}, coherent_(coherent) {}

  // So that the same run gives the same trace.
  struct ById {
    bool operator()(const auto& left, const auto& right) const { return left->id_ < right->id_; }
  };

  Range all() const { return all_; }
  bool is_coherent() const { return coherent_; }
  bool was_ever_mapped() const { return copy_ != nullptr; }

  // `data` is the address of `range.begin`.
  void map(void* data, Range range, trace::Stream& stream, const RangeSet& busy);
  void unmap() { mapped_ = {}; }

  // Records what the host changed `within`, outside `busy`. Returns whether any of it lies in
  // `watched`.
  bool record_host_writes(trace::Stream& stream, const RangeSet& busy, const RangeSet& watched,
                          Range within);

  // The device has finished writing these. `after_mark` is as in fb::DeviceWrite.
  void accept_device_writes(const RangeSet& ranges, Writer writer, uint64_t after_mark,
                            trace::Stream& stream);

  // The program has made the device's writes to this range of non-coherent memory visible.
  void invalidate(Range range, const RangeSet& busy, trace::Stream& stream);

  // Has the next comparison record what the device wrote there and the program never made visible.
  // Returns whether there is any such.
  bool distrust_unseen(Range range, const RangeSet& busy);

  // Optimal images have a layout of the driver's, so their bytes are never compared, unless a
  // buffer or linear image aliases them or takes their place.
  void bind(Range range, bool opaque);
  void unbind_plain(Range range);
  RangeSet compared(Range range) const;

  bool has_device_address = false;
  bool is_from_file = false;

  // How many more submissions that write here through shaders the layer will wait for.
  uint32_t waits_left = 8;

 private:
  struct Unmap {
    size_t size;
    void operator()(std::byte* data) const;
  };

  std::byte* copy_at(uint64_t offset) const { return copy_.get() + offset; }
  const std::byte* mapping_at(uint64_t offset) const { return mapping_ + (offset - mapped_.begin); }
  void refresh(Range range);
  void find_changes(Range range, std::vector<Range>& changes) const;
  void write_changes(std::span<const Range> changes, trace::Stream& stream);
  void write_hash(std::span<const Range> ranges, trace::Stream& stream) const;

  ObjectId id_;
  Range all_;
  bool coherent_;
  const std::byte* mapping_ = nullptr;
  Range mapped_;
  std::unique_ptr<std::byte, Unmap> copy_{nullptr, Unmap{0}};

  RangeSet ever_device_written_;
  RangeSet stale_;             // Written by the device while not mapped.
  RangeSet stale_repeatable_;  // The part of that which a replay should reproduce.
  RangeSet unseen_;  // Written by the device to non-coherent memory, and not invalidated since.
  RangeSet unseen_repeatable_;
  uint64_t last_mark_ = 0;
  RangeSet ignored_;
  RangeSet unknown_;  // Ignored until lately, so the copy says nothing about it.
  std::multimap<uint64_t, uint64_t> plain_;
};

}  // namespace vkreel::layer
