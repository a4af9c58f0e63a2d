#include "replay/relocation/own_buffers.h"

#include <set>

#include "gpu_support/resources.h"
#include "gpu_support/suballocator.h"

namespace vkreel::replay {
namespace {

using BufferPool = gpu::Suballocator<gpu::OwnedBuffer>;

// Attached to a device. By usage and memory types.
using BufferPools = std::map<std::pair<VkFlags64, uint32_t>, BufferPool>;

// What Vulkan requires of an acceleration structure's offset.
constexpr uint64_t kLeastAlignment = 256;

uint64_t address_of_buffer(const gpu::OwnedBuffer& buffer) { return buffer.address; }

gpu::OwnedBuffer create_shared_buffer(const Device& device, VkFlags64 usage,
                                      const gpu::MemoryRequest& request) {
  std::set<uint32_t> families;
  for (const auto& [queue, family] : device.queue_families) {
    families.insert(family);
  }
  return gpu::create_buffer(device, usage, request, std::vector(families.begin(), families.end()));
}

}  // namespace

OwnBufferRange take_own_buffer(const ReplayCall& call, Attachments& owner, VkFlags64 usage,
                               const VkMemoryRequirements& requirements) {
  const uint64_t size = common::round_up(std::max<uint64_t>(requirements.size, 1), kLeastAlignment);
  if (size < requirements.size || size > UINT64_MAX / 2) {
    throw Error("the driver asks for more memory than there can be");
  }
  const bool is_structure = (usage & VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR) != 0;
  BufferPool& pool =
      call.device->attachments.get<BufferPools>()[{usage, requirements.memoryTypeBits}];
  const auto& lease = owner.add<BufferPool::Lease>(pool.take(
      size, std::max(requirements.alignment, kLeastAlignment),
      [&](uint64_t block_size) {
        return create_shared_buffer(*call.device, usage, {block_size, requirements.memoryTypeBits});
      },
      is_structure ? nullptr : address_of_buffer));
  const gpu::OwnedBuffer& buffer = lease.block();
  return {buffer.handle.get(), lease.offset(),
          buffer.address != 0 ? buffer.address + lease.offset() : 0, size};
}

void add_full_barrier(const ReplayCall& call) {
  auto all = api::make<VkMemoryBarrier>();
  all.srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT;
  all.dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT;
  const VkPipelineStageFlags stages = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
  call.device->functions.call<vkCmdPipelineBarrier>(call.command_buffer(), stages, stages, 0U, 1U,
                                                    &all, 0U, nullptr, 0U, nullptr);
}

void add_barrier_for_own_buffers(const ReplayCall& call) {
  if (call.device->attachments.find<BufferPools>() != nullptr) {
    add_full_barrier(call);
  }
}

}  // namespace vkreel::replay
