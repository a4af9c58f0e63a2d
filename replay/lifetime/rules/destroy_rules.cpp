#include "replay/lifetime/model/vuids.h"
#include "replay/lifetime/rules/rules.h"

namespace vkreel::lifetime {
namespace {

using enum api::Command;
using api::HandleType;

bool was_created(const Object& object) { return api::describe(object.created.command).creates; }

// A display mode, for one, is created but lasts as long as its instance.
bool can_be_destroyed(HandleType type) {
  static const std::set<HandleType> types = [] {
    std::set<HandleType> found;
    for (size_t i = 0; i < api::kCommandCount; ++i) {
      if (const api::Field* target = api::destroyed_by(static_cast<api::Command>(i))) {
        found.insert(static_cast<HandleType>(target->type));
      }
    }
    return found;
  }();
  return types.contains(type);
}

// What a leaked object owns is not a leak of its own.
void check_leaks(Model& model, const ObservedCall& seen, const Object& owner) {
  std::vector<Object*> left = owner.type() == HandleType::VkSurfaceKHR
                                  ? model.graph.dependents_of(owner)
                                  : model.graph.children_of(owner);
  for (size_t i = 0; i < left.size(); ++i) {
    const Object& child = *left[i];
    if (child.type() == HandleType::VkPhysicalDevice) {
      std::ranges::copy(model.graph.children_of(child), std::back_inserter(left));
    } else if (was_created(child) && can_be_destroyed(child.type()) && !child.may_be_destroyed) {
      Finding finding =
          finding_about(FindingKind::Leak, child, seen.site, vuids_of(seen.call.command).own);
      finding.owner = owner.id();
      model.outcome.leaked.push_back(child.id());
      model.report(std::move(finding));
    }
  }
}

void check_pending(Model& model, const ObservedCall& seen, Object& object, FindingKind kind) {
  std::vector<PendingUse> uses = model.graph.pending_uses(object);
  if (object.type() == HandleType::VkQueryPool) {
    drop_read_queries(model, object, uses);
  }
  model.report_pending(kind, object, std::move(uses), seen.site);
}

void check_still_recording(Model& model, const ObservedCall& seen, Object& layout) {
  for (const RecordingUse& user : std::exchange(layout.referring_recordings, {})) {
    if (user.recording->state == Recording::State::Open) {
      Finding finding =
          finding_about(FindingKind::DestroyWhileRecording, layout, seen.site, nullptr);
      model.outcome.is_named_by_open_recording = true;
      finding.severity = Severity::Warning;
      finding.path = {.recorded = user.site, .command_buffer = user.recording->command_buffer};
      model.report(std::move(finding));
      return;
    }
  }
}

void check_feature(Model& model, const ObservedCall& seen) {
  const DeviceState* device = seen.dispatcher->get<DeviceState>();
  if (device == nullptr || !device->forbidden.contains(seen.command())) {
    return;
  }
  const Vuids::Feature feature = vuids_of(seen.call.command).feature;
  const Object* target = seen.inputs.size() > 1 ? seen.inputs[1].object : nullptr;
  const auto type = static_cast<HandleType>(api::destroyed_by(seen.call.command)->type);
  model.report({.kind = FindingKind::InvalidDestroy,
                .vuid = feature.vuid,
                .object = target != nullptr ? target->named : NamedObject{0, type, {}},
                .created = target != nullptr ? target->created : CallSite{},
                .at = seen.site,
                .detail = feature.name,
                .owner = seen.dispatcher->id()});
}

// A swapchain's image, and a set of a pool that frees nothing, go only with their parent.
bool belongs_to_parent(Model& model, const Object& object) {
  const Object* pool = model.graph.find(object.parent, HandleType::VkDescriptorPool);
  return !was_created(object) ||
         (pool != nullptr &&
          (pool->flags & VK_DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT) == 0);
}

void end(Model& model, const ObservedCall& seen, Object& object) {
  model.graph.destroy(object,
                      {.object = {},
                       .destroyed = seen.site,
                       .thread = seen.call.thread,
                       .finished_at = seen.end_time()},
                      model.outcome.destroyed);
}

void destroy_one(Model& model, const ObservedCall& seen, Object& object) {
  if (belongs_to_parent(model, object)) {
    Finding finding = finding_about(FindingKind::InvalidDestroy, object, seen.site,
                                    vuids_of(seen.call.command).own);
    finding.owner = object.parent;
    model.report(std::move(finding));
    model.outcome.invalid_handles.push_back(object.id());
    return;
  }
  if (object.type() == HandleType::VkPipelineLayout) {
    check_still_recording(model, seen, object);
  } else if (object.id() == object.device || object.id() == object.instance ||
             object.type() == HandleType::VkSurfaceKHR) {
    check_leaks(model, seen, object);
  } else {
    check_pending(model, seen, object, FindingKind::DestroyWhilePending);
  }
  check_allocator(model, seen, object);
  end(model, seen, object);
}

void reset_command_pool(Model& model, const ObservedCall& seen, Object& pool) {
  for (const RecordingUse& user : std::exchange(pool.referring_recordings, {})) {
    Object* buffer = model.graph.find(user.recording->command_buffer);
    if (buffer != nullptr && buffer->get<Recording>() == user.recording.get()) {
      retire_recording(model, *buffer, seen.site);
    }
  }
}

}  // namespace

void destroy(Model& model, const ObservedCall& seen) {
  if (seen.dispatcher != nullptr) {
    check_feature(model, seen);
  }
  const api::Field* target = api::destroyed_by(seen.call.command);
  std::vector<ObjectId> unusable = model.outcome.invalid_handles;
  std::ranges::sort(unusable);
  const bool has_wrong_parent =
      seen.dispatcher == nullptr || model.outcome.is_unsafe ||
      std::ranges::any_of(seen.inputs, [&](const InputHandle& input) {
        return input.use->field != target && std::ranges::binary_search(unusable, input.use->id);
      });
  for (const InputHandle& input : seen.inputs) {
    if (input.use->field != target || input.object == nullptr) {
      continue;
    }
    Object* object = model.graph.find(input.use->id);
    if (object == nullptr) {
      // It is in the array twice.
      model.report(FindingKind::DoubleDestroy, valid_handle_vuid(*target),
                   {model.graph.destroyed_object(input.use->id, input.use->type)}, seen.site);
      model.outcome.invalid_handles.push_back(input.use->id);
    } else if (has_wrong_parent || std::ranges::binary_search(unusable, object->id())) {
      // Whether that destroyed it is undefined. Neither a second destroy nor a leak is news.
      object->may_be_destroyed = true;
    } else {
      destroy_one(model, seen, *object);
    }
  }
}

void reset(Model& model, const ObservedCall& seen) {
  const api::Command command = seen.command();
  HandleType type{};
  switch (command) {
    case vkBeginCommandBuffer:
    case vkResetCommandBuffer: type = HandleType::VkCommandBuffer; break;
    case vkResetCommandPool: type = HandleType::VkCommandPool; break;
    case vkResetDescriptorPool: type = HandleType::VkDescriptorPool; break;
    case vkResetFences: type = HandleType::VkFence; break;
    case vkReleaseCapturedPipelineDataKHR: type = HandleType::VkPipeline; break;
    case vkResetQueryPool: reset_queries(model, seen); return;
    default: return;
  }
  for (const auto& [use, object] : seen.inputs) {
    if (use->type != type || object == nullptr) {
      continue;
    }
    if (type == HandleType::VkPipeline) {
      check_allocator(model, seen, *object);
      continue;
    }
    check_pending(model, seen, *object, FindingKind::ResetWhilePending);
    if (type == HandleType::VkCommandBuffer) {
      retire_recording(model, *object, seen.site);
    } else if (type == HandleType::VkCommandPool) {
      reset_command_pool(model, seen, *object);
    } else if (type == HandleType::VkDescriptorPool) {
      for (Object* set : model.graph.children_of(*object)) {
        end(model, seen, *set);
      }
      object->children.clear();
    }
  }
}

void note_features(Object& device, const VkDeviceCreateInfo* info) {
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
  device.details = std::move(state);
}

}  // namespace vkreel::lifetime
