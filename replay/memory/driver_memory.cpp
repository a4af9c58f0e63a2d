#include "replay/memory/driver_memory.h"

#include "gpu_support/device_memory.h"
#include "gpu_support/suballocator.h"

namespace vkreel::replay {
namespace {

using api::HandleType;
using common::BindSlot;
using common::MemoryBind;

using SlotRequirements = std::map<BindSlot, VkMemoryRequirements>;
using MemoryPool = gpu::Suballocator<gpu::DeviceMemory>;

// Attached to a device. By the type of object, so that bufferImageGranularity does not matter; by
// memory types; and by whether the memory is protected.
using DriverMemoryPools = std::map<std::tuple<HandleType, uint32_t, bool>, MemoryPool>;

// Attached to a session or a structure.
struct DriverMemory {
  const Device* device;
  bool is_protected;
  SlotRequirements recorded = {};
  std::optional<SlotRequirements> unbound = {};  // On this driver, once it has been asked.
};

// Vulkan's two-step enumeration, of structs that need their sType set.
template <api::Command Which, typename Item>
std::vector<Item> enumerate_typed(const Device& device, auto subject) {
  uint32_t count = 0;
  gpu::require(device.call<Which>(subject, &count, nullptr), api::describe(Which).name);
  std::vector<Item> found(count, api::make<Item>());
  if (count > 0) {
    gpu::require(device.call<Which>(subject, &count, found.data()), api::describe(Which).name);
    found.resize(count);
  }
  return found;
}

// For all the slots of the bind's object.
SlotRequirements query_slots(const Device& device, MemoryBind bind) {
  SlotRequirements slots;
  if (bind.type == HandleType::VkVideoSessionKHR) {
    for (const auto& each : enumerate_typed<vkGetVideoSessionMemoryRequirementsKHR,
                                            VkVideoSessionMemoryRequirementsKHR>(
             device, bind.object_as<VkVideoSessionKHR>())) {
      slots[{.index = each.memoryBindIndex}] = each.memoryRequirements;
    }
  } else if (bind.type == HandleType::VkDataGraphPipelineSessionARM) {
    auto query = api::make<VkDataGraphPipelineSessionBindPointRequirementsInfoARM>();
    query.session = bind.object_as<VkDataGraphPipelineSessionARM>();
    for (const auto& point :
         enumerate_typed<vkGetDataGraphPipelineSessionBindPointRequirementsARM,
                         VkDataGraphPipelineSessionBindPointRequirementARM>(device, &query)) {
      if (point.bindPointType != VK_DATA_GRAPH_PIPELINE_SESSION_BIND_POINT_TYPE_MEMORY_ARM) {
        throw Error("this driver wants something other than memory bound to the session");
      }
      for (bind.slot = {.bind_point = point.bindPoint}; bind.slot.index < point.numObjects;
           ++bind.slot.index) {
        slots[bind.slot] = gpu::memory_requirements(device, bind);
      }
    }
  } else {
    slots[{}] = gpu::memory_requirements(device, bind);
  }
  std::erase_if(slots, [](const auto& entry) { return entry.second.size == 0; });
  return slots;
}

void bind_session_slot(const Device& device, const MemoryBind& bind) {
  VkResult result = VK_SUCCESS;
  if (bind.type == HandleType::VkVideoSessionKHR) {
    auto info = api::make<VkBindVideoSessionMemoryInfoKHR>();
    info.memoryBindIndex = bind.slot.index;
    info.memory = bind.memory;
    info.memoryOffset = bind.offset;
    info.memorySize = bind.size;
    result =
        device.call<vkBindVideoSessionMemoryKHR>(bind.object_as<VkVideoSessionKHR>(), 1U, &info);
  } else {
    auto info = api::make<VkBindDataGraphPipelineSessionMemoryInfoARM>();
    info.session = bind.object_as<VkDataGraphPipelineSessionARM>();
    info.bindPoint = static_cast<VkDataGraphPipelineSessionBindPointARM>(bind.slot.bind_point);
    info.objectIndex = bind.slot.index;
    info.memory = bind.memory;
    info.memoryOffset = bind.offset;
    result = device.call<vkBindDataGraphPipelineSessionMemoryARM>(1U, &info);
  }
  gpu::require(result, "binding the session's memory");
}

// Null where a faithful replay passes on a fault.
DriverMemory* find_driver_memory(const ReplayCall& call, const void* handle_location) {
  auto* memory = call.state.objects.attached<DriverMemory>(call.id_at(handle_location));
  return memory != nullptr && memory->device == call.device ? memory : nullptr;
}

SlotRequirements& unbound_slots(DriverMemory& memory, const MemoryBind& bind) {
  if (!memory.unbound) {
    memory.unbound = query_slots(*memory.device, bind);
  }
  return *memory.unbound;
}

// A slot may not grow: the bytes behind its recorded size may be another object's.
bool recorded_place_suits(const DriverMemory& memory, const MemoryBind& bind,
                          const VkMemoryRequirements& required) {
  const auto recorded = memory.recorded.find(bind.slot);
  return recorded != memory.recorded.end() && required.size <= recorded->second.size &&
         bind.offset == common::round_up(bind.offset, required.alignment) &&
         (recorded->second.memoryTypeBits & ~required.memoryTypeBits) == 0;
}

void use_own_memory(const ReplayCall& call, const DriverMemory& memory, MemoryBind& bind,
                    const VkMemoryRequirements& required) {
  call.state.note_substitution("session or acceleration structure given memory of the replay's");
  MemoryPool& pool =
      call.device->attachments
          .get<DriverMemoryPools>()[{bind.type, required.memoryTypeBits, memory.is_protected}];
  const auto& lease =
      call.object_at(bind.object_location)
          .attachments.add<MemoryPool::Lease>(
              pool.take(required.size, required.alignment, [&](uint64_t size) {
                return gpu::allocate_memory(
                    *call.device,
                    {size, required.memoryTypeBits, gpu::MemoryUsage::DeviceOnly,
                     memory.is_protected ? VkMemoryPropertyFlags{VK_MEMORY_PROPERTY_PROTECTED_BIT}
                                         : 0});
              }));
  bind.memory = lease.block().handle.get();
  bind.offset = lease.offset();
}

template <typename Session>
void bind_remaining(const ReplayCall& call, HandleType type, const Session& session) {
  MemoryBind bind{type, api::handle_value(session)};
  bind.object_location = static_cast<const void*>(&session);
  if (DriverMemory* memory = find_driver_memory(call, bind.object_location)) {
    for (const auto& [slot, required] : std::exchange(unbound_slots(*memory, bind), {})) {
      bind.slot = slot;
      bind.size = required.size;
      use_own_memory(call, *memory, bind, required);
      bind_session_slot(*call.device, bind);
    }
  }
}

}  // namespace

void add_driver_memory(const ReplayCall& call) {
  if (call.command() == vkCreateDataGraphPipelineSessionARM) {
    const auto& create = call.arguments<args::vkCreateDataGraphPipelineSessionARM>();
    call.attach<DriverMemory>(edit(create.pSession), call.device,
                              (edit(create.pCreateInfo).flags &
                               VK_DATA_GRAPH_PIPELINE_SESSION_CREATE_PROTECTED_BIT_ARM) != 0);
  } else if (call.command() == vkCreateVideoSessionKHR) {
    const auto& create = call.arguments<args::vkCreateVideoSessionKHR>();
    call.attach<DriverMemory>(
        edit(create.pVideoSession), call.device,
        (edit(create.pCreateInfo).flags & VK_VIDEO_SESSION_CREATE_PROTECTED_CONTENT_BIT_KHR) != 0);
  } else {
    call.attach<DriverMemory>(
        edit(call.arguments<args::vkCreateAccelerationStructureNV>().pAccelerationStructure),
        call.device, false);
  }
}

bool note_driver_requirements(const ReplayCall& call) {
  const auto note = [&](const auto& handle, BindSlot slot, const VkMemoryRequirements& recorded) {
    if (DriverMemory* memory = find_driver_memory(call, static_cast<const void*>(&handle))) {
      memory->recorded[slot] = recorded;
    }
  };
  if (call.command() == vkGetAccelerationStructureMemoryRequirementsNV) {
    const auto& get = call.arguments<args::vkGetAccelerationStructureMemoryRequirementsNV>();
    if (edit(get.pInfo).type != VK_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_TYPE_OBJECT_NV) {
      return false;
    }
    note(get.pInfo->accelerationStructure, {}, edit(get.pMemoryRequirements).memoryRequirements);
  } else if (call.command() == vkGetDataGraphPipelineSessionMemoryRequirementsARM) {
    const auto& get = call.arguments<args::vkGetDataGraphPipelineSessionMemoryRequirementsARM>();
    const auto& query = edit(get.pInfo);
    note(query.session, {.bind_point = query.bindPoint, .index = query.objectIndex},
         edit(get.pMemoryRequirements).memoryRequirements);
  } else if (call.command() == vkGetVideoSessionMemoryRequirementsKHR) {
    const auto& get = call.arguments<args::vkGetVideoSessionMemoryRequirementsKHR>();
    for (const auto& each :
         api::items(get.pMemoryRequirements, edit(get.pMemoryRequirementsCount))) {
      note(get.videoSession, {.index = each.memoryBindIndex}, each.memoryRequirements);
    }
  }
  return true;
}

bool adapt_driver_binds(const ReplayCall& call) {
  const auto adapt = [&](MemoryBind& bind) {
    DriverMemory* memory = find_driver_memory(call, bind.object_location);
    if (memory == nullptr) {
      return true;
    }
    const auto slot = unbound_slots(*memory, bind).extract(bind.slot);
    if (!slot) {
      call.state.note_substitution("memory that this driver does not ask for left unbound");
      return false;
    }
    // After a survey, the recorded allocation holds only what the host or a shader can see.
    if (call.state.survey != nullptr || !recorded_place_suits(*memory, bind, slot.mapped())) {
      use_own_memory(call, *memory, bind, slot.mapped());
    }
    bind.size = slot.mapped().size;
    return true;
  };
  return common::edit_memory_binds(call.command(), call.decoded.value, adapt) == 0;
}

void bind_remaining_slots(const ReplayCall& call) {
  if (call.command() == vkCmdBeginVideoCodingKHR) {
    bind_remaining(call, HandleType::VkVideoSessionKHR,
                   edit(call.arguments<args::vkCmdBeginVideoCodingKHR>().pBeginInfo).videoSession);
  } else {
    bind_remaining(call, HandleType::VkDataGraphPipelineSessionARM,
                   call.arguments<args::vkCmdDispatchDataGraphARM>().session);
  }
}

}  // namespace vkreel::replay
