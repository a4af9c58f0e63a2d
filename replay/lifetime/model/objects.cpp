// Creates, names, resets and destroys the model's objects.
#include "replay/lifetime/model/tracking.h"
#include "replay/lifetime/model/vuids.h"
#include "vk_common/usage.h"

namespace vkreel::lifetime {
namespace {

using enum api::Command;
using api::HandleType;
namespace args = api::args;

template <typename Create>
void store_flags(Model& model, const ObservedCall& seen) {
  for (const auto& info : api::items(seen.arguments<Create>().pCreateInfo, 1)) {
    for (Object* object : model.outcome.created) {
      if constexpr (std::is_same_v<Create, args::vkCreateImage>) {
        object->flags = static_cast<uint32_t>(common::flags_of(info));
      } else {
        object->flags = info.flags;
      }
    }
  }
}

template <typename Info>
void store_name(Model& model, const Info* info, uint64_t Info::* handle) {
  if (Object* object = info != nullptr ? model.graph.find_handle(info->*handle) : nullptr) {
    object->named.name = info->pObjectName != nullptr ? info->pObjectName : "";
    model.outcome.renamed = object;
  }
}

}  // namespace

void note_missing_dispatcher(Model& model, const ObservedCall& /*seen*/) {
  model.outcome.is_unsafe = true;
}

void add_objects(Model& model, const ObservedCall& seen) {
  Object* owner = seen.input_of(seen.call.info().owner);
  Object* parent = owner != nullptr ? owner : seen.dispatcher;
  for (const codec::HandleUse& use : seen.decoded.handles) {
    if (Object* object = use.output ? model.graph.add(use, parent, seen.site) : nullptr) {
      object->has_own_allocator = seen.decoded.allocator_location != nullptr;
      object->allocator = seen.decoded.allocator;
      model.outcome.created.push_back(object);
    }
  }
}

void note_create_flags(Model& model, const ObservedCall& seen) {
  switch (seen.command()) {
    case vkCreateBuffer: store_flags<args::vkCreateBuffer>(model, seen); break;
    case vkCreateImage: store_flags<args::vkCreateImage>(model, seen); break;
    default: store_flags<args::vkCreateDescriptorPool>(model, seen); break;
  }
}

void note_disabled_features(Model& model, const ObservedCall& seen) {
  const VkDeviceCreateInfo* info = seen.arguments<args::vkCreateDevice>().pCreateInfo;
  auto state = std::make_shared<DeviceState>();
  for (size_t i = 0; i < api::kCommandCount; ++i) {
    const Vuids::Feature feature = vuids_of(static_cast<api::Command>(i)).feature;
    if (feature.vuid == nullptr) {
      continue;
    }
    const void* link = info != nullptr ? info->pNext : nullptr;
    while (link != nullptr && api::structure_type(link) != feature.s_type) {
      link = api::next_link(link);
    }
    if (link == nullptr ||
        api::load<VkBool32>(static_cast<const std::byte*>(link) + feature.offset) == VK_FALSE) {
      state->forbidden.insert(api::commands[i].canonical);
    }
  }
  for (Object* device : model.outcome.created) {
    device->details = state;
  }
}

void rename_object(Model& model, const ObservedCall& seen) {
  if (seen.command() == vkSetDebugUtilsObjectNameEXT) {
    store_name(model, seen.arguments<args::vkSetDebugUtilsObjectNameEXT>().pNameInfo,
               &VkDebugUtilsObjectNameInfoEXT::objectHandle);
  } else {
    store_name(model, seen.arguments<args::vkDebugMarkerSetObjectNameEXT>().pNameInfo,
               &VkDebugMarkerObjectNameInfoEXT::object);
  }
}

void reset_descriptor_pool(Model& model, const ObservedCall& seen) {
  if (Object* pool = seen.input_of(HandleType::VkDescriptorPool)) {
    for (Object* set : model.graph.children_of(*pool)) {
      model.graph.destroy(*set, seen.access(), model.outcome.destroyed);
    }
    pool->children.clear();
  }
}

void destroy_objects(Model& model, const ObservedCall& seen) {
  for (Object* object : model.to_destroy) {
    model.graph.destroy(*object, seen.access(), model.outcome.destroyed);
  }
  model.to_destroy.clear();
}

}  // namespace vkreel::lifetime
