#include "replay/relocation/shader_binding_tables.h"

#include <cmath>

#include "replay/relocation/own_buffers.h"
#include "replay/relocation/ray_tracing_properties.h"

namespace vkreel::replay {
namespace {

constexpr VkFlags64 kTableUsage =
    VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR | VK_BUFFER_USAGE_TRANSFER_DST_BIT;

template <typename Flags>
void allow_copying(Flags& usage) {
  if ((usage & VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR) != 0) {
    usage |= VK_BUFFER_USAGE_TRANSFER_SRC_BIT;
  }
}

// The device makes the copy, since the table may be written until the work runs.
void copy_table(const ReplayCall& call, const AddressTranslator::BufferOffset& from,
                const OwnBufferRange& to, std::vector<VkBufferCopy> regions) {
  const ReplayObject* object = call.state.objects.find(from.buffer);
  if (object == nullptr || regions.empty()) {
    throw Error("its shader binding table is in no buffer");
  }
  auto* const source = api::make_handle<VkBuffer>(object->handle);
  for (VkBufferCopy& region : regions) {
    region.srcOffset +=
        from.offset + portability::front_padding_of(call.device->front_paddings, source);
    region.dstOffset += to.offset;
  }
  add_full_barrier(call);
  call.device->functions.call<vkCmdCopyBuffer>(call.command_buffer(), source, to.buffer,
                                               static_cast<uint32_t>(regions.size()),
                                               regions.data());
  add_full_barrier(call);
  call.state.note_substitution("shader binding table copied, to suit this GPU's alignment");
}

void realign_table(const AddressTranslator& translator, const ReplayCall& call,
                   VkStridedDeviceAddressRegionKHR& table) {
  const auto [address, stride, size] = table;
  const BindingTableLimits limits = binding_table_limits(*call.device, false);
  const AddressTranslator::BufferOffset source = translator.locate(address);
  if (source.buffer == 0 ||
      (address % limits.base_alignment == 0 && stride % limits.stride_alignment == 0)) {
    return;
  }
  const uint64_t used = std::min(size, translator.size_of(source.buffer) - source.offset);
  const uint64_t new_stride = common::round_up(stride, limits.stride_alignment);
  const uint64_t region_size = new_stride != stride ? stride : used;
  std::vector<VkBufferCopy> regions;
  for (uint64_t at = 0; at < used; at += region_size) {
    regions.push_back({at, regions.size() * new_stride, std::min(region_size, used - at)});
  }
  const uint64_t new_size = new_stride != stride ? regions.size() * new_stride : used;
  const OwnBufferRange copy = take_own_buffer(
      call, call.recording(), kTableUsage | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT,
      {new_size, limits.base_alignment, UINT32_MAX});
  copy_table(call, source, copy, std::move(regions));
  table = {copy.address, new_stride, new_size};
}

// An NV table has no size, so the rest of its buffer is copied.
void realign_nv_table(const AddressTranslator& translator, const ReplayCall& call, VkBuffer& buffer,
                      VkDeviceSize& offset) {
  const ObjectId id = call.id_of(buffer);
  const uint64_t alignment = binding_table_limits(*call.device, true).base_alignment;
  const uint64_t size = translator.size_of(id);
  if (offset >= size ||
      (offset % alignment == 0 && !call.device->front_paddings.contains(buffer))) {
    return;
  }
  const OwnBufferRange copy =
      take_own_buffer(call, call.recording(), kTableUsage, {size - offset, alignment, UINT32_MAX});
  copy_table(call, {id, offset}, copy, {{0, 0, size - offset}});
  buffer = copy.buffer;
  offset = copy.offset;
}

}  // namespace

// A capture-replay buffer gets its address again only if it is created exactly as it was recorded.
void allow_copying_tables(const ReplayCall& call) {
  if (auto& info = edit(call.arguments<args::vkCreateBuffer>().pCreateInfo);
      (info.flags & VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT) == 0) {
    allow_copying(info.usage);
    if (const auto* wide = api::find_in_chain<VkBufferUsageFlags2CreateInfo>(info.pNext)) {
      allow_copying(edit(wide).usage);
    }
  }
}

void realign_binding_tables(const AddressTranslator& translator, const ReplayCall& call) {
  if (call.command() != vkCmdTraceRaysNV) {
    call.visit<args::vkCmdTraceRaysKHR, args::vkCmdTraceRaysIndirectKHR>([&](const auto& rays) {
      for (const auto* table : {rays.pRaygenShaderBindingTable, rays.pMissShaderBindingTable,
                                rays.pHitShaderBindingTable, rays.pCallableShaderBindingTable}) {
        realign_table(translator, call, edit(table));
      }
    });
  } else {
    auto& rays = call.arguments<args::vkCmdTraceRaysNV>();
    const auto realign = std::bind_front(realign_nv_table, std::cref(translator), std::cref(call));
    realign(rays.raygenShaderBindingTableBuffer, rays.raygenShaderBindingOffset);
    realign(rays.missShaderBindingTableBuffer, rays.missShaderBindingOffset);
    realign(rays.hitShaderBindingTableBuffer, rays.hitShaderBindingOffset);
    realign(rays.callableShaderBindingTableBuffer, rays.callableShaderBindingOffset);
  }
}

void RayStackGrowth::query_stack_size(const ReplayCall& call) {
  call.invoke();
  const uint64_t size = call.arguments<args::vkGetRayTracingShaderGroupStackSizeKHR>().result;
  factor_ = std::max(factor_, static_cast<double>(size) /
                                  static_cast<double>(std::max<uint64_t>(call.recorded.result, 1)));
}

void RayStackGrowth::scale_stack_size(const ReplayCall& call) const {
  if (factor_ > 1) {
    uint32_t& size =
        call.arguments<args::vkCmdSetRayTracingPipelineStackSizeKHR>().pipelineStackSize;
    size = static_cast<uint32_t>(
        std::min<double>(std::ceil(std::max(size, 1U) * factor_), UINT32_MAX));
    call.state.note_substitution("ray tracing stack made larger");
  }
}

}  // namespace vkreel::replay
