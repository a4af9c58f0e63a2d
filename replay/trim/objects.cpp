#include "replay/trim/objects.h"

#include <ranges>

#include "base/hash.h"
#include "replay/addresses/arguments.h"
#include "replay/lifetime/model/vuids.h"

namespace vkreel::trim {
namespace {

using enum api::Command;
using api::HandleType;

// What a host call is to the object that it is about.
enum class SetupRole : uint8_t { None, Setting, Query, Bind, Change };

SetupRole role_of(api::Command command) {
  static const auto roles = [] {
    std::array<SetupRole, api::kCommandCount> all{};
    for (size_t i = 0; i < all.size(); ++i) {
      const std::string_view name = api::commands[i].name;
      const auto has = [&](auto... words) {
        return ((name.find(words) != std::string_view::npos) || ...);
      };
      if (has("ObjectName", "ObjectTag", "vkMapMemory", "vkImport")) {
        all[i] = SetupRole::Setting;
      } else if (addresses::returns_address(static_cast<api::Command>(i)) ||
                 has("SubresourceLayout", "StackSize", "QueueFamilyProperties",
                     "PhysicalDeviceProperties") ||
                 (has("MemoryRequirements", "BindPointRequirements") && !has("vkGetDevice"))) {
        all[i] = SetupRole::Query;
      } else if (name.starts_with("vkBind")) {
        all[i] = SetupRole::Bind;
      } else if (has("vkQueueBeginDebugUtilsLabel", "vkUpdateIndirect", "vkUpdateVideo")) {
        all[i] = SetupRole::Change;
      }
    }
    return all;
  }();
  return roles[static_cast<size_t>(command)];
}

uint64_t key_of(api::Command command) {
  const api::Command canonical = api::describe(command).canonical;
  return 1 + static_cast<uint64_t>(canonical == vkMapMemory2 ? vkMapMemory : canonical);
}

// Types of one rank never back each other, so there is no cycle.
int backing_rank(HandleType type) {
  switch (type) {
    case HandleType::VkDeviceMemory: return 1;
    case HandleType::VkBuffer:
    case HandleType::VkImage:
    case HandleType::VkTensorARM: return 2;
    case HandleType::VkAccelerationStructureKHR:
    case HandleType::VkBufferView:
    case HandleType::VkImageView:
    case HandleType::VkMicromapEXT:
    case HandleType::VkTensorViewARM: return 3;
    default: return 0;
  }
}

void note_backing(Object& object, const ObjectPtr& other) {
  if (other && backing_rank(other->type) != 0 &&
      backing_rank(other->type) + 1 == backing_rank(object.type)) {
    object.backing = other;
  }
}

}  // namespace

bool is_optional_input(const api::Field& field) {
  const std::string_view name = field.name;
  return name == "oldSwapchain" || name == "pipelineCache" ||
         ((name == "image" || name == "buffer") &&
          &lifetime::owner_of(field) == &api::describe<VkMemoryDedicatedAllocateInfo>());
}

const ObjectPtr& ObjectTable::find(ObjectId id, HandleType type) const {
  static const ObjectPtr none;
  const auto found = table_.find(id);
  return found != table_.end() && found->second->type == type ? found->second : none;
}

void ObjectTable::keep(const ObjectPtr& object) {
  if (!object || object->is_kept) {
    return;
  }
  for (std::vector<ObjectPtr> waiting{object}; !waiting.empty();) {
    const ObjectPtr next = std::move(waiting.back());
    waiting.pop_back();
    if (std::exchange(next->is_kept, true)) {
      continue;
    }
    plan_.objects.insert(next->id);
    for (SetupCall& step : next->setup_calls) {
      plan_.keep(step.call);
      step.is_kept = true;
      waiting.insert(waiting.end(), step.inputs.begin(), step.inputs.end());
    }
    if (!is_in_range_) {
      kept_before_range_.push_back(next);
    }
  }
}

void ObjectTable::begin_range() {
  is_in_range_ = true;
  for (const ObjectPtr& object : std::exchange(kept_before_range_, {})) {
    for (const SetupCall& step : object->setup_calls) {
      plan_.keep(step.call);
    }
  }
}

void ObjectTable::keep_inputs(const codec::Decoded& decoded) {
  for (const codec::HandleUse& use : decoded.handles) {
    keep(find(use));
  }
}

std::vector<ObjectPtr> ObjectTable::inputs_of(const codec::Decoded& decoded) const {
  std::vector<ObjectPtr> inputs;
  for (const codec::HandleUse& use : decoded.handles) {
    if (const ObjectPtr& object = find(use);
        object && !use.output && !is_optional_input(*use.field)) {
      inputs.push_back(object);
    }
  }
  return inputs;
}

void ObjectTable::add_setup_call(Object& object, SetupCall step) {
  if (object.is_kept) {
    for (const ObjectPtr& other : std::exchange(step.inputs, {})) {
      keep(other);
    }
  }
  std::erase_if(step.inputs, [&](const ObjectPtr& other) { return other.get() == &object; });
  object.setup_calls.push_back(std::move(step));
}

bool ObjectTable::drop_setup_call(Object& object, uint64_t key) {
  const auto steps = std::views::reverse(object.setup_calls);
  const auto last = std::ranges::find(steps, key, &SetupCall::key);
  const bool was_kept = last != steps.end() && last->is_kept;
  if (last != steps.end()) {
    object.setup_calls.erase(std::prev(last.base()));
  }
  return was_kept;
}

void ObjectTable::undo_setup_call(Object& object, api::Command done_by, CallNumber call) {
  if (drop_setup_call(object, key_of(done_by))) {
    plan_.keep(call);
  }
}

void ObjectTable::add_outputs(const trace::Call& call, const codec::Decoded& decoded) {
  const std::vector<ObjectPtr> inputs = inputs_of(decoded);
  const auto owner = std::ranges::find(inputs, call.info().owner, &Object::type);
  const ObjectPtr parent = owner != inputs.end() ? *owner : inputs.empty() ? nullptr : inputs[0];
  for (size_t index = 0; const codec::HandleUse& use : decoded.handles) {
    if (!use.output || use.id == kUnknownObject || table_.contains(use.id)) {
      continue;
    }
    const ObjectPtr object = table_[use.id] = std::make_shared<Object>();
    plan_.last_id = std::max(plan_.last_id, use.id);
    object->id = use.id;
    object->type = use.type;
    object->ready_at = call.number;
    object->parent = parent;
    if (parent) {
      parent->children.insert(use.id);
    }
    // The inputs are the device, the pool and a layout for each set. A set is allocated alone.
    const bool is_one_set = use.type == HandleType::VkDescriptorSet && index + 2 < inputs.size();
    object->setup_calls.push_back(
        {call.number, 0, is_one_set ? std::vector{parent, inputs[2 + index++]} : inputs});
    for (const ObjectPtr& input : inputs) {
      note_backing(*object, input);
    }
    if (scope_.finding_objects.contains(use.id)) {
      keep(object);
    }
  }
}

// In each of these commands, a resource is followed by its memory or view. A swapchain comes first.
void ObjectTable::note_binds(const trace::Call& call, const codec::Decoded& decoded) {
  ObjectPtr resource;
  ObjectPtr swapchain;
  for (const ObjectPtr& input : inputs_of(decoded)) {
    if (input->type == HandleType::VkSwapchainKHR) {
      swapchain = input;
    } else if (input->type != HandleType::VkDeviceMemory &&
               input->type != HandleType::VkImageView) {
      resource = input;
      if (const ObjectPtr source = std::exchange(swapchain, nullptr)) {
        add_setup_call(*resource, {call.number, 0, {source}});
      }
    } else if (resource) {
      resource->ready_at = call.number;
      note_backing(*resource, input);
      add_setup_call(*resource, {call.number, 0, {input}});
    }
  }
}

void ObjectTable::note_setup(const trace::Call& call, const codec::Decoded& decoded) {
  const api::Command command = call.info().canonical;
  const SetupRole role = role_of(command);
  const bool unmaps = command == vkUnmapMemory || command == vkUnmapMemory2;
  if (role == SetupRole::Bind) {
    note_binds(call, decoded);
    return;
  }
  if (decoded.handles.empty() ||
      (role == SetupRole::None && !unmaps && command != vkQueueEndDebugUtilsLabelEXT)) {
    return;
  }
  const ObjectPtr subject = find(decoded.handles[decoded.handles.size() > 1 ? 1 : 0]);
  if (!subject) {
    return;
  }
  uint64_t key = key_of(command);
  if (role == SetupRole::None) {
    undo_setup_call(*subject, unmaps ? vkMapMemory : vkQueueBeginDebugUtilsLabelEXT, call.number);
    return;
  }
  if (role == SetupRole::Setting) {
    drop_setup_call(*subject, key);
  } else if (role == SetupRole::Query) {
    key = hash_of(call.arguments, key);
    if (std::ranges::find(subject->setup_calls, key, &SetupCall::key) !=
        subject->setup_calls.end()) {
      return;
    }
  }
  add_setup_call(*subject, {call.number, key, inputs_of(decoded)});
}

void ObjectTable::note_destroy(const trace::Call& call, const codec::Decoded& decoded) {
  const api::Field* target = api::destroyed_by(call.command);
  for (const codec::HandleUse& use : decoded.handles) {
    const ObjectPtr object = find(use);
    if (object && use.field == target && !scope_.malformed_calls.contains(call.number)) {
      destroy(object);
    } else if (object && target == nullptr && use.type == HandleType::VkDescriptorPool) {
      for (const ObjectId id : std::exchange(object->children, {})) {
        destroy(ObjectPtr(table_.at(id)));
      }
    }
  }
}

void ObjectTable::destroy(const ObjectPtr& object) {
  if (object->parent) {
    object->parent->children.erase(object->id);
  }
  for (std::vector<ObjectPtr> waiting{object}; !waiting.empty();) {
    const ObjectPtr next = std::move(waiting.back());
    waiting.pop_back();
    next->is_destroyed = true;
    for (const ObjectId id : std::exchange(next->children, {})) {
      if (const auto child = table_.find(id); child != table_.end()) {
        waiting.push_back(child->second);
      }
    }
    if (!scope_.used_after_destroy.contains(next->id) &&
        !scope_.finding_objects.contains(next->id)) {
      table_.erase(next->id);
      // Command buffers may have executed each other.
      if (next->type == HandleType::VkCommandBuffer) {
        next->details.reset();
      }
    }
  }
}

}  // namespace vkreel::trim
