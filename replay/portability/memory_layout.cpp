#include "replay/portability/memory_layout.h"

namespace vkreel::portability {
namespace {

using common::round_up;

// The compact layout is used once the usual one exceeds twice the recorded size by this much.
constexpr uint64_t kSlack = uint64_t{16} << 20;

class LayoutPlanner {
 public:
  LayoutPlanner(const MemoryUse& use, const AllocationUse& allocation, const LayoutRules& rules,
                bool is_compact)
      : use_(use), allocation_(allocation), rules_(rules), is_compact_(is_compact) {}

  MemoryLayout plan() && {
    if (allocation_.keeps_recorded_layout) {
      keep_as_recorded();
      return std::move(layout_);
    }
    std::vector<MemoryBinding> group;
    Range range;
    for (const MemoryBinding& binding : allocation_.bindings) {
      if (!use_.desc(binding).is_linear()) {
        ungrouped_.push_back(binding);
        continue;
      }
      const Range own = use_.recorded_range(binding);
      if (own.begin >= range.end && !is_compact_) {
        place_group(std::exchange(group, {}), std::exchange(range, own));
      }
      range.end = std::max(range.end, own.end);
      group.push_back(binding);
    }
    place_group(group, range);
    place_ungrouped(false);
    place_ungrouped(true);
    if (layout_.blocks.empty()) {
      layout_.blocks.push_back({rules_.atom_size, UINT32_MAX, false});
    }
    return std::move(layout_);
  }

 private:
  uint32_t block_for(uint32_t type_bits, bool is_optimal) {
    const bool is_mapped = allocation_.host_access && !is_optimal;
    type_bits &= is_mapped ? rules_.host_types : UINT32_MAX;
    if (type_bits == 0) {
      throw Error("no type of memory suits all that shares a part of this allocation");
    }
    auto block = std::ranges::find_if(layout_.blocks, [&](const MemoryLayout::Block& each) {
      return (each.is_mapped == is_mapped || (is_optimal && rules_.is_unified)) &&
             (each.type_bits & type_bits) != 0;
    });
    if (block == layout_.blocks.end()) {
      block = layout_.blocks.insert(block, {0, type_bits, is_mapped});
    }
    block->type_bits &= type_bits;
    return static_cast<uint32_t>(block - layout_.blocks.begin());
  }

  bool is_as_recorded(const MemoryBinding& binding, uint64_t offset) const {
    const MemoryRequirements& required = rules_.requirements(binding, 0);
    // A buffer's padding is never touched, but that of an image or tensor may be.
    const bool is_short_enough = use_.desc(binding).is_buffer() || binding.is_aliased ||
                                 required.memory.size <= use_.recorded_range(binding).size();
    return offset % std::max<uint64_t>(required.memory.alignment, 1) == 0 && is_short_enough &&
           std::ranges::all_of(required.rows, &RowMapping::is_unchanged);
  }

  void keep_as_recorded() {
    uint32_t type_bits = rules_.pinned_types != 0 ? rules_.pinned_types : UINT32_MAX;
    uint64_t size = allocation_.size;
    for (const MemoryBinding& binding : allocation_.bindings) {
      if (!is_as_recorded(binding, binding.offset)) {
        throw Error(
            "this GPU needs another size or alignment for a resource in this allocation, which "
            "also holds a sparse resource or a tensor that cannot be moved");
      }
      const VkMemoryRequirements& memory = rules_.requirements(binding, 0).memory;
      type_bits &= memory.memoryTypeBits;
      size = std::max(size, binding.offset + memory.size);
      layout_.placements[binding].offset = binding.offset;
    }
    layout_.blocks[block_for(type_bits, false)].size = size;
    layout_.groups.push_back({{0, allocation_.size}, 0, 0});
  }

  // The room to leave before a group, so that its most strictly aligned aliased tensor is aligned.
  uint64_t margin_for(const std::vector<MemoryBinding>& bindings, Range range) const {
    uint64_t strictest = 1;
    uint64_t margin = 0;
    for (const MemoryBinding& binding : bindings) {
      if (binding.shares_writes && use_.desc(binding).is_tensor() &&
          rules_.requirements(binding, 0).memory.alignment > strictest) {
        strictest = rules_.requirements(binding, 0).memory.alignment;
        margin = round_up(binding.offset - range.begin, strictest) - (binding.offset - range.begin);
      }
    }
    return margin;
  }

  void place_group(const std::vector<MemoryBinding>& bindings, Range range) {
    const uint64_t margin = margin_for(bindings, range);
    uint64_t alignment = rules_.atom_size;
    uint64_t size = margin + range.size();
    uint32_t type_bits = UINT32_MAX;
    std::vector<MemoryBinding> staying;
    for (const MemoryBinding& binding : bindings) {
      const uint64_t offset = margin + binding.offset - range.begin;
      MemoryLayout::Placement& placement = layout_.placements[binding];
      if (!is_as_recorded(binding, offset)) {
        if (binding.shares_writes && use_.desc(binding).is_image()) {
          throw Error("the program uses the linear image at offset " +
                      std::to_string(binding.offset) +
                      " of this memory through a buffer too, or a tensor, and this GPU lays out "
                      "its rows differently");
        }
        if (binding.shares_writes && use_.desc(binding).is_tensor()) {
          throw Error("the tensor at offset " + std::to_string(binding.offset) +
                      " of this memory has an alias, and this GPU's alignment would part them");
        }
        if (!binding.shares_writes) {
          placement.is_moved_out = true;
          ungrouped_.push_back(binding);
          continue;
        }
        placement.front_padding = offset % rules_.requirements(binding, 0).memory.alignment;
      }
      const VkMemoryRequirements& memory =
          rules_.requirements(binding, placement.front_padding).memory;
      placement.offset = offset - placement.front_padding;
      alignment = std::max(alignment, memory.alignment);
      size = std::max(size, placement.offset + memory.size);
      type_bits &= memory.memoryTypeBits;
      staying.push_back(binding);
    }
    if (bindings.empty() || (staying.empty() && !allocation_.host_access)) {
      return;
    }
    const uint32_t block = block_for(type_bits, false);
    const uint64_t start = round_up(layout_.blocks[block].size, alignment);
    layout_.blocks[block].size = start + size;
    layout_.groups.push_back({range, block, start + margin});
    for (const MemoryBinding& binding : staying) {
      layout_.placements[binding].block = block;
      layout_.placements[binding].offset += start;
    }
  }

  void place_ungrouped(bool optimal) {
    std::map<uint32_t, std::map<uint64_t, std::vector<MemoryBinding>>> by_block_and_offset;
    for (const MemoryBinding& binding : ungrouped_) {
      const ResourceDesc& resource = use_.desc(binding);
      if (resource.is_linear() == optimal) {
        continue;
      }
      if (is_compact_ && !resource.may_be_aliased && !(binding.is_aliased && resource.is_image())) {
        layout_.placements[binding].is_placed_at_bind = true;
      } else {
        by_block_and_offset[block_for(rules_.requirements(binding, 0).memory.memoryTypeBits,
                                      optimal)][binding.offset]
            .push_back(binding);
      }
    }
    for (const auto& [block, by_offset] : by_block_and_offset) {
      layout_.blocks[block].size =
          round_up(layout_.blocks[block].size, optimal ? rules_.granularity : 1);
      append_in_order(block, by_offset);
    }
  }

  // Each resource goes behind all whose recorded ranges ended before its own began. So those that
  // were apart stay apart, and the block grows only as much as its contents did.
  void append_in_order(uint32_t block,
                       const std::map<uint64_t, std::vector<MemoryBinding>>& by_offset) {
    uint64_t& size = layout_.blocks[block].size;
    uint64_t floor = size;
    std::multimap<uint64_t, uint64_t> ends;  // From the recorded end to the new one.
    for (const auto& [offset, bindings] : by_offset) {
      for (; !ends.empty() && ends.begin()->first <= offset; ends.erase(ends.begin())) {
        floor = std::max(floor, ends.begin()->second);
      }
      uint64_t alignment = rules_.atom_size;
      for (const MemoryBinding& binding : bindings) {
        alignment = std::max(alignment, rules_.requirements(binding, 0).memory.alignment);
      }
      const uint64_t start = round_up(floor, alignment);
      for (const MemoryBinding& binding : bindings) {
        const uint64_t end = start + rules_.requirements(binding, 0).memory.size;
        // Aliases that were moved out each hold a copy of the bytes, so they must not overlap.
        ends.emplace(binding.is_aliased ? offset + 1 : use_.recorded_range(binding).end, end);
        size = std::max(size, end);
        layout_.placements[binding].block = block;
        layout_.placements[binding].offset = start;
      }
    }
  }

  const MemoryUse& use_;
  const AllocationUse& allocation_;
  const LayoutRules& rules_;
  bool is_compact_;
  MemoryLayout layout_;
  std::vector<MemoryBinding> ungrouped_;  // Optimal resources, and those that were moved out.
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

}  // namespace vkreel::portability
