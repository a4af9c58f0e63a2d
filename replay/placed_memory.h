// Memory on a GPU other than the recorded one. Each recorded allocation becomes the blocks of its
// layout, which stay mapped; the program's own maps, flushes and imports are left out.
#pragma once

#include "replay/mapping.h"
#include "replay/portability/memory_layout.h"
#include "replay/step.h"

namespace vkreel::replay {

class PlacedMemory {
 public:
  explicit PlacedMemory(State& state) : state_(state) {}

  // Returns whether it has dealt with the call.
  bool handle(const Step& step);

  // By the recording's offsets. Bytes that no buffer or linear image ever covers are not kept.
  bool has(ObjectId memory) const { return allocations_.contains(memory); }
  void write(ObjectId memory, uint64_t offset, Bytes data) const;
  void read(ObjectId memory, uint64_t offset, std::span<std::byte> into) const;

  // Called once the driver has freed the memory, or destroyed the resource.
  void release(ObjectId id);
  void release_device(const Device& device);

 private:
  // A live resource that was moved out of its island.
  struct Mover {
    Range recorded;
    const portability::MemoryLayout::Spot* spot;
    const portability::Demand* demand;
    ObjectId resource;
  };

  struct Allocation {
    template <typename Visit>
    void for_each_island_piece(Range range, Visit visit) const;
    template <typename Visit>
    void for_each_piece(const Mover& mover, Range range, Visit visit) const;
    template <typename Visit>
    void for_each_piece(Range range, Visit visit) const;

    Device* device = nullptr;
    portability::MemoryLayout layout;
    std::vector<Mapping> blocks;
    const VkAllocationCallbacks* allocator = nullptr;
    std::multimap<uint64_t, Mover> movers;  // By recorded offset.
    uint64_t longest_mover = 0;
  };

  const portability::MemoryUse& use() const { return state_.survey->memory; }
  const portability::Demand& demand(Device& device, const portability::Seat& seat, uint64_t lead);
  portability::MemoryLayout lay_out(Device& device, ObjectId memory);
  void allocate(const Step& step);
  void create_buffer(const Step& step);
  template <typename Info, typename Resource>
  void bind(const Step& step, const Info& info, Resource Info::* resource,
            VkImageAspectFlags plane = 0);
  void move_back(Allocation& allocation, ObjectId resource, const portability::Seat& seat);

  State& state_;
  std::unordered_map<ObjectId, Allocation> allocations_;
  std::map<std::tuple<const Device*, uint32_t, VkImageAspectFlags, uint64_t>, portability::Demand>
      demands_;
  std::unordered_map<ObjectId, std::pair<Device*, VkBuffer>> widened_;
};

}  // namespace vkreel::replay
