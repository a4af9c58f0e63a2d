// One host-visible allocation, and a copy of what a replay's memory holds at this point.
//
// Host writes are found by comparing the mapping with the copy, wherever it may have changed. That
// takes no signal, so the program behaves as it does without the layer; its weakness is a mapping
// that the kernel cannot watch, where the time grows with the mapped size. Bytes that the device
// wrote are taken into the copy without being recorded, so that replay has to compute them.
#pragma once

#include <memory>
#include <optional>

#include "capture_layer/memory/addressed_buffers.h"
#include "capture_layer/memory/dirty_pages.h"
#include "capture_layer/memory/host_write_encoder.h"

namespace vkreel::layer {

// Why the device may write a range.
enum class WriteKind : uint8_t {
  Exact,             // It writes exactly this range.
  Shader,            // It may write any part of it.
  Nondeterministic,  // What it writes differs from run to run, or has a layout of the driver's.
  Probed,            // It stores through an address, which is not known to lead here.
};

class Allocation {
 public:
  // Without a watch, all that is mapped is always compared. The bounds are those of all device
  // addresses so far.
  Allocation(ObjectId id, uint64_t size, VkMemoryPropertyFlags flags, gpu::WriteWatch* watch,
             const Range& address_bounds)
      : id_(id),
        all_{0, size},
        coherent_((flags & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT) != 0),
        cached_((flags & VK_MEMORY_PROPERTY_HOST_CACHED_BIT) != 0),
        watch_(watch),
        address_bounds_(address_bounds) {}

  // So that the same run gives the same trace.
  struct ById {
    bool operator()(const auto& left, const auto& right) const { return left->id_ < right->id_; }
  };

  Range all() const { return all_; }
  bool is_coherent() const { return coherent_; }
  bool is_cached() const { return cached_; }
  bool is_mapped() const { return !mapped_.empty(); }
  bool was_ever_mapped() const { return reference_ != nullptr; }

  // `data` is the address of `range.begin`.
  void map(void* data, Range range, trace::Stream& stream, const RangeSet& busy);
  void unmap();

  // Records what the host changed `within`, outside `busy`. Returns whether any of it lies in
  // `watched`. Without a range, it is one of the regular comparisons.
  bool record_host_writes(trace::Stream& stream, const RangeSet& busy, const RangeSet& watched,
                          std::optional<Range> within);

  // The device has finished writing these. `after_mark` is as in fb::DeviceWrite.
  void accept_device_writes(const RangeSet& ranges, WriteKind writer, uint64_t after_mark,
                            trace::Stream& stream);

  // The program has made the device's writes to this range of non-coherent memory visible.
  void invalidate(Range range, const RangeSet& busy, trace::Stream& stream);

  // Has the next comparison record what the device wrote there and the program never made visible.
  // Returns whether there is any such.
  bool rerecord_uninvalidated(Range range, const RangeSet& busy);

  // Optimal images have a layout of the driver's, so their bytes are never compared, unless a
  // buffer or linear image aliases them or takes their place.
  void bind_opaque(Range range);
  size_t bind_linear(Range range);
  void unbind_linear(size_t binding);
  RangeSet compared(Range range) const;

  // Imported memory holds other data of the program's too, so only the ranges that resources cover
  // are compared. The copy stays as a replay has it, and so a later resource gets its contents.
  void set_imported() {
    is_imported_ = true;
    uncovered_.add(all_);
  }
  bool is_imported() const { return is_imported_; }
  void cover(Range range);
  void uncover(Range range);

  // Likewise for a part of a buffer that holds an acceleration structure.
  void mark_opaque(Range range) { opaque_.add(range); }
  void unmark_opaque(Range range);

  AddressedBuffers addressed;
  bool has_unseen_address_writes = false;  // The trace has been told so.
  bool has_untracked_writer = false;       // The trace is yet to be told so.
  bool is_imported_from_fd = false;

  // How many more submissions that write here through shaders the layer will wait for.
  uint32_t waits_left = 8;

 private:
  struct Unmap {
    size_t size;
    void operator()(std::byte* data) const;
  };

  std::byte* reference_at(uint64_t offset) const { return reference_.get() + offset; }
  const std::byte* mapping_at(uint64_t offset) const { return mapping_ + (offset - mapped_.begin); }
  void copy_to_reference(Range range);
  RangeSet find_address_writes(const RangeSet& within, bool is_probe = false);
  Range with_whole_addresses(Range changed, Range bounds, const std::byte* now) const;
  template <typename Visit>
  void for_each_block(Range range, Visit visit) const;
  bool differs(Range range, const std::byte* now) const;
  void note_change(Range range);
  void take_changed_bytes_only(Range block, const std::byte* now, HostWriteEncoder& changes) const;
  void write_hash(std::span<const Range> ranges, trace::Stream& stream) const;

  ObjectId id_;
  Range all_;
  bool coherent_;
  bool cached_;
  bool is_imported_ = false;
  gpu::WriteWatch* watch_;
  const Range& address_bounds_;
  std::optional<DirtyPages> dirty_pages_;
  const std::byte* mapping_ = nullptr;
  Range mapped_;
  std::unique_ptr<std::byte, Unmap> reference_{nullptr, Unmap{0}};

  RangeSet ever_device_written_;
  RangeSet stale_;                // Written by the device while not mapped.
  RangeSet stale_deterministic_;  // The part of that which a replay should reproduce.
  RangeSet
      uninvalidated_;  // Written by the device to non-coherent memory, and not invalidated since.
  RangeSet uninvalidated_deterministic_;
  bool has_unchecked_address_writes_ =
      false;  // Work has stored through an address, and the host could not see it.
  uint64_t last_mark_ = 0;
  RangeSet opaque_;
  RangeSet unknown_;                    // Ignored until lately, so the copy says nothing about it.
  std::vector<Range> linear_bindings_;  // Empty where one has been unbound.
  std::vector<size_t> free_linear_slots_;
  std::vector<Range> covers_;
  RangeSet uncovered_;
};

}  // namespace vkreel::layer
