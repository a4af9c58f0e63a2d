// An object depends on every handle that it was created with or bound to, except for those listed
// here and in is_consumed. So the objects of a new extension are followed without new code.
#include "replay/lifetime/model/tracking.h"
#include "replay/lifetime/model/vuids.h"
#include "trace_format/codec/handle_locations.h"
#include "vk_common/memory_binding.h"
#include "vk_common/pipelines.h"

namespace vkreel::lifetime {
namespace {

using api::HandleType;
using codec::id_of;
namespace args = api::args;

// Arguments that only describe the new object, as struct and field. An empty name matches any.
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

// For a command that creates one object from each element of an array of create infos. The new
// handles are its last argument. `needed` is keyed by where each handle lies in the arguments.
void add_dependencies_of_each(Model& model, const ObservedCall& seen, const api::Field& infos,
                              const std::map<const void*, const codec::HandleUse*>& needed) {
  const api::Field& outputs = api::arguments_of(seen.call.command).fields.back();
  const auto* info = api::load<const std::byte*>(api::address_of(infos, seen.decoded.value));
  const auto* output = api::load<const std::byte*>(api::address_of(outputs, seen.decoded.value));
  for (size_t i = 0; i < std::min(codec::Arena::count_of(info), codec::Arena::count_of(output));
       ++i) {
    Object* object = model.graph.find(api::load<ObjectId>(output + i * outputs.element_size));
    // A damaged trace may return the id of an older object, which must not get these links.
    if (object == nullptr || object->created.call != seen.site.call) {
      continue;
    }
    for (const void* location :
         codec::handle_locations(api::structs[infos.type], info + i * infos.element_size)) {
      if (const auto use = needed.find(location); use != needed.end()) {
        model.graph.add_dependency(*object, use->second->id, use->second->type, seen.site.call);
      }
    }
  }
}

}  // namespace

void add_creation_dependencies(Model& model, const ObservedCall& seen) {
  if (model.outcome.created.empty()) {
    return;
  }
  Object& first = *model.outcome.created.front();
  // update_execution_set adds an execution set's dependencies, which are only possible ones.
  if (is_consumed(first.type()) || first.type() == HandleType::VkIndirectExecutionSetEXT ||
      (seen.inputs.size() == 1 && seen.dispatcher != nullptr)) {
    return;
  }
  std::map<const void*, const codec::HandleUse*> needed;
  for (const auto& [use, object] : seen.inputs) {
    if ((object == nullptr || object != seen.dispatcher) && use->type != seen.call.info().owner &&
        use->type != HandleType::VkPhysicalDevice && !is_consumed(use->type) &&
        !only_describes(*use->field)) {
      needed[use->location] = use;
    }
  }
  const auto fields = api::arguments_of(seen.call.command).fields;
  const auto infos = std::ranges::find_if(fields, [](const api::Field& field) {
    return field.kind == api::Kind::Struct && field.length.sibling >= 0 && !field.output;
  });
  if (infos != fields.end() && !needed.empty()) {
    add_dependencies_of_each(model, seen, *infos, needed);
    return;
  }
  for (const auto& [location, use] : needed) {
    model.graph.add_dependency(first, use->id, use->type, seen.site.call);
  }
}

void bind_memory(Model& model, const ObservedCall& seen) {
  common::for_each_memory_bind(
      seen.call.command, seen.decoded.value, [&](const common::MemoryBind& bind) {
        Object* object = model.graph.find(id_of(bind.object), bind.type);
        for (const auto& [id, type] : {std::pair(id_of(bind.swapchain), HandleType::VkSwapchainKHR),
                                       std::pair(id_of(bind.memory), HandleType::VkDeviceMemory)}) {
          if (object != nullptr && id != 0) {
            model.graph.add_dependency(*object, id, type, seen.site.call);
          }
        }
      });
}

void bind_optical_flow_image(Model& model, const ObservedCall& seen) {
  const auto& bind = seen.arguments<args::vkBindOpticalFlowSessionImageNV>();
  if (Object* session = model.graph.find(id_of(bind.session), HandleType::VkOpticalFlowSessionNV)) {
    const uint64_t key = Link::kSlotKeys + static_cast<uint32_t>(bind.bindingPoint);
    model.graph.unlink(*session, key);
    session->invalidation.reset();
    if (Object* view = model.graph.find_handle(bind.view)) {
      model.graph.link(*session, key, *view, seen.site.call, WarningReason::None);
    }
  }
}

// The device picks among an execution set's entries, and the others may have been destroyed.
void update_execution_set(Model& model, const ObservedCall& seen) {
  for (const common::ExecutionSetWrite& write :
       common::execution_set_writes(seen.command(), seen.decoded.value)) {
    Object* set = model.graph.find(id_of(write.set), HandleType::VkIndirectExecutionSetEXT);
    Object* entry = model.graph.find(id_of(write.object), write.type);
    if (set != nullptr && entry != nullptr) {
      model.graph.link(*set, Link::kSlotKeys + write.index, *entry, seen.site.call,
                       WarningReason::ExecutionSet);
    }
  }
}

}  // namespace vkreel::lifetime
