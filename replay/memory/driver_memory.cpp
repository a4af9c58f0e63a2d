#include "replay/memory/driver_memory.h"

#include "replay/memory/rebound_memory.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
namespace args = api::args;
using Needs = DriverMemory::SlotRequirements;
using Part = DriverMemory::BindSlot;

constexpr uint64_t kSharedBlockSize = uint64_t{16} << 20;

// Vulkan's two-step enumeration, of structs that must name their type.
template <api::Command Which, typename Item>
std::vector<Item> ask_for_all(const Device& device, auto subject) {
  uint32_t count = 0;
  gpu::require(device.call<Which>(subject, &count, nullptr), api::describe(Which).name);
  std::vector<Item> found(count, api::make<Item>());
  if (count > 0) {
    gpu::require(device.call<Which>(subject, &count, found.data()), api::describe(Which).name);
    found.resize(count);
  }
  return found;
}

Needs ask_needs(const Device& device, VkDataGraphPipelineSessionARM session) {
  auto subject = api::make<VkDataGraphPipelineSessionBindPointRequirementsInfoARM>();
  subject.session = session;
  Needs needs;
  for (const auto& point :
       ask_for_all<vkGetDataGraphPipelineSessionBindPointRequirementsARM,
                   VkDataGraphPipelineSessionBindPointRequirementARM>(device, &subject)) {
    if (point.bindPointType != VK_DATA_GRAPH_PIPELINE_SESSION_BIND_POINT_TYPE_MEMORY_ARM) {
      throw Error("this driver wants something other than memory bound to the session");
    }
    auto question = api::make<VkDataGraphPipelineSessionMemoryRequirementsInfoARM>();
    question.session = session;
    question.bindPoint = point.bindPoint;
    for (; question.objectIndex < point.numObjects; ++question.objectIndex) {
      auto answer = api::make<VkMemoryRequirements2>();
      device.call<vkGetDataGraphPipelineSessionMemoryRequirementsARM>(&question, &answer);
      needs[{point.bindPoint, question.objectIndex}] = answer.memoryRequirements;
    }
  }
  return needs;
}

Needs ask_needs(const Device& device, VkVideoSessionKHR session) {
  Needs needs;
  for (const auto& each :
       ask_for_all<vkGetVideoSessionMemoryRequirementsKHR, VkVideoSessionMemoryRequirementsKHR>(
           device, session)) {
    needs[{0, each.memoryBindIndex}] = each.memoryRequirements;
  }
  return needs;
}

Needs ask_needs(const Device& device, VkAccelerationStructureNV structure) {
  auto question = api::make<VkAccelerationStructureMemoryRequirementsInfoNV>();
  question.type = VK_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_TYPE_OBJECT_NV;
  question.accelerationStructure = structure;
  auto answer = api::make<VkMemoryRequirements2>();
  device.call<vkGetAccelerationStructureMemoryRequirementsNV>(&question, &answer);
  return {{Part{}, answer.memoryRequirements}};
}

Part part_of(const VkBindDataGraphPipelineSessionMemoryInfoARM& bind) {
  return {bind.bindPoint, bind.objectIndex};
}
Part part_of(const VkBindVideoSessionMemoryInfoKHR& bind) { return {0, bind.memoryBindIndex}; }
Part part_of(const VkBindAccelerationStructureMemoryInfoNV& /*bind*/) { return {}; }

void bind_part(const Device& device, VkDataGraphPipelineSessionARM session, Part part,
               VkDeviceMemory memory, Range range) {
  auto bind = api::make<VkBindDataGraphPipelineSessionMemoryInfoARM>();
  bind.session = session;
  bind.bindPoint = static_cast<VkDataGraphPipelineSessionBindPointARM>(part.bind_point);
  bind.objectIndex = part.index;
  bind.memory = memory;
  bind.memoryOffset = range.begin;
  gpu::require(device.call<vkBindDataGraphPipelineSessionMemoryARM>(1U, &bind),
               "binding the session's memory");
}

void bind_part(const Device& device, VkVideoSessionKHR session, Part part, VkDeviceMemory memory,
               Range range) {
  auto bind = api::make<VkBindVideoSessionMemoryInfoKHR>();
  bind.memoryBindIndex = part.index;
  bind.memory = memory;
  bind.memoryOffset = range.begin;
  bind.memorySize = range.size();
  gpu::require(device.call<vkBindVideoSessionMemoryKHR>(session, 1U, &bind),
               "binding the session's memory");
}

// What lies behind the room that the program was told to leave may be another object's.
bool recorded_place_suits(const Needs& told, Part part, uint64_t offset,
                          const VkMemoryRequirements& now) {
  const auto then = told.find(part);
  return then != told.end() && now.size <= then->second.size &&
         offset == portability::round_up(offset, now.alignment) &&
         (then->second.memoryTypeBits & ~now.memoryTypeBits) == 0;
}

}  // namespace

bool DriverMemory::handle(const ReplayCall& step) {
  switch (step.command()) {
    case vkCreateAccelerationStructureNV: add_object(step, false); return false;
    case vkCreateDataGraphPipelineSessionARM:
      add_object(
          step,
          (edit(step.arguments<args::vkCreateDataGraphPipelineSessionARM>().pCreateInfo).flags &
           VK_DATA_GRAPH_PIPELINE_SESSION_CREATE_PROTECTED_BIT_ARM) != 0);
      return false;
    case vkCreateVideoSessionKHR:
      add_object(step, (edit(step.arguments<args::vkCreateVideoSessionKHR>().pCreateInfo).flags &
                        VK_VIDEO_SESSION_CREATE_PROTECTED_CONTENT_BIT_KHR) != 0);
      return false;

    // The program's questions are left out, as they may name a part that this driver lacks.
    case vkGetAccelerationStructureMemoryRequirementsNV: {
      const auto& get = step.arguments<args::vkGetAccelerationStructureMemoryRequirementsNV>();
      if (edit(get.pInfo).type != VK_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_TYPE_OBJECT_NV) {
        return false;
      }
      note_recorded(step, get.pInfo->accelerationStructure, {},
                    edit(get.pMemoryRequirements).memoryRequirements);
      return true;
    }
    case vkGetDataGraphPipelineSessionBindPointRequirementsARM: return true;
    case vkGetDataGraphPipelineSessionMemoryRequirementsARM: {
      const auto& get = step.arguments<args::vkGetDataGraphPipelineSessionMemoryRequirementsARM>();
      const auto& question = edit(get.pInfo);
      note_recorded(step, question.session, {question.bindPoint, question.objectIndex},
                    edit(get.pMemoryRequirements).memoryRequirements);
      return true;
    }
    case vkGetVideoSessionMemoryRequirementsKHR: {
      const auto& get = step.arguments<args::vkGetVideoSessionMemoryRequirementsKHR>();
      for (const auto& each :
           api::items(get.pMemoryRequirements, edit(get.pMemoryRequirementsCount))) {
        note_recorded(step, get.videoSession, {0, each.memoryBindIndex}, each.memoryRequirements);
      }
      return true;
    }

    case vkBindAccelerationStructureMemoryNV: {
      auto& bind = step.arguments<args::vkBindAccelerationStructureMemoryNV>();
      return !adapt_binds(step, bind.pBindInfos, bind.bindInfoCount,
                          [](const auto& info) { return &info.accelerationStructure; });
    }
    case vkBindDataGraphPipelineSessionMemoryARM: {
      auto& bind = step.arguments<args::vkBindDataGraphPipelineSessionMemoryARM>();
      return !adapt_binds(step, bind.pBindInfos, bind.bindInfoCount,
                          [](const auto& info) { return &info.session; });
    }
    case vkBindVideoSessionMemoryKHR: {
      auto& bind = step.arguments<args::vkBindVideoSessionMemoryKHR>();
      return !adapt_binds(step, bind.pBindSessionMemoryInfos, bind.bindSessionMemoryInfoCount,
                          [&](const auto& /*info*/) { return &bind.videoSession; });
    }

    case vkCmdBeginVideoCodingKHR:
      bind_remaining_slots(
          step, edit(step.arguments<args::vkCmdBeginVideoCodingKHR>().pBeginInfo).videoSession);
      return false;
    case vkCmdDispatchDataGraphARM:
      bind_remaining_slots(step, step.arguments<args::vkCmdDispatchDataGraphARM>().session);
      return false;
    default: return false;
  }
}

void DriverMemory::add_object(const ReplayCall& step, bool is_protected) {
  if (const codec::HandleUse& made = step.decoded.handles.back(); made.output) {
    objects_.try_emplace(made.id, BoundObject{step.device, made.type, is_protected});
  }
}

// Null where a faithful replay passes on a fault.
template <typename Handle>
DriverMemory::BoundObject* DriverMemory::find_object(const ReplayCall& step, const Handle& handle) {
  const auto found = objects_.find(step.id_at(static_cast<const void*>(&handle)));
  return found != objects_.end() && found->second.device == step.device ? &found->second : nullptr;
}

template <typename Handle>
void DriverMemory::note_recorded(const ReplayCall& step, const Handle& handle, BindSlot part,
                                 const VkMemoryRequirements& told) {
  if (BoundObject* tenant = find_object(step, handle)) {
    tenant->recorded[part] = told;
  }
}

template <typename Handle>
DriverMemory::SlotRequirements& DriverMemory::unbound_slots(BoundObject& tenant, Handle handle) {
  if (!tenant.unbound) {
    tenant.unbound = ask_needs(*tenant.device, handle);
    std::erase_if(*tenant.unbound, [](const auto& entry) { return entry.second.size == 0; });
  }
  return *tenant.unbound;
}

// Returns whether any are left.
template <typename Info, typename HandleOf>
bool DriverMemory::adapt_binds(const ReplayCall& step, const Info* infos, uint32_t& count,
                               HandleOf handle_of) {
  uint32_t kept = 0;
  for (const Info& recorded : api::items(infos, count)) {
    Info info = recorded;
    if (BoundObject* tenant = find_object(step, *handle_of(recorded))) {
      const auto part = unbound_slots(*tenant, *handle_of(recorded)).extract(part_of(info));
      if (!part) {
        step.state.note_substitution("memory that this driver does not ask for left unbound");
        continue;
      }
      // After a survey, the recorded allocation holds only what the host or a shader can see.
      if (step.state.survey != nullptr ||
          !recorded_place_suits(tenant->recorded, part.key(), info.memoryOffset, part.mapped())) {
        const Lease& own = lease(step, *tenant, part.mapped());
        info.memory = own.block->memory;
        info.memoryOffset = own.range.begin;
      }
      if constexpr (requires { info.memorySize; }) {
        info.memorySize = part.mapped().size;
      }
    }
    edit(infos + kept++) = info;
  }
  count = kept;
  return kept > 0;
}

template <typename Handle>
void DriverMemory::bind_remaining_slots(const ReplayCall& step, const Handle& handle) {
  if (BoundObject* tenant = find_object(step, handle)) {
    for (const auto& [part, needs] : std::exchange(unbound_slots(*tenant, handle), {})) {
      const Lease& own = lease(step, *tenant, needs);
      bind_part(*step.device, handle, part, own.block->memory, own.range);
    }
  }
}

const DriverMemory::Lease& DriverMemory::lease(const ReplayCall& step, BoundObject& tenant,
                                               const VkMemoryRequirements& needs) {
  step.state.note_substitution("session or acceleration structure given memory of the replay's");
  for (auto block = blocks_.begin();; ++block) {
    if (block == blocks_.end()) {
      const uint64_t size = std::max(needs.size, kSharedBlockSize);
      auto info = api::make<VkMemoryAllocateInfo>();
      info.allocationSize = size;
      VkDeviceMemory memory = allocate_in_best_type(
          *tenant.device, info,
          portability::rank_types(tenant.device->memory, needs.memoryTypeBits,
                                  tenant.is_protected ? VK_MEMORY_PROPERTY_PROTECTED_BIT : 0,
                                  false),
          nullptr);
      block = blocks_.insert(block, {tenant.device, tenant.type, needs.memoryTypeBits,
                                     tenant.is_protected, memory, RangeSet({0, size})});
    }
    if (block->device != tenant.device || block->tenants != tenant.type ||
        block->type_bits != needs.memoryTypeBits || block->is_protected != tenant.is_protected) {
      continue;
    }
    if (const std::optional<Range> range = take_room(block->vacant, needs)) {
      ++block->leases;
      return tenant.leases.emplace_back(Lease{block, *range});
    }
  }
}

void DriverMemory::vacate(const std::vector<Lease>& leases) {
  for (const auto& [block, range] : leases) {
    block->vacant.add(range);
    if (--block->leases == 0) {
      block->device->call<vkFreeMemory>(block->memory, nullptr);
      blocks_.erase(block);
    }
  }
}

// If the object's destroy was postponed, its memory queues up behind that.
void DriverMemory::forget(const ReplayCall& step, ObjectId id) {
  const auto tenant = objects_.find(id);
  if (tenant == objects_.end() || tenant->second.device != step.device) {
    return;
  }
  if (!tenant->second.leases.empty()) {
    step.device->postponed.push_back(
        {[this, leases = std::move(tenant->second.leases)] { vacate(leases); },
         step.state.options.faithful ? std::vector<lifetime::BatchId>()
                                     : step.outcome.pending_batches});
  }
  objects_.erase(tenant);
}

void DriverMemory::release_device(const Device& device) {
  std::erase_if(objects_, [&](const auto& entry) { return entry.second.device == &device; });
  blocks_.remove_if([&](const Block& block) {
    if (block.device == &device) {
      device.call<vkFreeMemory>(block.memory, nullptr);
    }
    return block.device == &device;
  });
}

}  // namespace vkreel::replay
