// Creates, names, resets and destroys the model's objects.
#include "replay/lifetime/model/tracking.h"
#include "replay/lifetime/model/vuids.h"

namespace vkreel::lifetime {
namespace {

using enum api::Command;
using api::HandleType;
namespace args = api::args;

template <typename Create>
void store_flags(Model& model, const ObservedCall& seen) {
  for (const auto& info : api::items(seen.arguments<Create>().pCreateInfo, 1)) {
    for (Object* object : model.outcome.created) {
      object->flags = info.flags;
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

void destroy(Model& model, const ObservedCall& seen, Object& object) {
  model.graph.destroy(object,
                      {.object = {},
                       .destroyed = seen.site,
                       .thread = seen.call.thread,
                       .finished_at = seen.end_time()},
                      model.outcome.destroyed);
}

}  // namespace

void note_missing_dispatcher(Model& model, const ObservedCall& /*seen*/) {
  model.outcome.is_unsafe = true;
}

void add_objects(Model& model, const ObservedCall& seen) {
  const auto owner = std::ranges::find_if(seen.inputs, [&](const InputHandle& input) {
    return input.use->type == seen.call.info().owner && input.object != nullptr;
  });
  Object* parent = owner != seen.inputs.end() ? owner->object : seen.dispatcher;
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
  const auto& reset = seen.arguments<args::vkResetDescriptorPool>();
  if (Object* pool =
          model.graph.find(codec::id_of(reset.descriptorPool), HandleType::VkDescriptorPool)) {
    for (Object* set : model.graph.children_of(*pool)) {
      destroy(model, seen, *set);
    }
    pool->children.clear();
  }
}

void destroy_objects(Model& model, const ObservedCall& seen) {
  for (Object* object : model.to_destroy) {
    destroy(model, seen, *object);
  }
  model.to_destroy.clear();
}

}  // namespace vkreel::lifetime
