// An object needs every handle that it was created with or bound to, unless it is listed here. So
// the objects of a new extension are followed without new code.
#include "base/hash.h"
#include "replay/lifetime/model/vuids.h"
#include "replay/lifetime/rules/rules.h"
#include "trace_format/api/command_set.h"
#include "trace_format/codec/handle_locations.h"

namespace vkreel::lifetime {
namespace {

using enum api::Command;
using api::HandleType;
namespace args = api::args;

// Links made at creation or by a bind have their target's id as key. The others lie above those.
constexpr uint64_t kSlotKeys = uint64_t{1} << 32U;
constexpr uint64_t kTileKeys = uint64_t{1} << 63U;

// Arguments that only describe what is to be created. An empty field stands for all of a struct.
constexpr auto kDescribing = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"", "basePipelineHandle"},
    {"", "renderPass"},
    {"VkDedicatedAllocationMemoryAllocateInfoNV", ""},
    {"VkGeometryAABBNV", ""},
    {"VkGeometryTrianglesNV", ""},
    {"VkGpaSessionCreateInfoAMD", "secondaryCopySource"},
    {"VkMemoryDedicatedAllocateInfo", ""},
    {"VkMemoryDedicatedAllocateInfoTensorARM", ""},
    {"VkSwapchainCreateInfoKHR", "oldSwapchain"},
    {"VkVideoSessionParametersCreateInfoKHR", "videoSessionParametersTemplate"},
});

bool only_describes(const api::Field& field) {
  return std::ranges::any_of(kDescribing, [&](const auto& row) {
    return (row.second.empty() || row.second == field.name) &&
           (row.first.empty() || row.first == owner_of(field).name);
  });
}

// For a command that creates one object from each element of an array.
void link_each(Model& model, const ObservedCall& seen, const api::Field& infos,
               const std::map<const void*, const codec::HandleUse*>& needed) {
  const api::Field& outputs = api::arguments_of(seen.call.command).fields.back();
  const auto* info = api::load<const std::byte*>(api::address_of(infos, seen.decoded.value));
  const auto* output = api::load<const std::byte*>(api::address_of(outputs, seen.decoded.value));
  for (size_t i = 0; i < std::min(codec::Arena::count_of(info), codec::Arena::count_of(output));
       ++i) {
    Object* object = model.graph.find(api::load<ObjectId>(output + i * outputs.element_size));
    for (const void* location :
         codec::handle_locations(api::structs[infos.type], info + i * infos.element_size)) {
      if (const auto use = needed.find(location); use != needed.end() && object != nullptr) {
        model.graph.add_dependency(*object, *use->second, use->second->id, seen.site.call);
      }
    }
  }
}

// The device picks one of an execution set's entries, and the rest may be gone.
template <typename Handle>
void link_choice(Model& model, const ObservedCall& seen, Object* set, uint64_t key, Handle handle) {
  if (Object* target = model.graph.find_handle(handle); target != nullptr && set != nullptr) {
    model.graph.link(*set, key, *target, seen.site.call, WarningReason::ExecutionSet);
  }
}

template <typename Update, typename Write, typename Handle>
void update_execution_set(Model& model, const ObservedCall& seen, Handle Write::* handle) {
  const auto& update = seen.arguments<Update>();
  for (const Write& write : api::items(update.pExecutionSetWrites, update.executionSetWriteCount)) {
    link_choice(model, seen,
                model.graph.find(codec::id_of(update.indirectExecutionSet),
                                 HandleType::VkIndirectExecutionSetEXT),
                kSlotKeys + write.index, write.*handle);
  }
}

// In each of these commands, a resource is followed by its memory.
void bind_memory(Model& model, const ObservedCall& seen) {
  Object* resource = nullptr;
  const codec::HandleUse* swapchain = nullptr;
  for (const auto& [use, object] : seen.inputs.subspan(1)) {
    if (use->type == HandleType::VkSwapchainKHR) {
      swapchain = use;
      continue;
    }
    const bool is_memory = use->type == HandleType::VkDeviceMemory;
    resource = is_memory ? resource : object;
    const codec::HandleUse* backing = is_memory ? use : std::exchange(swapchain, nullptr);
    if (resource != nullptr && backing != nullptr) {
      model.graph.add_dependency(*resource, *backing, backing->id, seen.site.call);
    }
  }
}

// Work needs all of a sparse resource, unless that may be partly resident.
void bind_range(Model& model, const ObservedCall& seen, Object& resource, uint64_t first,
                uint64_t size, VkDeviceMemory memory) {
  static_assert(uint32_t{VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT} ==
                VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT);
  const bool is_partial = (resource.flags & VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT) != 0;
  resource.invalidation.reset();
  auto& links = resource.links;
  const WarningReason doubt = is_partial ? WarningReason::Sparse : WarningReason::None;
  const uint64_t end = first + std::min(size, ~first);
  // An older range keeps what lies on either side of the new one.
  if (const auto next = links.lower_bound(end); next != links.begin()) {
    const Link last = std::prev(next)->second;
    if (Object* target = last.end > end ? model.graph.find(last.target) : nullptr) {
      model.graph.link(resource, end, *target, last.since, doubt).end = last.end;
    }
  }
  const auto after = links.erase(links.lower_bound(first), links.lower_bound(end));
  if (after != links.begin()) {
    std::prev(after)->second.end = std::min(std::prev(after)->second.end, first);
  }
  if (Object* target = model.graph.find(codec::id_of(memory), HandleType::VkDeviceMemory)) {
    model.graph.link(resource, first, *target, seen.site.call, doubt).end = end;
  }
}

void bind_range(Model& model, const ObservedCall& seen, Object& resource,
                const VkSparseMemoryBind& bind) {
  bind_range(model, seen, resource, kSlotKeys + bind.resourceOffset % (kTileKeys / 2),
             bind.size % (kTileKeys / 4), bind.memory);
}

void bind_range(Model& model, const ObservedCall& seen, Object& resource,
                const VkSparseImageMemoryBind& bind) {
  const uint64_t place = hash_of(std::as_bytes(std::span(&bind.subresource, 1)),
                                 hash_of(std::as_bytes(std::span(&bind.offset, 1))));
  bind_range(model, seen, resource, place | kTileKeys, 1, bind.memory);
}

template <typename Info, typename Handle>
void bind_ranges(Model& model, const ObservedCall& seen, std::span<const Info> infos,
                 Handle Info::* handle, HandleType type) {
  for (const Info& info : infos) {
    if (Object* resource = model.graph.find(codec::id_of(info.*handle), type)) {
      for (const auto& bind : api::items(info.pBinds, info.bindCount)) {
        bind_range(model, seen, *resource, bind);
      }
    }
  }
}

}  // namespace

// The specification lets these go once the call that takes them has returned.
bool is_consumed(HandleType type) {
  switch (type) {
    case HandleType::VkDeferredOperationKHR:
    case HandleType::VkDescriptorSetLayout:
    case HandleType::VkDescriptorUpdateTemplate:
    case HandleType::VkPipelineBinaryKHR:
    case HandleType::VkPipelineCache:
    case HandleType::VkPipelineLayout:
    case HandleType::VkShaderModule:
    case HandleType::VkValidationCacheEXT: return true;
    default: return false;
  }
}

void link_created(Model& model, const ObservedCall& seen, std::span<Object* const> created) {
  Object& first = *created[0];
  if (is_consumed(first.type()) || (seen.inputs.size() == 1 && seen.dispatcher != nullptr)) {
    return;
  }
  std::map<const void*, const codec::HandleUse*> needed;
  for (const auto& [use, object] : seen.inputs) {
    if (object == seen.dispatcher && object != nullptr) {
      continue;
    }
    if (use->type != seen.call.info().owner && use->type != HandleType::VkPhysicalDevice &&
        !is_consumed(use->type) && !only_describes(*use->field)) {
      needed[use->location] = use;
    }
  }
  const auto fields = api::arguments_of(seen.call.command).fields;
  const auto infos = std::ranges::find_if(fields, [](const api::Field& field) {
    return field.kind == api::Kind::Struct && field.length.sibling >= 0 && !field.output;
  });
  if (infos != fields.end() && !needed.empty()) {
    link_each(model, seen, *infos, needed);
    return;
  }
  for (const auto& [location, use] : needed) {
    if (first.type() == HandleType::VkIndirectExecutionSetEXT) {
      link_choice(model, seen, &first, use->id, uint64_t{use->id});
    } else {
      model.graph.add_dependency(first, *use, use->id, seen.site.call);
    }
  }
}

void link_bound(Model& model, const ObservedCall& seen) {
  static const api::CommandSet binds([](const api::CommandInfo& info) {
    return std::string_view(info.name).starts_with("vkBind");
  });
  switch (seen.command()) {
    case vkUpdateIndirectExecutionSetPipelineEXT:
      update_execution_set<args::vkUpdateIndirectExecutionSetPipelineEXT>(
          model, seen, &VkWriteIndirectExecutionSetPipelineEXT::pipeline);
      break;
    case vkUpdateIndirectExecutionSetShaderEXT:
      update_execution_set<args::vkUpdateIndirectExecutionSetShaderEXT>(
          model, seen, &VkWriteIndirectExecutionSetShaderEXT::shader);
      break;
    case vkBindOpticalFlowSessionImageNV: {
      const auto& bind = seen.arguments<args::vkBindOpticalFlowSessionImageNV>();
      Object* session =
          model.graph.find(codec::id_of(bind.session), HandleType::VkOpticalFlowSessionNV);
      if (session != nullptr) {
        const uint64_t key = kSlotKeys + static_cast<uint32_t>(bind.bindingPoint);
        model.graph.unlink(*session, key);
        session->invalidation.reset();
        if (Object* view = model.graph.find_handle(bind.view)) {
          model.graph.link(*session, key, *view, seen.site.call, WarningReason::None);
        }
      }
      break;
    }
    default:
      if (seen.inputs.size() > 1 && binds.contains(seen.call.command)) {
        bind_memory(model, seen);
      }
  }
}

void link_sparse(Model& model, const ObservedCall& seen) {
  const auto& call = seen.arguments<args::vkQueueBindSparse>();
  for (const VkBindSparseInfo& info : api::items(call.pBindInfo, call.bindInfoCount)) {
    bind_ranges(model, seen, api::items(info.pBufferBinds, info.bufferBindCount),
                &VkSparseBufferMemoryBindInfo::buffer, HandleType::VkBuffer);
    bind_ranges(model, seen, api::items(info.pImageOpaqueBinds, info.imageOpaqueBindCount),
                &VkSparseImageOpaqueMemoryBindInfo::image, HandleType::VkImage);
    bind_ranges(model, seen, api::items(info.pImageBinds, info.imageBindCount),
                &VkSparseImageMemoryBindInfo::image, HandleType::VkImage);
  }
}

}  // namespace vkreel::lifetime
