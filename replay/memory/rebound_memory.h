// Memory on a GPU other than the recorded one. Each recorded allocation becomes the blocks of its
// layout, which stay mapped; the program's own maps, flushes and imports are left out.
#pragma once

#include "replay/engine/replay_call.h"
#include "replay/memory/mapping.h"
#include "replay/portability/memory_layout.h"

namespace vkreel::replay {

// Tries the types in turn, and leaves in `info` the one that it took. Throws Error.
VkDeviceMemory allocate_in_best_type(const Device& device, VkMemoryAllocateInfo& info,
                                     std::span<const uint32_t> types,
                                     const VkAllocationCallbacks* allocator);

// Removes the first range that suits from `vacant`.
std::optional<Range> take_room(RangeSet& vacant, const VkMemoryRequirements& needs);

class ReboundMemory {
 public:
  explicit ReboundMemory(ReplayState& state) : state_(state) {}

  // Returns whether it has dealt with the call.
  bool handle(const ReplayCall& step);

  // By the recording's offsets. Bytes that no linear resource ever covers are not kept.
  bool has(ObjectId memory) const { return allocations_.contains(memory); }
  void write(ObjectId memory, uint64_t offset, Bytes data) const;
  void read(ObjectId memory, uint64_t offset, std::span<std::byte> into) const;

  // Called once the driver has freed the memory, or destroyed the resource.
  void release(ObjectId id);
  void release_device(const Device& device);

 private:
  // A live resource that was moved out of its island.
  struct MovedResource {
    Range recorded;
    portability::MemoryLayout::Placement placement;
    const portability::MemoryRequirements* requirements;
    ObjectId resource;
  };

  // A block for what gets its place only when it is bound.
  struct Arena {
    uint32_t block;
    uint32_t type_bits;
    bool is_opaque;
    RangeSet vacant;
  };
  struct Lease {
    size_t arena;
    Range range;
  };

  struct Allocation {
    uint32_t add_block(const portability::MemoryLayout::Block& block);
    template <typename Visit>
    void for_each_group_piece(Range range, Visit visit) const;
    template <typename Visit>
    void for_each_piece(const MovedResource& mover, Range range, Visit visit) const;
    template <typename Visit>
    void for_each_piece(Range range, Visit visit) const;

    Device* device = nullptr;
    VkMemoryPropertyFlags recorded_flags = 0;
    VkMemoryAllocateFlags flags = 0;
    const VkAllocationCallbacks* allocator = nullptr;
    portability::MemoryLayout layout = {};
    std::vector<Mapping> blocks = {};
    RangeIndex<MovedResource> moved = {};
    std::vector<Arena> arenas = {};
    std::unordered_map<ObjectId, Lease> leases = {};
  };

  const portability::MemoryUse& use() const { return state_.survey->memory; }
  const portability::MemoryRequirements& requirements_of(Device& device,
                                                         const portability::MemoryBinding& seat,
                                                         uint64_t lead);
  portability::MemoryLayout& lay_out(Device& device, ObjectId memory);
  void allocate(const ReplayCall& step);
  void create_buffer(const ReplayCall& step);
  template <typename Info, typename Resource>
  void bind(const ReplayCall& step, const Info& info, Resource Info::* resource,
            VkImageAspectFlags plane = 0);
  portability::MemoryLayout::Placement lease(Allocation& allocation, ObjectId resource,
                                             const portability::MemoryUse::BoundResource& binding);
  void move_back(Allocation& allocation, ObjectId resource, const portability::MemoryBinding& seat);

  ReplayState& state_;
  std::unordered_map<ObjectId, Allocation> allocations_;
  std::unordered_map<ObjectId, portability::MemoryLayout>
      layouts_;  // Of memory that is yet to come.
  std::map<std::tuple<const Device*, uint32_t, VkImageAspectFlags, uint64_t>,
           portability::MemoryRequirements>
      requirements_;
  std::unordered_map<ObjectId, std::pair<Device*, VkBuffer>> padded_buffers_;
};

}  // namespace vkreel::replay
