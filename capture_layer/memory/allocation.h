// One host-visible allocation, with a reference copy: what a replay's memory holds at this point.
//
// Host writes are found by comparing the mapping with the reference, wherever it may have changed.
// That needs no signal handler, so the program behaves as it does without the layer. The weakness
// is a mapping that the kernel cannot watch, where the time grows with the mapped size. Bytes that
// the device wrote go into the reference without being recorded, so replay has to compute them.
//
// Not thread-safe: whatever can change is guarded by the MemoryTracker's lock.
#pragma once

#include <memory>
#include <optional>

#include "capture_layer/memory/addressed_buffers.h"
#include "capture_layer/memory/compared_ranges.h"
#include "capture_layer/memory/dirty_pages.h"
#include "capture_layer/memory/host_write_encoder.h"
#include "gpu_support/device.h"

namespace vkreel::layer {

// How the device writes a range.
enum class WriteKind : uint8_t {
  Exact,             // It writes all of the range, as a transfer does.
  Shader,            // It may write any part of the range.
  Nondeterministic,  // What it writes differs from run to run, or has a layout of the driver's.
  Probed,            // It stores through a device address, which may or may not lead here.
};

struct AllocationInfo {
  enum class Import : uint8_t { None, HostPointer, FileDescriptor };

  const gpu::Device* device;
  ObjectId id;
  uint64_t size;
  VkMemoryPropertyFlags flags;
  Import import = Import::None;
};

class Allocation {
 public:
  static constexpr uint32_t kAlwaysWait = UINT32_MAX;

  // Without a watch, all that is mapped is always compared. `address_bounds` spans all the device
  // addresses that the program has asked for so far.
  Allocation(const AllocationInfo& created, gpu::WriteWatch* watch, const Range& address_bounds,
             MemoryListener& listener)
      : info(created),
        compared(is_imported() ? all() : Range{}),
        watch_(watch),
        address_bounds_(address_bounds),
        listener_(listener) {}

  // Unlike the order of pointers, this one is the same in every run.
  struct ById {
    bool operator()(const auto& left, const auto& right) const {
      return left->info.id < right->info.id;
    }
  };

  Range all() const { return {0, info.size}; }
  bool is_coherent() const { return (info.flags & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT) != 0; }
  bool is_cached() const { return (info.flags & VK_MEMORY_PROPERTY_HOST_CACHED_BIT) != 0; }
  bool is_imported() const { return info.import != AllocationInfo::Import::None; }
  bool is_mapped() const { return !mapped_.empty(); }

  // Null until the allocation is first mapped.
  std::byte* reference() const { return reference_.get(); }

  // `data` is the address of `range.begin`. Throughout, `busy` is what running work may write.
  void map(void* data, Range range, const RangeSet& busy);
  void unmap();

  // The ranges within the bounds that the host may have written. A periodic scan is one of all
  // mapped memory, as before a submit; only those start the kernel's watch and protect pages.
  RangeSet dirty_ranges(Range bounds, const RangeSet& busy, bool is_periodic);

  // The part of the allocation, around that offset, whose dirty ranges must be scanned together.
  Range scan_window(uint64_t offset) const;

  // Takes the host's writes to the dirty ranges of one window. Returns whether any of those writes
  // lies in `watched`.
  bool scan(std::span<const Range> dirty, const RangeSet& watched, bool is_periodic,
            HostWriteEncoder& encoder);

  // The device has finished writing these ranges. `after_mark` is as in MemoryListener.
  void accept_device_writes(const RangeSet& ranges, WriteKind kind, uint64_t after_mark);

  // The program has made the device's writes to this range of non-coherent memory visible.
  void invalidate(Range range, const RangeSet& busy);

  // Makes the next scan report the bytes in the range that the device wrote and the program never
  // invalidated. Returns whether there are any.
  bool rerecord_uninvalidated(Range range, const RangeSet& busy);

  const AllocationInfo info;
  ComparedRanges compared;
  AddressedBuffers addressed;
  bool has_noted_uncached_addresses = false;
  bool has_untracked_writer = false;  // Until the next scan has noted that imperfection.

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
  void take_changed_bytes_only(Range block, const std::byte* now, HostWriteEncoder& encoder) const;
  void report_results(std::span<const Range> ranges) const;

  gpu::WriteWatch* watch_;
  const Range& address_bounds_;
  MemoryListener& listener_;
  std::optional<DirtyPages> dirty_pages_;
  const std::byte* mapping_ = nullptr;
  Range mapped_;
  std::unique_ptr<std::byte, Unmap> reference_{nullptr, Unmap{0}};

  RangeSet ever_device_written_;
  RangeSet stale_;                // Written by the device while not mapped.
  RangeSet stale_deterministic_;  // The part of that which a replay should reproduce.
  RangeSet uninvalidated_;  // Written by the device to non-coherent memory, not invalidated since.
  RangeSet uninvalidated_deterministic_;
  // Work has stored through an address while the memory was unmapped or not coherent.
  bool has_unchecked_address_writes_ = false;
  uint64_t last_mark_ = 0;
};

}  // namespace vkreel::layer
