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
enum class Role : uint8_t { None, Setting, Question, Bind, Change };

Role role_of(api::Command command) {
  static const auto roles = [] {
    std::array<Role, api::kCommandCount> all{};
    for (size_t i = 0; i < all.size(); ++i) {
      const std::string_view name = api::commands[i].name;
      const auto has = [&](auto... words) {
        return ((name.find(words) != std::string_view::npos) || ...);
      };
      if (has("ObjectName", "ObjectTag", "vkMapMemory", "vkImport")) {
        all[i] = Role::Setting;
      } else if (addresses::gives_value(static_cast<api::Command>(i)) ||
                 has("SubresourceLayout", "StackSize", "QueueFamilyProperties",
                     "PhysicalDeviceProperties") ||
                 (has("MemoryRequirements", "BindPointRequirements") && !has("vkGetDevice"))) {
        all[i] = Role::Question;
      } else if (name.starts_with("vkBind")) {
        all[i] = Role::Bind;
      } else if (has("vkQueueBeginDebugUtilsLabel", "vkUpdateIndirect", "vkUpdateVideo")) {
        all[i] = Role::Change;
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

void note_backing(Object& object, const Ref& other) {
  if (other && backing_rank(other->type) != 0 &&
      backing_rank(other->type) + 1 == backing_rank(object.type)) {
    object.backing = other;
  }
}

}  // namespace

bool is_dispensable(const api::Field& field) {
  const std::string_view name = field.name;
  return name == "oldSwapchain" || name == "pipelineCache" ||
         ((name == "image" || name == "buffer") &&
          &lifetime::owner_of(field) == &api::describe<VkMemoryDedicatedAllocateInfo>());
}

const Ref& Objects::find(ObjectId id, HandleType type) const {
  static const Ref none;
  const auto found = table_.find(id);
  return found != table_.end() && found->second->type == type ? found->second : none;
}

void Objects::need(const Ref& object) {
  if (!object || object->is_needed) {
    return;
  }
  for (std::vector<Ref> waiting{object}; !waiting.empty();) {
    const Ref next = std::move(waiting.back());
    waiting.pop_back();
    if (std::exchange(next->is_needed, true)) {
      continue;
    }
    plan_.objects.insert(next->id);
    for (Step& step : next->steps) {
      plan_.keep(step.call);
      step.is_kept = true;
      waiting.insert(waiting.end(), step.needs.begin(), step.needs.end());
    }
    if (!is_in_range_) {
      needed_.push_back(next);
    }
  }
}

void Objects::begin_range() {
  is_in_range_ = true;
  for (const Ref& object : std::exchange(needed_, {})) {
    for (const Step& step : object->steps) {
      plan_.keep(step.call);
    }
  }
}

void Objects::need_inputs(const codec::Decoded& decoded) {
  for (const codec::HandleUse& use : decoded.handles) {
    need(find(use));
  }
}

std::vector<Ref> Objects::inputs_of(const codec::Decoded& decoded) const {
  std::vector<Ref> inputs;
  for (const codec::HandleUse& use : decoded.handles) {
    if (const Ref& object = find(use); object && !use.output && !is_dispensable(*use.field)) {
      inputs.push_back(object);
    }
  }
  return inputs;
}

void Objects::add_step(Object& object, Step step) {
  if (object.is_needed) {
    for (const Ref& other : std::exchange(step.needs, {})) {
      need(other);
    }
  }
  std::erase_if(step.needs, [&](const Ref& other) { return other.get() == &object; });
  object.steps.push_back(std::move(step));
}

bool Objects::drop_step(Object& object, uint64_t key) {
  const auto steps = std::views::reverse(object.steps);
  const auto last = std::ranges::find(steps, key, &Step::key);
  const bool was_kept = last != steps.end() && last->is_kept;
  if (last != steps.end()) {
    object.steps.erase(std::prev(last.base()));
  }
  return was_kept;
}

void Objects::undo_step(Object& object, api::Command done_by, CallNumber call) {
  if (drop_step(object, key_of(done_by))) {
    plan_.keep(call);
  }
}

void Objects::add_outputs(const trace::Call& call, const codec::Decoded& decoded) {
  const std::vector<Ref> inputs = inputs_of(decoded);
  const auto owner = std::ranges::find(inputs, call.info().owner, &Object::type);
  const Ref parent = owner != inputs.end() ? *owner : inputs.empty() ? nullptr : inputs[0];
  for (size_t index = 0; const codec::HandleUse& use : decoded.handles) {
    if (!use.output || use.id == kUnknownObject || table_.contains(use.id)) {
      continue;
    }
    const Ref object = table_[use.id] = std::make_shared<Object>();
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
    object->steps.push_back(
        {call.number, 0, is_one_set ? std::vector{parent, inputs[2 + index++]} : inputs});
    for (const Ref& input : inputs) {
      note_backing(*object, input);
    }
    if (outline_.subjects.contains(use.id)) {
      need(object);
    }
  }
}

// In each of these commands, a resource is followed by its memory or view. A swapchain comes first.
void Objects::note_binds(const trace::Call& call, const codec::Decoded& decoded) {
  Ref resource;
  Ref swapchain;
  for (const Ref& input : inputs_of(decoded)) {
    if (input->type == HandleType::VkSwapchainKHR) {
      swapchain = input;
    } else if (input->type != HandleType::VkDeviceMemory &&
               input->type != HandleType::VkImageView) {
      resource = input;
      if (const Ref source = std::exchange(swapchain, nullptr)) {
        add_step(*resource, {call.number, 0, {source}});
      }
    } else if (resource) {
      resource->ready_at = call.number;
      note_backing(*resource, input);
      add_step(*resource, {call.number, 0, {input}});
    }
  }
}

void Objects::note_steps(const trace::Call& call, const codec::Decoded& decoded) {
  const api::Command command = call.info().canonical;
  const Role role = role_of(command);
  const bool unmaps = command == vkUnmapMemory || command == vkUnmapMemory2;
  if (role == Role::Bind) {
    note_binds(call, decoded);
    return;
  }
  if (decoded.handles.empty() ||
      (role == Role::None && !unmaps && command != vkQueueEndDebugUtilsLabelEXT)) {
    return;
  }
  const Ref subject = find(decoded.handles[decoded.handles.size() > 1 ? 1 : 0]);
  if (!subject) {
    return;
  }
  uint64_t key = key_of(command);
  if (role == Role::None) {
    undo_step(*subject, unmaps ? vkMapMemory : vkQueueBeginDebugUtilsLabelEXT, call.number);
    return;
  }
  if (role == Role::Setting) {
    drop_step(*subject, key);
  } else if (role == Role::Question) {
    key = hash_of(call.arguments, key);
    if (std::ranges::find(subject->steps, key, &Step::key) != subject->steps.end()) {
      return;
    }
  }
  add_step(*subject, {call.number, key, inputs_of(decoded)});
}

void Objects::note_ends(const trace::Call& call, const codec::Decoded& decoded) {
  const api::Field* target = api::destroyed_by(call.command);
  for (const codec::HandleUse& use : decoded.handles) {
    const Ref object = find(use);
    if (object && use.field == target && !outline_.malformed.contains(call.number)) {
      end(object);
    } else if (object && target == nullptr && use.type == HandleType::VkDescriptorPool) {
      for (const ObjectId id : std::exchange(object->children, {})) {
        end(Ref(table_.at(id)));
      }
    }
  }
}

void Objects::end(const Ref& object) {
  if (object->parent) {
    object->parent->children.erase(object->id);
  }
  for (std::vector<Ref> waiting{object}; !waiting.empty();) {
    const Ref next = std::move(waiting.back());
    waiting.pop_back();
    next->has_ended = true;
    for (const ObjectId id : std::exchange(next->children, {})) {
      if (const auto child = table_.find(id); child != table_.end()) {
        waiting.push_back(child->second);
      }
    }
    if (!outline_.misused.contains(next->id) && !outline_.subjects.contains(next->id)) {
      table_.erase(next->id);
      // Command buffers may have executed each other.
      if (next->type == HandleType::VkCommandBuffer) {
        next->details.reset();
      }
    }
  }
}

}  // namespace vkreel::trim
