#include "replay/placed_memory.h"

#include "replay/demands.h"
#include "trace_format/support/text.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
using portability::MemoryLayout;
namespace args = api::args;

uint32_t host_types(const VkPhysicalDeviceMemoryProperties& memory) {
  uint32_t types = 0;
  for (uint32_t type = 0; type < memory.memoryTypeCount; ++type) {
    const bool is_mappable =
        (memory.memoryTypes[type].propertyFlags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) != 0;
    types |= is_mappable ? 1U << type : 0;
  }
  return types;
}

// A full heap is no reason to stop while another will do.
Mapping allocate_block(const Step& step, const MemoryLayout::Block& block,
                       const VkMemoryAllocateInfo& recorded, bool is_mapped) {
  const Device& device = *step.device;
  std::optional<VkMemoryAllocateFlagsInfo> flags;
  if (const auto* given = api::find_in_chain<VkMemoryAllocateFlagsInfo>(recorded.pNext);
      given != nullptr && !device.fit->gaps.find("bufferDeviceAddress")) {
    flags = api::make<VkMemoryAllocateFlagsInfo>();
    flags->flags = given->flags & VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT;
  }
  auto info = api::make<VkMemoryAllocateInfo>(flags ? &*flags : nullptr);
  info.allocationSize = std::max<uint64_t>(block.size, 1);
  const VkMemoryPropertyFlags wanted =
      device.recorded_memory
          .memoryTypes[std::min(recorded.memoryTypeIndex, VK_MAX_MEMORY_TYPES - 1)]
          .propertyFlags;

  Mapping mapping{&device};
  VkResult result = VK_ERROR_OUT_OF_DEVICE_MEMORY;
  for (const uint32_t type :
       portability::rank_types(device.memory, block.type_bits, wanted, is_mapped)) {
    info.memoryTypeIndex = type;
    if (info.allocationSize <=
        device.memory.memoryHeaps[device.memory.memoryTypes[type].heapIndex].size) {
      result = device.call<vkAllocateMemory>(&info, step.allocator(), &mapping.memory);
    }
    if (result == VK_SUCCESS) {
      break;
    }
  }
  gpu::require(result, ("allocating " + size_text(block.size)).c_str());
  gpu::clear_new_memory(device, mapping.memory, info);
  if (is_mapped) {
    void* data = nullptr;
    gpu::require(device.call<vkMapMemory>(mapping.memory, 0U, VK_WHOLE_SIZE, 0U, &data),
                 "vkMapMemory");
    mapping.bytes = api::items(static_cast<std::byte*>(data), info.allocationSize);
    mapping.atom = device.atom_of(info.memoryTypeIndex);
  }
  return mapping;
}

}  // namespace

// These call visit(block, recorded range, offset in the block).
template <typename Visit>
void PlacedMemory::Allocation::for_each_island_piece(Range range, Visit visit) const {
  for (auto island = std::ranges::upper_bound(layout.islands, range.begin, {},
                                              [](const auto& each) { return each.recorded.end; });
       island != layout.islands.end() && island->recorded.begin < range.end; ++island) {
    const Range piece = range.within(island->recorded);
    visit(blocks[island->block], piece, island->offset + (piece.begin - island->recorded.begin));
  }
}

template <typename Visit>
void PlacedMemory::Allocation::for_each_piece(const Mover& mover, Range range, Visit visit) const {
  const uint64_t base = mover.recorded.begin;
  range = range.within(mover.recorded);
  for (const portability::Strip& strip : mover.demand->strips) {
    strip.for_each_piece(range.empty() ? Range{} : Range{range.begin - base, range.end - base},
                         [&](Range piece, uint64_t offset) {
                           visit(blocks[mover.spot->block],
                                 Range{base + piece.begin, base + piece.end},
                                 mover.spot->offset + offset);
                         });
  }
}

// The movers come last, as theirs are the newer bytes.
template <typename Visit>
void PlacedMemory::Allocation::for_each_piece(Range range, Visit visit) const {
  for_each_island_piece(range, visit);
  for (auto mover = movers.lower_bound(range.begin - std::min(range.begin, longest_mover));
       mover != movers.end() && mover->first < range.end; ++mover) {
    for_each_piece(mover->second, range, visit);
  }
}

bool PlacedMemory::handle(const Step& step) {
  switch (step.command()) {
    case vkAllocateMemory: allocate(step); return true;
    case vkCreateBuffer: create_buffer(step); return true;
    case vkBindBufferMemory:
      bind(step, step.arguments<args::vkBindBufferMemory>(), &args::vkBindBufferMemory::buffer);
      return false;
    case vkBindImageMemory:
      bind(step, step.arguments<args::vkBindImageMemory>(), &args::vkBindImageMemory::image);
      return false;
    case vkBindBufferMemory2: {
      const auto& many = step.arguments<args::vkBindBufferMemory2>();
      for (const VkBindBufferMemoryInfo& info : api::items(many.pBindInfos, many.bindInfoCount)) {
        bind(step, info, &VkBindBufferMemoryInfo::buffer);
      }
      return false;
    }
    case vkBindImageMemory2: {
      const auto& many = step.arguments<args::vkBindImageMemory2>();
      for (const VkBindImageMemoryInfo& info : api::items(many.pBindInfos, many.bindInfoCount)) {
        bind(step, info, &VkBindImageMemoryInfo::image, portability::plane_of(info));
      }
      return false;
    }
    case vkFlushMappedMemoryRanges:
    case vkInvalidateMappedMemoryRanges:
    case vkMapMemory:
    case vkMapMemory2:
    case vkUnmapMemory:
    case vkUnmapMemory2: return true;
    default: return false;
  }
}

const portability::Demand& PlacedMemory::demand(Device& device, const portability::Seat& seat,
                                                uint64_t lead) {
  const auto key = std::tuple(&device, seat.shape, seat.plane, lead);
  const auto found = demands_.find(key);
  return found != demands_.end() ? found->second
                                 : demands_[key] = measure_demand(device, use(), seat, lead);
}

MemoryLayout PlacedMemory::lay_out(Device& device, ObjectId memory) {
  const portability::AllocationUse* allocation = use().allocation(memory);
  if (allocation == nullptr) {
    throw Error("its memory does not exist");
  }
  return portability::lay_out(use(), *allocation,
                              {[&](const portability::Seat& seat, uint64_t lead) -> const auto& {
                                 return demand(device, seat, lead);
                               },
                               host_types(device.memory), device.atom()});
}

void PlacedMemory::allocate(const Step& step) {
  const auto& call = step.arguments<args::vkAllocateMemory>();
  const VkMemoryAllocateInfo& info = edit(call.pAllocateInfo);
  const ObjectId id = step.id_at(static_cast<const void*>(call.pMemory));
  Allocation allocation{step.device, lay_out(*step.device, id), {}, step.allocator(), {}};
  for (const MemoryLayout::Block& block : allocation.layout.blocks) {
    allocation.blocks.push_back(
        allocate_block(step, block, info, use().allocation(id)->host_access && !block.is_opaque));
  }
  state_.substitute("memory placed anew");
  if (gpu::is_imported(info)) {
    state_.substitute("imported memory replaced by new memory");
  }
  // The program's handle stands for the first block, and frees it.
  edit(call.pMemory) = allocation.blocks[0].memory;
  step.adopt_outputs();
  allocations_[id] = std::move(allocation);
}

void PlacedMemory::create_buffer(const Step& step) {
  const auto& create = step.arguments<args::vkCreateBuffer>();
  const ObjectId id = step.id_at(static_cast<const void*>(create.pBuffer));
  uint64_t lead = 0;
  if (const auto* binding = use().binding(id); binding != nullptr && binding->seat.is_aliased) {
    const auto allocation = allocations_.find(binding->memory);
    lead = allocation != allocations_.end()
               ? allocation->second.layout.spots.at(binding->seat).lead
               : lay_out(*step.device, binding->memory).spots.at(binding->seat).lead;
  }
  edit(create.pCreateInfo).size += lead;
  step.execute();
  if (lead != 0) {
    step.device->leads[*create.pBuffer] = lead;
    widened_[id] = {step.device, *create.pBuffer};
    state_.substitute("buffer widened, to keep its alias at this GPU's alignment");
  }
}

template <typename Info, typename Resource>
void PlacedMemory::bind(const Step& step, const Info& info, Resource Info::* resource,
                        VkImageAspectFlags plane) {
  const ObjectId id = step.id_at(static_cast<const void*>(&(info.*resource)));
  const ObjectId memory = step.id_at(static_cast<const void*>(&info.memory));
  const portability::MemoryUse::Binding* binding = use().binding(id, plane);
  const auto found = allocations_.find(memory);
  // It is a swapchain's memory, or a faithful replay passes on a fault.
  if (binding == nullptr || binding->memory != memory || found == allocations_.end()) {
    return;
  }
  Allocation& allocation = found->second;
  const MemoryLayout::Spot& spot = allocation.layout.spots.at(binding->seat);
  edit(&info).memory = allocation.blocks[spot.block].memory;
  edit(&info).memoryOffset = spot.offset;
  if (!spot.is_moved_out || !use().allocation(memory)->host_access) {
    return;
  }
  const Mover mover{use().recorded_range(binding->seat), &spot,
                    &demand(*step.device, binding->seat, 0), id};
  allocation.for_each_piece(
      mover, mover.recorded, [&](const Mapping& own, Range piece, uint64_t offset) {
        allocation.for_each_island_piece(
            piece, [&](const Mapping& island, Range part, uint64_t at) {
              own.write(offset + (part.begin - piece.begin), island.read({at, at + part.size()}));
            });
      });
  allocation.movers.emplace(mover.recorded.begin, mover);
  allocation.longest_mover = std::max(allocation.longest_mover, mover.recorded.size());
  if (!std::ranges::all_of(mover.demand->strips, &portability::Strip::is_unchanged)) {
    state_.substitute("rows of a linear image laid out anew");
  }
}

void PlacedMemory::write(ObjectId memory, uint64_t offset, Bytes data) const {
  allocations_.at(memory).for_each_piece(
      {offset, offset + data.size()}, [&](const Mapping& block, Range piece, uint64_t at) {
        block.write(at, data.subspan(piece.begin - offset, piece.size()));
      });
}

void PlacedMemory::read(ObjectId memory, uint64_t offset, std::span<std::byte> into) const {
  allocations_.at(memory).for_each_piece(
      {offset, offset + into.size()}, [&](const Mapping& block, Range piece, uint64_t at) {
        std::ranges::copy(block.read({at, at + piece.size()}), &into[piece.begin - offset]);
      });
}

// Whatever takes its place may rely on what the device wrote there.
void PlacedMemory::move_back(Allocation& allocation, ObjectId resource,
                             const portability::Seat& seat) {
  const auto [first, last] = allocation.movers.equal_range(seat.offset);
  const auto found =
      std::find_if(first, last, [&](const auto& each) { return each.second.resource == resource; });
  if (found == last) {
    return;
  }
  const Mover& mover = found->second;
  allocation.for_each_piece(mover, use().shape(seat).device_writes ? mover.recorded : Range{},
                            [&](const Mapping& own, Range piece, uint64_t offset) {
                              const Bytes bytes = own.read({offset, offset + piece.size()});
                              allocation.for_each_island_piece(
                                  piece, [&](const Mapping& island, Range part, uint64_t at) {
                                    island.write(
                                        at, bytes.subspan(part.begin - piece.begin, part.size()));
                                  });
                            });
  allocation.movers.erase(found);
}

void PlacedMemory::release(ObjectId id) {
  if (const auto allocation = allocations_.extract(id)) {
    for (const Mapping& block : std::span(allocation.mapped().blocks).subspan(1)) {
      block.device->call<vkFreeMemory>(block.memory, allocation.mapped().allocator);
    }
  }
  if (const auto buffer = widened_.extract(id)) {
    buffer.mapped().first->leads.erase(buffer.mapped().second);
  }
  for (const VkImageAspectFlags plane :
       {VK_IMAGE_ASPECT_NONE, VK_IMAGE_ASPECT_PLANE_0_BIT, VK_IMAGE_ASPECT_PLANE_1_BIT,
        VK_IMAGE_ASPECT_PLANE_2_BIT}) {
    const auto* binding = use().binding(id, plane);
    const auto found = binding != nullptr ? allocations_.find(binding->memory) : allocations_.end();
    if (found != allocations_.end()) {
      move_back(found->second, id, binding->seat);
    }
  }
}

void PlacedMemory::release_device(const Device& device) {
  std::erase_if(allocations_, [&](const auto& entry) { return entry.second.device == &device; });
  std::erase_if(demands_, [&](const auto& entry) { return std::get<0>(entry.first) == &device; });
  std::erase_if(widened_, [&](const auto& entry) { return entry.second.first == &device; });
}

}  // namespace vkreel::replay
