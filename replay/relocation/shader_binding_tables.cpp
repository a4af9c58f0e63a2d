#include "replay/relocation/shader_binding_tables.h"

#include <cmath>

#include "replay/portability/memory_layout.h"
#include "replay/relocation/ray_tracing_properties.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
namespace args = api::args;

constexpr VkFlags64 kTableUsage =
    VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR | VK_BUFFER_USAGE_TRANSFER_DST_BIT;

template <typename Flags>
void allow_copying(Flags& usage) {
  if ((usage & VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR) != 0) {
    usage |= VK_BUFFER_USAGE_TRANSFER_SRC_BIT;
  }
}

template <typename Arguments>
auto tables_of(const ReplayCall& step) {
  const auto& call = step.arguments<Arguments>();
  return std::array{call.pRaygenShaderBindingTable, call.pMissShaderBindingTable,
                    call.pHitShaderBindingTable, call.pCallableShaderBindingTable};
}

}  // namespace

bool ShaderBindingTables::handle(const ReplayCall& step) {
  const auto fit_each = [&](const auto* table) { realign(step, table); };
  switch (step.command()) {
    case vkCreateBuffer:
      if (auto& info = edit(step.arguments<args::vkCreateBuffer>().pCreateInfo);
          (info.flags & VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT) == 0) {
        allow_copying(info.usage);
        if (const auto* wide = api::find_in_chain<VkBufferUsageFlags2CreateInfo>(info.pNext)) {
          allow_copying(edit(wide).usage);
        }
      }
      return false;
    case vkCmdTraceRaysKHR:
      std::ranges::for_each(tables_of<args::vkCmdTraceRaysKHR>(step), fit_each);
      return false;
    case vkCmdTraceRaysIndirectKHR:
      std::ranges::for_each(tables_of<args::vkCmdTraceRaysIndirectKHR>(step), fit_each);
      return false;
    case vkCmdTraceRaysNV: {
      auto& call = step.arguments<args::vkCmdTraceRaysNV>();
      realign_nv(step, call.raygenShaderBindingTableBuffer, call.raygenShaderBindingOffset);
      realign_nv(step, call.missShaderBindingTableBuffer, call.missShaderBindingOffset);
      realign_nv(step, call.hitShaderBindingTableBuffer, call.hitShaderBindingOffset);
      realign_nv(step, call.callableShaderBindingTableBuffer, call.callableShaderBindingOffset);
      return false;
    }
    // The program adds these up in a way of its own.
    case vkGetRayTracingShaderGroupStackSizeKHR:
      step.invoke();
      stack_growth_ =
          std::max(stack_growth_,
                   static_cast<double>(
                       step.arguments<args::vkGetRayTracingShaderGroupStackSizeKHR>().result) /
                       static_cast<double>(std::max<uint64_t>(step.recorded.result, 1)));
      return true;
    case vkCmdSetRayTracingPipelineStackSizeKHR:
      if (stack_growth_ > 1) {
        uint32_t& size =
            step.arguments<args::vkCmdSetRayTracingPipelineStackSizeKHR>().pipelineStackSize;
        size = static_cast<uint32_t>(
            std::min<double>(std::ceil(std::max(size, 1U) * stack_growth_), UINT32_MAX));
        step.state.note_substitution("ray tracing stack made larger");
      }
      return false;
    default: return false;
  }
}

void ShaderBindingTables::realign(const ReplayCall& step,
                                  const VkStridedDeviceAddressRegionKHR* table) {
  const auto [address, stride, size] = edit(table);
  const BindingTableLimits rules = binding_table_limits(*step.device, false);
  const AddressTranslator::BufferOffset place = translator_.locate(address);
  if (place.buffer == 0 ||
      (address % rules.base_alignment == 0 && stride % rules.stride_alignment == 0)) {
    return;
  }
  const uint64_t used = std::min(size, translator_.size_of(place.buffer) - place.offset);
  const uint64_t new_stride = portability::round_up(stride, rules.stride_alignment);
  const uint64_t step_size = new_stride != stride ? stride : used;
  std::vector<VkBufferCopy> parts;
  for (uint64_t at = 0; at < used; at += step_size) {
    parts.push_back({at, parts.size() * new_stride, std::min(step_size, used - at)});
  }
  const uint64_t new_size = new_stride != stride ? parts.size() * new_stride : used;
  const OwnBuffers::Room room =
      buffers_.take(step.decoded.handles.front().id, *step.device,
                    kTableUsage | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT,
                    {new_size, rules.base_alignment, UINT32_MAX});
  copy(step, place, room, std::move(parts));
  edit(table) = {room.address, new_stride, new_size};
}

// Nothing says where such a table ends.
void ShaderBindingTables::realign_nv(const ReplayCall& step, VkBuffer& buffer,
                                     VkDeviceSize& offset) {
  const ObjectId id = step.id_at(static_cast<const void*>(&buffer));
  const uint64_t alignment = binding_table_limits(*step.device, true).base_alignment;
  const uint64_t size = translator_.size_of(id);
  if (offset >= size ||
      (offset % alignment == 0 && !step.device->front_paddings.contains(buffer))) {
    return;
  }
  const OwnBuffers::Room room = buffers_.take(step.decoded.handles.front().id, *step.device,
                                              kTableUsage, {size - offset, alignment, UINT32_MAX});
  copy(step, {id, offset}, room, {{0, 0, size - offset}});
  buffer = room.buffer;
  offset = room.offset;
}

// On the device, as the table may be written until the work runs.
void ShaderBindingTables::copy(const ReplayCall& step, const AddressTranslator::BufferOffset& from,
                               const OwnBuffers::Room& to, std::vector<VkBufferCopy> parts) {
  const ReplayObject* object = step.state.objects.find(from.buffer);
  if (object == nullptr || parts.empty()) {
    throw Error("its shader binding table is in no buffer");
  }
  auto* const source = api::make_handle<VkBuffer>(object->handle);
  const auto lead = step.device->front_paddings.find(source);
  for (VkBufferCopy& part : parts) {
    part.srcOffset += from.offset + (lead != step.device->front_paddings.end() ? lead->second : 0);
    part.dstOffset += to.offset;
  }
  add_full_barrier(step);
  step.device->functions.call<vkCmdCopyBuffer>(api::load<VkCommandBuffer>(step.decoded.value),
                                               source, to.buffer,
                                               static_cast<uint32_t>(parts.size()), parts.data());
  add_full_barrier(step);
  step.state.note_substitution("shader binding table copied, to suit this GPU's alignment");
}

}  // namespace vkreel::replay
