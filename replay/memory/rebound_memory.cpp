#include "replay/memory/rebound_memory.h"

#include "base/text.h"
#include "replay/memory/measure_requirements.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
using portability::MemoryLayout;
namespace args = api::args;

uint32_t types_with(const VkPhysicalDeviceMemoryProperties& memory, VkMemoryPropertyFlags flag) {
  uint32_t types = 0;
  for (uint32_t type = 0; type < memory.memoryTypeCount; ++type) {
    types |= (memory.memoryTypes[type].propertyFlags & flag) != 0 ? 1U << type : 0;
  }
  return types;
}

// Whether descriptors that were aligned still are, that many bytes further on.
bool keeps_descriptors_aligned(const VkPhysicalDeviceLimits& limits, VkFlags64 usage,
                               uint64_t lead) {
  const auto suits = [&](VkFlags64 usages, uint64_t alignment) {
    return (usage & usages) == 0 || lead % std::max<uint64_t>(alignment, 1) == 0;
  };
  return suits(VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT, limits.minUniformBufferOffsetAlignment) &&
         suits(VK_BUFFER_USAGE_STORAGE_BUFFER_BIT, limits.minStorageBufferOffsetAlignment) &&
         suits(VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT | VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT,
               limits.minTexelBufferOffsetAlignment);
}

constexpr uint64_t kArenaSize = uint64_t{16} << 20;

}  // namespace

// A full heap is no reason to stop while another will do.
VkDeviceMemory allocate_in_best_type(const Device& device, VkMemoryAllocateInfo& info,
                                     std::span<const uint32_t> types,
                                     const VkAllocationCallbacks* allocator) {
  VkDeviceMemory memory = VK_NULL_HANDLE;
  VkResult result = VK_ERROR_OUT_OF_DEVICE_MEMORY;
  for (const uint32_t type : types) {
    info.memoryTypeIndex = type;
    if (info.allocationSize <=
        device.memory.memoryHeaps[device.memory.memoryTypes[type].heapIndex].size) {
      result = device.call<vkAllocateMemory>(&info, allocator, &memory);
    }
    if (result == VK_SUCCESS) {
      break;
    }
  }
  gpu::require(result, ("allocating " + size_text(info.allocationSize)).c_str());
  return memory;
}

std::optional<Range> take_room(RangeSet& vacant, const VkMemoryRequirements& needs) {
  for (const Range gap : vacant.ranges()) {
    if (const uint64_t begin = portability::round_up(gap.begin, needs.alignment);
        begin + needs.size <= gap.end) {
      const Range taken{begin, begin + needs.size};
      vacant.remove(taken);
      return taken;
    }
  }
  return std::nullopt;
}

uint32_t ReboundMemory::Allocation::add_block(const MemoryLayout::Block& block) {
  auto extra = api::make<VkMemoryAllocateFlagsInfo>();
  extra.flags = flags;
  auto info = api::make<VkMemoryAllocateInfo>(flags != 0 ? &extra : nullptr);
  info.allocationSize = std::max<uint64_t>(block.size, 1);

  Mapping mapping{device};
  mapping.memory = allocate_in_best_type(
      *device, info,
      portability::rank_types(device->memory, block.type_bits, recorded_flags, block.is_mapped),
      allocator);
  gpu::clear_new_memory(*device, mapping.memory, info);
  if (block.is_mapped) {
    void* data = nullptr;
    gpu::require(device->call<vkMapMemory>(mapping.memory, 0U, VK_WHOLE_SIZE, 0U, &data),
                 "vkMapMemory");
    mapping.bytes = api::items(static_cast<std::byte*>(data), info.allocationSize);
    mapping.atom_size = device->atom_size_of(info.memoryTypeIndex);
  }
  blocks.push_back(mapping);
  return static_cast<uint32_t>(blocks.size() - 1);
}

// These call visit(block, recorded range, offset in the block).
template <typename Visit>
void ReboundMemory::Allocation::for_each_group_piece(Range range, Visit visit) const {
  for (auto island = std::ranges::upper_bound(layout.groups, range.begin, {},
                                              [](const auto& each) { return each.recorded.end; });
       island != layout.groups.end() && island->recorded.begin < range.end; ++island) {
    const Range piece = range.within(island->recorded);
    visit(blocks[island->block], piece, island->offset + (piece.begin - island->recorded.begin));
  }
}

template <typename Visit>
void ReboundMemory::Allocation::for_each_piece(const MovedResource& mover, Range range,
                                               Visit visit) const {
  const uint64_t base = mover.recorded.begin;
  range = range.within(mover.recorded);
  for (const portability::RowMapping& strip : mover.requirements->rows) {
    strip.for_each_piece(range.empty() ? Range{} : Range{range.begin - base, range.end - base},
                         [&](Range piece, uint64_t offset) {
                           visit(blocks[mover.placement.block],
                                 Range{base + piece.begin, base + piece.end},
                                 mover.placement.offset + offset);
                         });
  }
}

// The movers come last, as theirs are the newer bytes.
template <typename Visit>
void ReboundMemory::Allocation::for_each_piece(Range range, Visit visit) const {
  for_each_group_piece(range, visit);
  moved.for_each_in(range,
                    [&](const MovedResource& mover) { for_each_piece(mover, range, visit); });
}

bool ReboundMemory::handle(const ReplayCall& step) {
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
    case vkBindTensorMemoryARM: {
      const auto& many = step.arguments<args::vkBindTensorMemoryARM>();
      for (const auto& info : api::items(many.pBindInfos, many.bindInfoCount)) {
        bind(step, info, &VkBindTensorMemoryInfoARM::tensor);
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

const portability::MemoryRequirements& ReboundMemory::requirements_of(
    Device& device, const portability::MemoryBinding& seat, uint64_t lead) {
  const auto key = std::tuple(&device, seat.desc_index, seat.plane, lead);
  const auto found = requirements_.find(key);
  return found != requirements_.end()
             ? found->second
             : requirements_[key] = measure_requirements(device, use(), seat, lead);
}

MemoryLayout& ReboundMemory::lay_out(Device& device, ObjectId memory) {
  if (const auto made = allocations_.find(memory); made != allocations_.end()) {
    return made->second.layout;
  }
  if (const auto planned = layouts_.find(memory); planned != layouts_.end()) {
    return planned->second;
  }
  const portability::AllocationUse* allocation = use().allocation(memory);
  if (allocation == nullptr) {
    throw Error("its memory does not exist");
  }
  const uint32_t host_types = types_with(device.memory, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT);
  const bool is_unified =
      (host_types & ~types_with(device.memory, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT)) == 0;
  return layouts_[memory] = portability::lay_out(
             use(), *allocation,
             {[&](const portability::MemoryBinding& seat, uint64_t lead) -> const auto& {
                return requirements_of(device, seat, lead);
              },
              host_types, device.pinned_memory_types, is_unified,
              device.properties.limits.bufferImageGranularity, device.atom_size()});
}

void ReboundMemory::allocate(const ReplayCall& step) {
  const auto& call = step.arguments<args::vkAllocateMemory>();
  const VkMemoryAllocateInfo& info = edit(call.pAllocateInfo);
  const ObjectId id = step.id_at(static_cast<const void*>(call.pMemory));
  const auto* extra = api::find_in_chain<VkMemoryAllocateFlagsInfo>(info.pNext);
  const VkMemoryAllocateFlags kept = (step.device->plan->missing.find("bufferDeviceAddress")
                                          ? 0
                                          : VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT) |
                                     VK_MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT_EXT;
  Allocation allocation{step.device,
                        step.device->recorded_memory
                            .memoryTypes[std::min(info.memoryTypeIndex, VK_MAX_MEMORY_TYPES - 1)]
                            .propertyFlags,
                        extra != nullptr ? extra->flags & kept : 0, step.allocator(),
                        std::move(lay_out(*step.device, id))};
  layouts_.erase(id);
  for (const MemoryLayout::Block& block : allocation.layout.blocks) {
    allocation.add_block(block);
  }
  state_.note_substitution("memory placed anew");
  if (gpu::is_imported(info)) {
    state_.note_substitution("imported memory replaced by new memory");
  }
  // The program's handle stands for the first block, and frees it.
  edit(call.pMemory) = allocation.blocks[0].memory;
  step.register_outputs();
  allocations_[id] = std::move(allocation);
}

void ReboundMemory::create_buffer(const ReplayCall& step) {
  const auto& create = step.arguments<args::vkCreateBuffer>();
  const ObjectId id = step.id_at(static_cast<const void*>(create.pBuffer));
  uint64_t lead = 0;
  if (const auto* binding = use().find_bound(id);
      binding != nullptr && binding->binding.shares_writes) {
    lead = lay_out(*step.device, binding->memory).placements.at(binding->binding).front_padding;
    if (!keeps_descriptors_aligned(step.device->properties.limits,
                                   use().desc(binding->binding).buffer_usage, lead)) {
      step.warn_of_limit(
          "a buffer to alias another at an offset that does not suit descriptors here");
    }
  }
  edit(create.pCreateInfo).size += lead;
  step.execute();
  if (lead != 0) {
    step.device->front_paddings[*create.pBuffer] = lead;
    padded_buffers_[id] = {step.device, *create.pBuffer};
    state_.note_substitution("buffer widened, to keep its alias at this GPU's alignment");
  }
}

template <typename Info, typename Resource>
void ReboundMemory::bind(const ReplayCall& step, const Info& info, Resource Info::* resource,
                         VkImageAspectFlags plane) {
  const ObjectId id = step.id_at(static_cast<const void*>(&(info.*resource)));
  const ObjectId memory = step.id_at(static_cast<const void*>(&info.memory));
  const portability::MemoryUse::BoundResource* binding = use().find_bound(id, plane);
  const auto found = allocations_.find(memory);
  // It is a swapchain's memory, or a faithful replay passes on a fault.
  if (binding == nullptr || binding->memory != memory || found == allocations_.end()) {
    return;
  }
  Allocation& allocation = found->second;
  MemoryLayout::Placement spot = allocation.layout.placements.at(binding->binding);
  if (spot.is_placed_at_bind) {
    const MemoryLayout::Placement leased = lease(allocation, id, *binding);
    spot.block = leased.block;
    spot.offset = leased.offset;
  }
  if (spot.is_moved_out && binding->binding.is_aliased && use().desc(binding->binding).is_image()) {
    state_.note_substitution("linear image moved apart from what overlapped it");
  }
  if (binding->binding.is_aliased && use().desc(binding->binding).is_opaque) {
    step.warn_of_limit(
        "the recorded driver's layout of an optimal tensor, which has a linear alias");
  }
  edit(&info).memory = allocation.blocks[spot.block].memory;
  edit(&info).memoryOffset = spot.offset;
  if (!spot.is_moved_out || !use().allocation(memory)->host_access) {
    return;
  }
  const MovedResource mover{use().recorded_range(binding->binding), spot,
                            &requirements_of(*step.device, binding->binding, 0), id};
  // Not from the island alone: an alias that was moved out before may have newer bytes.
  std::vector<std::byte> bytes(mover.recorded.size());
  read(memory, mover.recorded.begin, bytes);
  allocation.for_each_piece(
      mover, mover.recorded, [&](const Mapping& own, Range piece, uint64_t offset) {
        own.write(offset,
                  std::span(bytes).subspan(piece.begin - mover.recorded.begin, piece.size()));
      });
  allocation.moved.add(mover.recorded, mover);
  if (!std::ranges::all_of(mover.requirements->rows, &portability::RowMapping::is_unchanged)) {
    state_.note_substitution("rows of a linear image laid out anew");
  }
}

MemoryLayout::Placement ReboundMemory::lease(Allocation& allocation, ObjectId resource,
                                             const portability::MemoryUse::BoundResource& binding) {
  const bool is_opaque = use().desc(binding.binding).is_opaque;
  const bool is_mapped = !is_opaque && use().allocation(binding.memory)->host_access;
  VkMemoryRequirements needs = requirements_of(*allocation.device, binding.binding, 0).memory;
  needs.alignment = std::max(needs.alignment, allocation.device->atom_size());
  needs.size = portability::round_up(needs.size, needs.alignment);
  needs.memoryTypeBits &=
      is_mapped ? types_with(allocation.device->memory, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT)
                : UINT32_MAX;
  for (size_t index = 0;; ++index) {
    if (index == allocation.arenas.size()) {
      const uint64_t size = std::max(needs.size, kArenaSize);
      allocation.arenas.push_back({allocation.add_block({size, needs.memoryTypeBits, is_mapped}),
                                   needs.memoryTypeBits, is_opaque, RangeSet({0, size})});
    }
    Arena& arena = allocation.arenas[index];
    if (arena.is_opaque != is_opaque || arena.type_bits != needs.memoryTypeBits) {
      continue;
    }
    if (const std::optional<Range> range = take_room(arena.vacant, needs)) {
      allocation.leases[resource] = {index, *range};
      return {arena.block, range->begin};
    }
  }
}

void ReboundMemory::write(ObjectId memory, uint64_t offset, Bytes data) const {
  allocations_.at(memory).for_each_piece(
      {offset, offset + data.size()}, [&](const Mapping& block, Range piece, uint64_t at) {
        block.write(at, data.subspan(piece.begin - offset, piece.size()));
      });
}

void ReboundMemory::read(ObjectId memory, uint64_t offset, std::span<std::byte> into) const {
  allocations_.at(memory).for_each_piece(
      {offset, offset + into.size()}, [&](const Mapping& block, Range piece, uint64_t at) {
        std::ranges::copy(block.read({at, at + piece.size()}), &into[piece.begin - offset]);
      });
}

// Whatever takes its place may rely on what the device wrote there.
void ReboundMemory::move_back(Allocation& allocation, ObjectId resource,
                              const portability::MemoryBinding& seat) {
  allocation.moved.remove_if(seat.offset, [&](const MovedResource& mover) {
    if (mover.resource == resource && use().desc(seat).device_writes) {
      allocation.for_each_piece(
          mover, mover.recorded, [&](const Mapping& own, Range piece, uint64_t offset) {
            const Bytes bytes = own.read({offset, offset + piece.size()});
            allocation.for_each_group_piece(
                piece, [&](const Mapping& island, Range part, uint64_t at) {
                  island.write(at, bytes.subspan(part.begin - piece.begin, part.size()));
                });
          });
    }
    return mover.resource == resource;
  });
  if (const auto ended = allocation.leases.extract(resource)) {
    allocation.arenas[ended.mapped().arena].vacant.add(ended.mapped().range);
  }
}

void ReboundMemory::release(ObjectId id) {
  if (const auto allocation = allocations_.extract(id)) {
    for (const Mapping& block : std::span(allocation.mapped().blocks).subspan(1)) {
      block.device->call<vkFreeMemory>(block.memory, allocation.mapped().allocator);
    }
  }
  if (const auto buffer = padded_buffers_.extract(id)) {
    buffer.mapped().first->front_paddings.erase(buffer.mapped().second);
  }
  for (const VkImageAspectFlags plane :
       {VK_IMAGE_ASPECT_NONE, VK_IMAGE_ASPECT_PLANE_0_BIT, VK_IMAGE_ASPECT_PLANE_1_BIT,
        VK_IMAGE_ASPECT_PLANE_2_BIT}) {
    const auto* binding = use().find_bound(id, plane);
    const auto found = binding != nullptr ? allocations_.find(binding->memory) : allocations_.end();
    if (found != allocations_.end()) {
      move_back(found->second, id, binding->binding);
    }
  }
}

void ReboundMemory::release_device(const Device& device) {
  std::erase_if(allocations_, [&](const auto& entry) { return entry.second.device == &device; });
  std::erase_if(requirements_,
                [&](const auto& entry) { return std::get<0>(entry.first) == &device; });
  std::erase_if(padded_buffers_, [&](const auto& entry) { return entry.second.first == &device; });
}

}  // namespace vkreel::replay
