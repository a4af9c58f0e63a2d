#include "replay/memory/rebound_allocation.h"

namespace vkreel::replay {
namespace {

// Calls visit(block, recorded range, offset in the block) for each part of a row in the range.
template <typename Visit>
void for_each_row_piece(const ReboundAllocation::MovedResource& moved, Range range, Visit visit) {
  const uint64_t base = moved.recorded.begin;
  range = range.within(moved.recorded);
  for (const portability::RowMapping& rows : moved.rows) {
    rows.for_each_piece(range.empty() ? Range{} : Range{range.begin - base, range.end - base},
                        [&](Range piece, uint64_t offset) {
                          visit(moved.location.block, Range{base + piece.begin, base + piece.end},
                                moved.location.offset + offset);
                        });
  }
}

}  // namespace

ReboundAllocation::ReboundAllocation(const Device& device, const gpu::MemoryRequest& recorded,
                                     portability::MemoryLayout layout)
    : device_(device), recorded_(recorded), layout_(std::move(layout)) {
  for (const portability::MemoryLayout::Block& block : layout_.blocks) {
    blocks_.push_back(allocate(block));
  }
  blocks_[0].handle.disown();
}

gpu::DeviceMemory ReboundAllocation::allocate(const portability::MemoryLayout::Block& block) const {
  gpu::MemoryRequest request = recorded_;
  request.size = block.size;
  request.type_bits = block.type_bits;
  request.usage = block.is_mapped ? gpu::MemoryUsage::Mapped : gpu::MemoryUsage::DeviceOnly;
  request.is_cleared = true;
  return gpu::allocate_memory(device_, request);
}

Mapping ReboundAllocation::mapping_of(const gpu::DeviceMemory& memory) const {
  return {&device_, memory.handle.get(), device_.atom_size_of(memory.type), 0, memory.bytes};
}

ReboundAllocation::Location ReboundAllocation::suballocate(Attachments& owner,
                                                           VkMemoryRequirements requirements,
                                                           bool is_linear, bool is_mapped) {
  // No two resources share an atom, so flushing one cannot touch another.
  const uint64_t alignment = std::max(requirements.alignment, device_.atom_size());
  const auto& lease = owner.add<gpu::Suballocator<gpu::DeviceMemory>::Lease>(
      pools_[{requirements.memoryTypeBits, is_linear}].take(
          common::round_up(requirements.size, alignment), alignment,
          [&](uint64_t size) { return allocate({size, requirements.memoryTypeBits, is_mapped}); }));
  return {mapping_of(lease.block()), lease.offset()};
}

// Calls visit(block, recorded range, offset in the block) for each part that an alias group holds.
template <typename Visit>
void ReboundAllocation::for_each_group_piece(Range range, Visit visit) const {
  for (auto group = std::ranges::upper_bound(layout_.groups, range.begin, {},
                                             [](const auto& each) { return each.recorded.end; });
       group != layout_.groups.end() && group->recorded.begin < range.end; ++group) {
    const Range piece = range.within(group->recorded);
    visit(mapping_of(blocks_[group->block]), piece,
          group->offset + (piece.begin - group->recorded.begin));
  }
}

// The moved resources come last, since their bytes are newer than their group's.
template <typename Visit>
void ReboundAllocation::for_each_piece(Range range, Visit visit) const {
  for_each_group_piece(range, visit);
  moved_.for_each_in(range,
                     [&](const MovedResource* moved) { for_each_row_piece(*moved, range, visit); });
}

void ReboundAllocation::write(const trace::WrittenRun& run) const {
  run.for_each_piece([this](uint64_t offset, Bytes data) {
    for_each_piece({offset, offset + data.size()},
                   [&](const Mapping& block, Range piece, uint64_t at) {
                     block.write(at, data.subspan(piece.begin - offset, piece.size()));
                   });
  });
}

void ReboundAllocation::read(uint64_t offset, std::span<std::byte> into) const {
  for_each_piece({offset, offset + into.size()},
                 [&](const Mapping& block, Range piece, uint64_t at) {
                   block.read(at, into.subspan(piece.begin - offset, piece.size()));
                 });
}

// A damaged trace may ask for more than there is.
std::vector<std::byte> ReboundAllocation::read(Range range) const {
  std::vector<std::byte> bytes(std::min(range.size(), recorded_size()));
  read(range.begin, bytes);
  return bytes;
}

void ReboundAllocation::move_out(const MovedResource& moved) {
  // Not from the group alone: an alias that was moved out before may have newer bytes.
  std::vector<std::byte> bytes(moved.recorded.size());
  read(moved.recorded.begin, bytes);
  for_each_row_piece(moved, moved.recorded, [&](const Mapping& own, Range piece, uint64_t at) {
    own.write(at, std::span(bytes).subspan(piece.begin - moved.recorded.begin, piece.size()));
  });
  moved_.add(moved.recorded, &moved);
}

void ReboundAllocation::move_back(const MovedResource& moved) {
  moved_.remove_if(moved.recorded.begin, [&](const MovedResource* each) { return each == &moved; });
  if (!moved.device_writes) {
    return;
  }
  for_each_row_piece(moved, moved.recorded, [&](const Mapping& own, Range piece, uint64_t offset) {
    const Bytes bytes = own.read({offset, offset + piece.size()});
    for_each_group_piece(piece, [&](const Mapping& group, Range part, uint64_t at) {
      group.write(at, bytes.subspan(part.begin - piece.begin, part.size()));
    });
  });
}

}  // namespace vkreel::replay
