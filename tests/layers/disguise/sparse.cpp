#include "tests/layers/disguise/sparse.h"

#include "tests/layers/disguise/disguise.h"
#include "tests/layers/disguise/memory.h"
#include "tests/layers/disguise/queues.h"
#include "trace_format/codec/arena.h"

namespace vkreel::test::disguise {
namespace {

// The binds are copied, since they run late, when the program's arrays are gone.
template <typename ResourceBinds>
const ResourceBinds* copy_binds(const ResourceBinds* all, uint32_t count, codec::Arena& arena) {
  const std::span<ResourceBinds> copies = arena.allocate<ResourceBinds>(count);
  for (uint32_t i = 0; i < count; ++i) {
    copies[i] = all[i];
    copies[i].pBinds = arena.copy_all(api::items(all[i].pBinds, all[i].bindCount)).data();
  }
  return copies.data();
}

VkBindSparseInfo binds_of(const VkBindSparseInfo& info, codec::Arena& arena) {
  return {.sType = info.sType,
          .bufferBindCount = info.bufferBindCount,
          .pBufferBinds = copy_binds(info.pBufferBinds, info.bufferBindCount, arena),
          .imageOpaqueBindCount = info.imageOpaqueBindCount,
          .pImageOpaqueBinds = copy_binds(info.pImageOpaqueBinds, info.imageOpaqueBindCount, arena),
          .imageBindCount = info.imageBindCount,
          .pImageBinds = copy_binds(info.pImageBinds, info.imageBindCount, arena)};
}

void show_at_device_address(const VkSparseBufferMemoryBindInfo& binds) {
  const auto lock = lock_memory();
  const Pages& view = resource_of(binds.buffer).sparse_view;
  for (const VkSparseMemoryBind& bind : api::items(binds.pBinds, view ? binds.bindCount : 0)) {
    insist(bind.memory == VK_NULL_HANDLE
               ? view.fill(bind.resourceOffset, bind.size)
               : view.show(allocation_of(bind.memory).data + bind.memoryOffset, bind.resourceOffset,
                           bind.size),
           "a sparse bind is of whole blocks");
  }
}

void bind_now(VkQueue drivers_queue, const VkBindSparseInfo& binds) {
  insist(next<vkQueueBindSparse>(drivers_queue, 1U, &binds, VkFence{}) == VK_SUCCESS &&
             next<vkQueueWaitIdle>(drivers_queue) == VK_SUCCESS,
         "the driver works");
  std::ranges::for_each(api::items(binds.pBufferBinds, binds.bufferBindCount),
                        show_at_device_address);
}

VkResult bind_sparse(VkQueue queue, uint32_t count, const VkBindSparseInfo* infos, VkFence fence) {
  insist((abilities_of(queue) & VK_QUEUE_SPARSE_BINDING_BIT) != 0,
         "sparse binds go to a family that has them");
  const api::args::vkQueueBindSparse arguments{queue, count, infos, fence};
  const auto batches = common::submission_of(vkQueueBindSparse, &arguments).value().batches;
  const auto arena = std::make_shared<codec::Arena>();
  for (uint32_t i = 0; i < count; ++i) {
    run_late(queue, batches[i], VK_NULL_HANDLE,
             [arena, binds = binds_of(infos[i], *arena)](VkQueue real) { bind_now(real, binds); });
  }
  run_late(queue, {}, fence, {});
  return VK_SUCCESS;
}

uint64_t get_sparse_address(VkDevice /*device*/, const VkBufferDeviceAddressInfo* info) {
  const auto lock = lock_memory();
  return resource_of(info->buffer).sparse_view.range().begin;
}

VkDeviceAddress get_buffer_address(VkDevice device, const VkBufferDeviceAddressInfo* info) {
  const VkDeviceAddress real = next<vkGetBufferDeviceAddress>(device, info);
  const uint64_t sparse = get_sparse_address(device, info);
  return sparse != 0 ? sparse : real;
}

}  // namespace

VkResult place_if_sparse(const VkBufferCreateInfo& info, Resource& buffer) {
  if ((info.flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT) == 0 ||
      (usage_of(info) & VK_BUFFER_USAGE_2_SHADER_DEVICE_ADDRESS_BIT) == 0) {
    return VK_SUCCESS;
  }
  const auto* request = api::find_in_chain<VkBufferOpaqueCaptureAddressCreateInfo>(&info);
  const uint64_t wanted = request != nullptr ? request->opaqueCaptureAddress : 0;
  buffer.sparse_view = Pages::for_device(info.size, buffer.is_capture_replay, wanted);
  return buffer.sparse_view.fill() ? VK_SUCCESS : placement_error(wanted);
}

PFN_vkVoidFunction sparse_function(api::Command command) {
  switch (command) {
    case vkGetBufferDeviceAddress: return erased(get_buffer_address);
    // A buffer that is not sparse gets its address from its memory, so its opaque address is 0.
    case vkGetBufferOpaqueCaptureAddress: return erased(get_sparse_address);
    case vkQueueBindSparse: return erased(bind_sparse);
    default: return nullptr;
  }
}

}  // namespace vkreel::test::disguise
