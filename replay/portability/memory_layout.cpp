#include "replay/portability/memory_layout.h"

namespace vkreel::portability {
namespace {

// A layout may be this much larger than twice its allocation.
constexpr uint64_t kSlack = uint64_t{16} << 20;

class LayoutPlanner {
 public:
  LayoutPlanner(const MemoryUse& use, const AllocationUse& allocation, const LayoutRules& rules,
                bool is_sparing)
      : use_(use), allocation_(allocation), rules_(rules), is_compact_(is_sparing) {}

  MemoryLayout plan() && {
    if (allocation_.keeps_recorded_layout) {
      keep_as_recorded();
      return std::move(layout_);
    }
    std::vector<MemoryBinding> island;
    Range range;
    for (const MemoryBinding& seat : allocation_.bindings) {
      if (use_.desc(seat).is_opaque) {
        ungrouped_.push_back(seat);
        continue;
      }
      const Range own = use_.recorded_range(seat);
      if (own.begin >= range.end && !is_compact_) {
        place_group(std::exchange(island, {}), std::exchange(range, own));
      }
      range.end = std::max(range.end, own.end);
      island.push_back(seat);
    }
    place_group(island, range);
    place_ungrouped(false);
    place_ungrouped(true);
    if (layout_.blocks.empty()) {
      layout_.blocks.push_back({rules_.atom_size, UINT32_MAX, false});
    }
    return std::move(layout_);
  }

 private:
  uint32_t block_for(uint32_t type_bits, bool is_opaque) {
    const bool is_mapped = allocation_.host_access && !is_opaque;
    type_bits &= is_mapped ? rules_.host_types : UINT32_MAX;
    if (type_bits == 0) {
      throw Error("no type of memory suits all that shares a part of this allocation");
    }
    auto block = std::ranges::find_if(layout_.blocks, [&](const MemoryLayout::Block& each) {
      return (each.is_mapped == is_mapped || (is_opaque && rules_.is_unified)) &&
             (each.type_bits & type_bits) != 0;
    });
    if (block == layout_.blocks.end()) {
      block = layout_.blocks.insert(block, {0, type_bits, is_mapped});
    }
    block->type_bits &= type_bits;
    return static_cast<uint32_t>(block - layout_.blocks.begin());
  }

  bool is_as_recorded(const MemoryBinding& seat, uint64_t offset) const {
    const MemoryRequirements& demand = rules_.requirements(seat, 0);
    // A buffer's padding is never touched, but that of an image or tensor may be.
    const bool is_short_enough = use_.desc(seat).is_buffer() || seat.is_aliased ||
                                 demand.memory.size <= use_.recorded_range(seat).size();
    return offset % std::max<uint64_t>(demand.memory.alignment, 1) == 0 && is_short_enough &&
           std::ranges::all_of(demand.rows, &RowMapping::is_unchanged);
  }

  void keep_as_recorded() {
    uint32_t type_bits = rules_.sparse_types != 0 ? rules_.sparse_types : UINT32_MAX;
    uint64_t size = allocation_.size;
    for (const MemoryBinding& seat : allocation_.bindings) {
      if (!is_as_recorded(seat, seat.offset)) {
        throw Error(
            "this GPU needs another size or alignment for a resource in this allocation, which "
            "also holds a sparse resource or a tensor that cannot be moved");
      }
      const VkMemoryRequirements& memory = rules_.requirements(seat, 0).memory;
      type_bits &= memory.memoryTypeBits;
      size = std::max(size, seat.offset + memory.size);
      layout_.placements[seat].offset = seat.offset;
    }
    layout_.blocks[block_for(type_bits, false)].size = size;
    layout_.groups.push_back({{0, allocation_.size}, 0, 0});
  }

  // The room to leave before an island, so that the most demanding of its aliased tensors is
  // aligned.
  uint64_t margin_for(const std::vector<MemoryBinding>& seats, Range range) const {
    uint64_t strictest = 1;
    uint64_t margin = 0;
    for (const MemoryBinding& seat : seats) {
      if (seat.shares_writes && use_.desc(seat).is_tensor() &&
          rules_.requirements(seat, 0).memory.alignment > strictest) {
        strictest = rules_.requirements(seat, 0).memory.alignment;
        margin = round_up(seat.offset - range.begin, strictest) - (seat.offset - range.begin);
      }
    }
    return margin;
  }

  void place_group(const std::vector<MemoryBinding>& seats, Range range) {
    const uint64_t margin = margin_for(seats, range);
    uint64_t alignment = rules_.atom_size;
    uint64_t size = margin + range.size();
    uint32_t type_bits = UINT32_MAX;
    std::vector<MemoryBinding> staying;
    for (const MemoryBinding& seat : seats) {
      const uint64_t offset = margin + seat.offset - range.begin;
      MemoryLayout::Placement& spot = layout_.placements[seat];
      if (!is_as_recorded(seat, offset)) {
        if (seat.shares_writes && use_.desc(seat).is_image()) {
          throw Error("the program uses the linear image at offset " + std::to_string(seat.offset) +
                      " of this memory through a buffer too, or a tensor, and this GPU lays out "
                      "its rows differently");
        }
        if (seat.shares_writes && use_.desc(seat).is_tensor()) {
          throw Error("the tensor at offset " + std::to_string(seat.offset) +
                      " of this memory has an alias, and this GPU's alignment would part them");
        }
        if (!seat.shares_writes) {
          spot.is_moved_out = true;
          ungrouped_.push_back(seat);
          continue;
        }
        spot.front_padding = offset % rules_.requirements(seat, 0).memory.alignment;
      }
      const VkMemoryRequirements& memory = rules_.requirements(seat, spot.front_padding).memory;
      spot.offset = offset - spot.front_padding;
      alignment = std::max(alignment, memory.alignment);
      size = std::max(size, spot.offset + memory.size);
      type_bits &= memory.memoryTypeBits;
      staying.push_back(seat);
    }
    if (seats.empty() || (staying.empty() && !allocation_.host_access)) {
      return;
    }
    const uint32_t block = block_for(type_bits, false);
    const uint64_t start = round_up(layout_.blocks[block].size, alignment);
    layout_.blocks[block].size = start + size;
    layout_.groups.push_back({range, block, start + margin});
    for (const MemoryBinding& seat : staying) {
      layout_.placements[seat].block = block;
      layout_.placements[seat].offset += start;
    }
  }

  void place_ungrouped(bool opaque) {
    std::map<uint32_t, std::map<uint64_t, std::vector<MemoryBinding>>> by_block_and_offset;
    for (const MemoryBinding& seat : ungrouped_) {
      const ResourceDesc& shape = use_.desc(seat);
      if (shape.is_opaque != opaque) {
        continue;
      }
      if (is_compact_ && !shape.may_be_aliased && !(seat.is_aliased && shape.is_image())) {
        layout_.placements[seat].is_placed_at_bind = true;
      } else {
        by_block_and_offset[block_for(rules_.requirements(seat, 0).memory.memoryTypeBits, opaque)]
                           [seat.offset]
                               .push_back(seat);
      }
    }
    for (const auto& [block, by_offset] : by_block_and_offset) {
      layout_.blocks[block].size =
          round_up(layout_.blocks[block].size, opaque ? rules_.granularity : 1);
      append_in_order(block, by_offset);
    }
  }

  // Each goes behind all that ended before it began, so the block grows no more than its contents.
  void append_in_order(uint32_t block,
                       const std::map<uint64_t, std::vector<MemoryBinding>>& by_offset) {
    uint64_t& size = layout_.blocks[block].size;
    uint64_t floor = size;
    std::multimap<uint64_t, uint64_t> ends;  // As recorded, and now.
    for (const auto& [offset, seats] : by_offset) {
      for (; !ends.empty() && ends.begin()->first <= offset; ends.erase(ends.begin())) {
        floor = std::max(floor, ends.begin()->second);
      }
      uint64_t alignment = rules_.atom_size;
      for (const MemoryBinding& seat : seats) {
        alignment = std::max(alignment, rules_.requirements(seat, 0).memory.alignment);
      }
      const uint64_t start = round_up(floor, alignment);
      for (const MemoryBinding& seat : seats) {
        const uint64_t end = start + rules_.requirements(seat, 0).memory.size;
        // A copy of what an alias holds must not lie under that alias's own copy.
        ends.emplace(seat.is_aliased ? offset + 1 : use_.recorded_range(seat).end, end);
        size = std::max(size, end);
        layout_.placements[seat].block = block;
        layout_.placements[seat].offset = start;
      }
    }
  }

  const MemoryUse& use_;
  const AllocationUse& allocation_;
  const LayoutRules& rules_;
  bool is_compact_;
  MemoryLayout layout_;
  std::vector<MemoryBinding> ungrouped_;  // Outside every island.
};

}  // namespace

MemoryLayout lay_out(const MemoryUse& use, const AllocationUse& allocation,
                     const LayoutRules& rules) {
  MemoryLayout layout = LayoutPlanner(use, allocation, rules, false).plan();
  uint64_t size = 0;
  for (const MemoryLayout::Block& block : layout.blocks) {
    size += block.size;
  }
  return size <= 2 * allocation.size + kSlack ? std::move(layout)
                                              : LayoutPlanner(use, allocation, rules, true).plan();
}

std::vector<uint32_t> rank_types(const VkPhysicalDeviceMemoryProperties& memory, uint32_t type_bits,
                                 VkMemoryPropertyFlags recorded, bool host_access) {
  constexpr VkMemoryPropertyFlags kSpecial =
      VK_MEMORY_PROPERTY_PROTECTED_BIT | VK_MEMORY_PROPERTY_LAZILY_ALLOCATED_BIT;
  const VkMemoryPropertyFlags barred =
      (kSpecial & ~recorded) | VK_MEMORY_PROPERTY_DEVICE_COHERENT_BIT_AMD;
  std::vector<uint32_t> types;
  for (uint32_t type = 0; type < memory.memoryTypeCount; ++type) {
    if ((type_bits >> type & 1U) != 0 && (memory.memoryTypes[type].propertyFlags & barred) == 0) {
      types.push_back(type);
    }
  }
  // Where all memory is of one kind, its being mappable says nothing of what the program wanted.
  const VkMemoryPropertyFlags wanted =
      host_access ? recorded | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT
                  : (recorded & kSpecial) | VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;
  std::ranges::sort(types, {}, [&](uint32_t type) {
    const VkMemoryPropertyFlags differs = memory.memoryTypes[type].propertyFlags ^ wanted;
    return std::tuple(differs & VK_MEMORY_PROPERTY_PROTECTED_BIT,
                      differs & (host_access ? VK_MEMORY_PROPERTY_HOST_COHERENT_BIT
                                             : VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT),
                      differs & VK_MEMORY_PROPERTY_HOST_CACHED_BIT, std::popcount(differs), type);
  });
  return types;
}

}  // namespace vkreel::portability
