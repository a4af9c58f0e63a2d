// Lays out what one recorded allocation holds, for another GPU's sizes, alignments and types.
// Buffers, linear images and linear tensors that ever overlap form an alias group. A group moves as
// a whole, so its members still alias, and inherit each other's bytes. If this GPU does not accept
// a member at its offset in the group:
// - a buffer that shares device writes with a live alias is padded at the front;
// - a tensor that does so cannot be padded, so the whole group is shifted to align it;
// - any other member is moved out, and the replay copies the host's accesses to and from it.
// Optimal images and tensors go behind all groups, or into a block that is not mapped. Those that
// shared an offset still do, and those that were apart stay apart.
//
// That gives every offset that is ever used a place of its own, which is too much for a ring of
// small resources. The compact layout is used then: one group, and whatever is outside it is
// suballocated when it is bound.
//
// The weakness: in memory that the host cannot see, a moved resource neither inherits the bytes
// that the device wrote to its predecessor, nor passes its own on.
#pragma once

#include "replay/portability/memory_use.h"

namespace vkreel::portability {

// What the replay's GPU requires of a resource's memory.
struct MemoryRequirements {
  VkMemoryRequirements memory;
  std::vector<RowMapping> rows;  // None for an optimal image or tensor.
};

struct MemoryLayout {
  // One VkDeviceMemory of the replay.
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
    bool is_placed_at_bind = false;  // Then the block and the offset are not set.
  };

  std::vector<Block> blocks;       // At least one.
  std::vector<AliasGroup> groups;  // In ascending order.
  std::map<MemoryBinding, Placement> placements;
};

struct LayoutRules {
  std::function<const MemoryRequirements&(const MemoryBinding&, uint64_t front_padding)>
      requirements;
  uint32_t host_types;    // A bit for each type that the host can map.
  uint32_t pinned_types;  // The types that suit every resource that cannot be moved.
  bool is_unified;        // Mappable memory is as fast as any.
  uint64_t granularity;
  uint64_t atom_size;  // nonCoherentAtomSize.
};

// Throws Error if no layout keeps the aliases.
MemoryLayout lay_out(const MemoryUse& use, const AllocationUse& allocation,
                     const LayoutRules& rules);

}  // namespace vkreel::portability
