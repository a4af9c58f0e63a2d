// Lays out what one recorded allocation holds, for another GPU's sizes, alignments and types.
//
// Buffers, linear images and linear tensors that ever overlap form an island, which moves as a
// whole: they go on aliasing, and inherit each other's bytes. One that cannot stay where it is in
// its island is either widened at the front, if it is a buffer with a live alias, or moved out and
// kept in step with the island by the host. A tensor with a live alias can be neither, so its
// island starts where that aligns it. Optimal images and tensors go behind all of those, or into a
// block that is not mapped. Those at one offset stay so, and those that were apart stay apart.
//
// That gives each offset that is ever used a place of its own, which is too many for a ring of
// small things. Then there is one island, and what is outside it gets its place when it is bound.
//
// The weakness: what the device wrote to memory that the host cannot see does not pass to or from a
// resource that was moved out, when one takes another's place.
#pragma once

#include "replay/portability/memory_use.h"

namespace vkreel::portability {

// What the GPU asks for a resource.
struct MemoryRequirements {
  VkMemoryRequirements memory;
  std::vector<RowMapping> rows;  // None for an optimal image or tensor.
};

struct MemoryLayout {
  // A real allocation.
  struct Block {
    uint64_t size;
    uint32_t type_bits;
    bool is_mapped;
  };
  struct AliasGroup {
    Range recorded;
    uint32_t block;
    uint64_t offset;
  };
  struct Placement {
    uint32_t block = 0;
    uint64_t offset = 0;
    uint64_t front_padding = 0;  // How much longer the buffer must be at its front.
    bool is_moved_out = false;
    bool is_placed_at_bind = false;  // Its block and offset are to be found when it is bound.
  };

  std::vector<Block> blocks;       // At least one.
  std::vector<AliasGroup> groups;  // In ascending order.
  std::map<MemoryBinding, Placement> placements;
};

struct LayoutRules {
  std::function<const MemoryRequirements&(const MemoryBinding&, uint64_t lead)> requirements;
  uint32_t host_types;    // A bit for each type that the host can map.
  uint32_t sparse_types;  // Those that suit all that cannot be moved.
  bool is_unified;        // Mappable memory is as fast as any.
  uint64_t granularity;
  uint64_t atom_size;  // nonCoherentAtomSize.
};

inline uint64_t round_up(uint64_t value, uint64_t alignment) {
  return alignment > 1 ? (value + alignment - 1) / alignment * alignment : value;
}

// Throws Error if it cannot be done.
MemoryLayout lay_out(const MemoryUse& use, const AllocationUse& allocation,
                     const LayoutRules& rules);

// The types among `type_bits` that can stand in for one with the recorded flags, best first.
std::vector<uint32_t> rank_types(const VkPhysicalDeviceMemoryProperties& memory, uint32_t type_bits,
                                 VkMemoryPropertyFlags recorded, bool host_access);

}  // namespace vkreel::portability
