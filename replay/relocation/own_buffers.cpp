#include "replay/relocation/own_buffers.h"

#include "base/text.h"
#include "replay/portability/memory_layout.h"

namespace vkreel::replay {
namespace {

using enum api::Command;

// GPUs allow only so many allocations, and a game has thousands of structures.
constexpr uint64_t kPooledBlockSize = uint64_t{16} << 20;

// As acceleration structures need of their offset.
constexpr uint64_t kLeastAlignment = 256;

}  // namespace

void OwnBuffers::create(Block& block) {
  const Device& device = *block.device;
  auto wide = api::make<VkBufferUsageFlags2CreateInfo>();
  wide.usage = block.usage;
  const bool is_wide = block.usage >= VK_BUFFER_USAGE_2_PREPROCESS_BUFFER_BIT_EXT;
  auto info = api::make<VkBufferCreateInfo>(is_wide ? &wide : nullptr);
  info.size = block.size;
  info.usage = is_wide ? 0 : static_cast<VkBufferUsageFlags>(block.usage);
  std::set<uint32_t> different;
  for (const auto& [queue, family] : device.queue_families) {
    different.insert(family);
  }
  const std::vector families(different.begin(), different.end());
  if (families.size() > 1) {
    info.sharingMode = VK_SHARING_MODE_CONCURRENT;
    info.queueFamilyIndexCount = static_cast<uint32_t>(families.size());
    info.pQueueFamilyIndices = families.data();
  }
  gpu::require(device.call<vkCreateBuffer>(&info, nullptr, &block.buffer), "vkCreateBuffer");

  VkMemoryRequirements needs{};
  device.call<vkGetBufferMemoryRequirements>(block.buffer, &needs);
  const bool has_address = (block.usage & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT) != 0;
  auto extra = api::make<VkMemoryAllocateFlagsInfo>();
  extra.flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT;
  auto allocation = api::make<VkMemoryAllocateInfo>(has_address ? &extra : nullptr);
  allocation.allocationSize = std::max(needs.size, block.size);
  VkResult result = VK_ERROR_OUT_OF_DEVICE_MEMORY;
  for (const uint32_t type :
       portability::rank_types(device.memory, needs.memoryTypeBits & block.type_bits, 0, false)) {
    allocation.memoryTypeIndex = type;
    result = result == VK_SUCCESS
                 ? result
                 : device.call<vkAllocateMemory>(&allocation, nullptr, &block.memory);
  }
  gpu::require(result, ("allocating " + size_text(block.size)).c_str());
  gpu::require(device.call<vkBindBufferMemory>(block.buffer, block.memory, 0U),
               "vkBindBufferMemory");
  if (has_address) {
    auto question = api::make<VkBufferDeviceAddressInfo>();
    question.buffer = block.buffer;
    block.address = device.call<vkGetBufferDeviceAddress>(&question);
  }
  block.vacant.add({0, block.size});
}

void OwnBuffers::destroy(const Block& block) {
  block.device->call<vkDestroyBuffer>(block.buffer, nullptr);
  block.device->call<vkFreeMemory>(block.memory, nullptr);
}

OwnBuffers::Room OwnBuffers::take(ObjectId owner, const Device& device, VkFlags64 usage,
                                  VkMemoryRequirements needs) {
  const uint64_t alignment = std::max(needs.alignment, kLeastAlignment);
  const uint64_t size = portability::round_up(std::max<uint64_t>(needs.size, 1), kLeastAlignment);
  const bool is_structure = (usage & VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR) != 0;
  if (size < needs.size || size > UINT64_MAX / 2) {
    throw Error("the driver asks for more memory than there can be");
  }
  for (auto block = blocks_.begin();; ++block) {
    if (block == blocks_.end()) {
      block = blocks_.insert(block, {&device, usage, needs.memoryTypeBits,
                                     std::max(size + alignment, kPooledBlockSize)});
      create(*block);
    }
    if (block->device != &device || block->usage != usage ||
        block->type_bits != needs.memoryTypeBits) {
      continue;
    }
    const uint64_t base = is_structure ? 0 : block->address;
    for (const Range vacant : block->vacant.ranges()) {
      if (const uint64_t begin = portability::round_up(base + vacant.begin, alignment) - base;
          begin + size <= vacant.end) {
        block->vacant.remove(leases_.insert({owner, {block, {begin, begin + size}}})->second.range);
        return {block->buffer, begin, block->address != 0 ? block->address + begin : 0, size};
      }
    }
  }
}

void OwnBuffers::release(ObjectId owner) {
  while (const auto lease = leases_.extract(owner)) {
    const auto [block, range] = lease.mapped();
    block->vacant.add(range);
    if (block->size > kPooledBlockSize &&
        block->vacant.ranges() == std::vector<Range>{{0, block->size}}) {
      destroy(*block);
      blocks_.erase(block);
    }
  }
}

void OwnBuffers::release_device(const Device& device) {
  std::erase_if(leases_, [&](const auto& entry) { return entry.second.block->device == &device; });
  blocks_.remove_if([&](const Block& block) {
    if (block.device == &device) {
      destroy(block);
    }
    return block.device == &device;
  });
}

void add_full_barrier(const ReplayCall& step) {
  auto all = api::make<VkMemoryBarrier>();
  all.srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT;
  all.dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT;
  const VkPipelineStageFlags stages = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
  step.device->functions.call<vkCmdPipelineBarrier>(api::load<VkCommandBuffer>(step.decoded.value),
                                                    stages, stages, 0U, 1U, &all, 0U, nullptr, 0U,
                                                    nullptr);
}

}  // namespace vkreel::replay
