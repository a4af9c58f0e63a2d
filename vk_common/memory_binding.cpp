#include "vk_common/memory_binding.h"

namespace vkreel::common {
namespace {

template <typename Info, typename Handle>
MemoryBind lower_bind(const Info& info, api::HandleType type, const Handle& object) {
  MemoryBind bind{type, api::handle_value(object)};
  bind.memory = info.memory;
  bind.offset = info.memoryOffset;
  bind.object_location = static_cast<const void*>(&object);
  bind.memory_location = static_cast<const void*>(&info.memory);
  if constexpr (std::is_same_v<Info, VkBindImageMemoryInfo>) {
    const auto* plane = api::find_in_chain<VkBindImagePlaneMemoryInfo>(info.pNext);
    bind.slot.plane = plane != nullptr ? static_cast<VkImageAspectFlags>(plane->planeAspect) : 0;
    if (const auto* alias = api::find_in_chain<VkBindImageMemorySwapchainInfoKHR>(info.pNext)) {
      bind.swapchain = alias->swapchain;
    }
  } else if constexpr (std::is_same_v<Info, VkBindDataGraphPipelineSessionMemoryInfoARM>) {
    bind.slot.bind_point = info.bindPoint;
    bind.slot.index = info.objectIndex;
  } else if constexpr (std::is_same_v<Info, VkBindVideoSessionMemoryInfoKHR>) {
    bind.slot.index = info.memoryBindIndex;
    bind.size = info.memorySize;
  }
  return bind;
}

// Calls visit(infos, count, lower), where `count` is null for a command that has no array, and
// lower(info) gives the MemoryBind. For any other command it does nothing.
template <typename Visit>
void with_bind_infos(api::Command command, const void* arguments, Visit visit) {
  using enum api::Command;
  using Type = api::HandleType;
  namespace args = api::args;
  const auto lower_by = [](Type type, auto member) {
    return [=](const auto& info) { return lower_bind(info, type, info.*member); };
  };
  const auto visit_array = [&](const auto& call, Type type, auto member) {
    visit(api::items(call.pBindInfos, call.bindInfoCount), &call.bindInfoCount,
          lower_by(type, member));
  };
  switch (api::describe(command).canonical) {
    case vkBindBufferMemory:
      return visit(std::span(&api::as<args::vkBindBufferMemory>(arguments), 1), nullptr,
                   lower_by(Type::VkBuffer, &args::vkBindBufferMemory::buffer));
    case vkBindImageMemory:
      return visit(std::span(&api::as<args::vkBindImageMemory>(arguments), 1), nullptr,
                   lower_by(Type::VkImage, &args::vkBindImageMemory::image));
    case vkBindBufferMemory2:
      return visit_array(api::as<args::vkBindBufferMemory2>(arguments), Type::VkBuffer,
                         &VkBindBufferMemoryInfo::buffer);
    case vkBindImageMemory2:
      return visit_array(api::as<args::vkBindImageMemory2>(arguments), Type::VkImage,
                         &VkBindImageMemoryInfo::image);
    case vkBindTensorMemoryARM:
      return visit_array(api::as<args::vkBindTensorMemoryARM>(arguments), Type::VkTensorARM,
                         &VkBindTensorMemoryInfoARM::tensor);
    case vkBindAccelerationStructureMemoryNV:
      return visit_array(api::as<args::vkBindAccelerationStructureMemoryNV>(arguments),
                         Type::VkAccelerationStructureNV,
                         &VkBindAccelerationStructureMemoryInfoNV::accelerationStructure);
    case vkBindDataGraphPipelineSessionMemoryARM:
      return visit_array(api::as<args::vkBindDataGraphPipelineSessionMemoryARM>(arguments),
                         Type::VkDataGraphPipelineSessionARM,
                         &VkBindDataGraphPipelineSessionMemoryInfoARM::session);
    case vkBindVideoSessionMemoryKHR: {
      const auto& call = api::as<args::vkBindVideoSessionMemoryKHR>(arguments);
      return visit(api::items(call.pBindSessionMemoryInfos, call.bindSessionMemoryInfoCount),
                   &call.bindSessionMemoryInfoCount, [&](const auto& info) {
                     return lower_bind(info, Type::VkVideoSessionKHR, call.videoSession);
                   });
    }
    default: return;
  }
}

}  // namespace

void visit_memory_binds(api::Command command, const void* arguments,
                        const std::function<void(const MemoryBind&)>& visit) {
  with_bind_infos(command, arguments, [&](auto infos, const uint32_t* /*count*/, auto lower) {
    std::ranges::for_each(infos, visit, lower);
  });
}

size_t edit_memory_binds(api::Command command, void* arguments,
                         const std::function<bool(MemoryBind&)>& edit) {
  uint32_t kept = 0;
  with_bind_infos(
      command, arguments,
      [&]<typename Info>(std::span<const Info> infos, const uint32_t* count, auto lower) {
        for (const Info& original : infos) {
          if (MemoryBind bind = lower(original); edit(bind)) {
            Info& info = const_cast<Info&>(infos[kept++]) = original;
            info.memory = bind.memory;
            info.memoryOffset = bind.offset;
            if constexpr (requires { info.memorySize; }) {
              info.memorySize = bind.size;
            }
          }
        }
        if (count != nullptr) {
          *const_cast<uint32_t*>(count) = kept;
        }
      });
  return kept;
}

}  // namespace vkreel::common
