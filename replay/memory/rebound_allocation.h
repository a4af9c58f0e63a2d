// One recorded allocation on another GPU: the blocks of its layout (portability/memory_layout.h),
// and the host's access to them by the recorded offsets.
#pragma once

#include "gpu_support/device_memory.h"
#include "gpu_support/suballocator.h"
#include "replay/engine/device.h"
#include "replay/memory/mapping.h"
#include "replay/portability/memory_layout.h"

namespace vkreel::replay {

class ReboundAllocation : public std::enable_shared_from_this<ReboundAllocation> {
 public:
  // Where a resource's bytes start.
  struct Location {
    Mapping block;
    uint64_t offset;
  };

  // A live resource that was moved out of its alias group.
  struct MovedResource {
    Range recorded;
    Location location;
    std::span<const portability::RowMapping> rows;
    bool device_writes;
  };

  // The request gives all that the blocks have in common, and the recorded size.
  ReboundAllocation(const Device& device, const gpu::MemoryRequest& recorded,
                    portability::MemoryLayout layout);

  // The program's handle stands for the first block, and its vkFreeMemory frees that.
  VkDeviceMemory handle() const { return blocks_[0].handle.get(); }
  uint64_t recorded_size() const { return recorded_.size; }
  const portability::MemoryLayout& layout() const { return layout_; }

  Location location_in(uint32_t block, uint64_t offset) const {
    return {mapping_of(blocks_[block]), offset};
  }

  // For a resource that gets its place only when it is bound. The place lasts as long as `owner`.
  Location suballocate(Attachments& owner, VkMemoryRequirements requirements, bool is_linear,
                       bool is_mapped);

  // As in Mapping, but bytes that no linear resource ever covers are not kept.
  void write(const trace::WrittenRun& run) const;
  void read(uint64_t offset, std::span<std::byte> into) const;
  std::vector<std::byte> read(Range range) const;

  // The first copies the current bytes of the recorded range to the resource. The second copies
  // back what the device wrote, as a later resource in that range may rely on it. In between,
  // `moved` must stay at its address.
  void move_out(const MovedResource& moved);
  void move_back(const MovedResource& moved);

 private:
  gpu::DeviceMemory allocate(const portability::MemoryLayout::Block& block) const;
  Mapping mapping_of(const gpu::DeviceMemory& memory) const;
  template <typename Visit>
  void for_each_group_piece(Range range, Visit visit) const;
  template <typename Visit>
  void for_each_piece(Range range, Visit visit) const;

  const Device& device_;
  gpu::MemoryRequest recorded_;
  portability::MemoryLayout layout_;
  std::vector<gpu::DeviceMemory> blocks_;
  RangeIndex<const MovedResource*> moved_;
  // By memory types. Linear and optimal resources are kept apart for bufferImageGranularity.
  std::map<std::pair<uint32_t, bool>, gpu::Suballocator<gpu::DeviceMemory>> pools_;
};

}  // namespace vkreel::replay
