#include "replay/trim/objects.h"

#include <ranges>

#include "base/hash.h"
#include "replay/addresses/arguments.h"
#include "replay/trim/arguments.h"
#include "vk_common/descriptors.h"
#include "vk_common/memory_binding.h"

namespace vkreel::trim {
namespace {

using enum api::Command;
using api::HandleType;

// What a host call means for the setup of the object that it is about.
enum class SetupRole : uint8_t {
  None,
  Setting,  // Only the last one matters.
  Query,    // Replay or the program relies on the answer, so each distinct one is kept once.
  Change,   // Every one is kept.
  Undo,     // It ends a mapping or a label.
};

SetupRole role_of(api::Command command, HandleType subject) {
  const api::CommandInfo& info = api::describe(command);
  switch (info.canonical) {
    case vkDebugMarkerSetObjectNameEXT:
    case vkDebugMarkerSetObjectTagEXT:
    case vkSetDebugUtilsObjectNameEXT:
    case vkSetDebugUtilsObjectTagEXT: return SetupRole::Setting;
    case vkGetDataGraphPipelineSessionBindPointRequirementsARM:
    case vkGetDeviceImageSubresourceLayout:
    case vkGetImageSubresourceLayout:
    case vkGetImageSubresourceLayout2:
    case vkGetPhysicalDeviceProperties:
    case vkGetPhysicalDeviceProperties2:
    case vkGetPhysicalDeviceQueueFamilyProperties:
    case vkGetPhysicalDeviceQueueFamilyProperties2:
    case vkGetRayTracingShaderGroupStackSizeKHR: return SetupRole::Query;
    case vkBindOpticalFlowSessionImageNV:
    case vkQueueBeginDebugUtilsLabelEXT:
    case vkUpdateIndirectExecutionSetPipelineEXT:
    case vkUpdateIndirectExecutionSetShaderEXT:
    case vkUpdateVideoSessionParametersKHR: return SetupRole::Change;
    case vkQueueEndDebugUtilsLabelEXT:
    case vkUnmapMemory:
    case vkUnmapMemory2: return SetupRole::Undo;
    default: break;
  }
  if (info.command_class == api::CommandClass::Map ||
      info.command_class == api::CommandClass::Import) {
    return SetupRole::Setting;
  }
  return addresses::returns_address(command) ||
                 (info.is_about(api::Topic::MemoryRequirements) && subject != HandleType::VkDevice)
             ? SetupRole::Query
             : SetupRole::None;
}

// A call that undoes another has that one's key.
uint64_t key_of(api::Command command) {
  switch (api::describe(command).canonical) {
    case vkMapMemory2:
    case vkUnmapMemory:
    case vkUnmapMemory2: return key_of(vkMapMemory);
    case vkQueueEndDebugUtilsLabelEXT: return key_of(vkQueueBeginDebugUtilsLabelEXT);
    default: return 1 + static_cast<uint64_t>(api::describe(command).canonical);
  }
}

// An object is backed by one of the next lower rank, so there is no cycle.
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
  if (backing_rank(other->type) != 0 &&
      backing_rank(other->type) + 1 == backing_rank(object.type)) {
    object.backing = other;
  }
}

}  // namespace

bool is_optional_input(const api::Field& field) {
  const std::string_view name = field.name;
  return name == "oldSwapchain" || name == "pipelineCache" ||
         std::ranges::any_of(api::describe<VkMemoryDedicatedAllocateInfo>().fields,
                             [&](const api::Field& each) { return &each == &field; });
}

ObjectTable::~ObjectTable() {
  for (const auto& [id, object] : table_) {
    *object = {};
  }
  for (const ObjectPtr& object : destroyed_) {
    *object = {};
  }
}

const ObjectPtr& ObjectTable::find(ObjectId id) const {
  static const ObjectPtr none;
  const auto found = table_.find(id);
  return found != table_.end() ? found->second : none;
}

void ObjectTable::keep(const ObjectPtr& object) {
  if (!object || object->is_kept) {
    return;
  }
  for (std::vector<ObjectPtr> waiting{object}; !waiting.empty();) {
    const ObjectPtr next = std::move(waiting.back());
    waiting.pop_back();
    if (!next || std::exchange(next->is_kept, true)) {
      continue;
    }
    plan_.objects.insert(next->id);
    for (SetupCall& setup : next->setup_calls) {
      plan_.keep(setup.call);
      setup.is_kept = true;
      waiting.insert(waiting.end(), setup.inputs.begin(), setup.inputs.end());
    }
    if (!is_in_range_) {
      kept_before_range_.push_back(next);
    }
  }
}

void ObjectTable::begin_range() {
  is_in_range_ = true;
  for (const ObjectPtr& object : std::exchange(kept_before_range_, {})) {
    for (const SetupCall& setup : object->setup_calls) {
      plan_.keep(setup.call);
    }
  }
}

void ObjectTable::keep_inputs(const codec::Decoded& decoded) {
  for (const codec::HandleUse& use : decoded.handles) {
    keep(find(use.id));
  }
}

std::vector<ObjectPtr> ObjectTable::inputs_of(const codec::Decoded& decoded) const {
  std::vector<ObjectPtr> inputs;
  for (const codec::HandleUse& use : decoded.handles) {
    if (const ObjectPtr& object = find(use.id);
        object && !use.output && !is_optional_input(*use.field)) {
      inputs.push_back(object);
    }
  }
  return inputs;
}

void ObjectTable::add_setup_call(Object& object, SetupCall setup) {
  if (object.is_kept) {
    for (const ObjectPtr& input : std::exchange(setup.inputs, {})) {
      keep(input);
    }
  }
  std::erase_if(setup.inputs, [&](const ObjectPtr& input) { return input.get() == &object; });
  object.setup_calls.push_back(std::move(setup));
}

bool ObjectTable::drop_setup_call(Object& object, uint64_t key) {
  const auto newest_first = std::views::reverse(object.setup_calls);
  const auto last = std::ranges::find(newest_first, key, &SetupCall::key);
  const bool was_kept = last != newest_first.end() && last->is_kept;
  if (last != newest_first.end()) {
    object.setup_calls.erase(std::prev(last.base()));
  }
  return was_kept;
}

void ObjectTable::add_outputs(const trace::Call& call, const codec::Decoded& decoded) {
  const std::vector<ObjectPtr> inputs = inputs_of(decoded);
  const ObjectPtr owner = find(input_id(decoded, call.info().owner));
  const ObjectPtr parent = owner ? owner : find(dispatch_id(decoded));
  // The trim allocates only the sets that it keeps, so a set needs no other set's layout.
  std::map<ObjectId, std::vector<ObjectPtr>> set_inputs;
  if (call.command == vkAllocateDescriptorSets) {
    common::for_each_allocated_set(api::as<api::args::vkAllocateDescriptorSets>(decoded.value),
                                   [&](VkDescriptorSet set, VkDescriptorSetLayout layout) {
                                     set_inputs[codec::id_of(set)] = {parent, find(layout)};
                                   });
  }
  for (const codec::HandleUse& use : decoded.handles) {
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
    object->setup_calls.push_back(
        {call.number, 0, set_inputs.contains(use.id) ? set_inputs[use.id] : inputs});
    for (const ObjectPtr& input : inputs) {
      note_backing(*object, input);
    }
    if (scope_.finding_objects.contains(use.id)) {
      keep(object);
    }
  }
}

void ObjectTable::note_binds(const trace::Call& call, const codec::Decoded& decoded) {
  common::for_each_memory_bind(call.command, decoded.value, [&](const common::MemoryBind& bind) {
    const ObjectPtr object = find(static_cast<ObjectId>(bind.object));
    const ObjectPtr memory = find(bind.memory);
    if (object && memory) {
      object->ready_at = call.number;
      note_backing(*object, memory);
    }
    if (const ObjectPtr source = memory ? memory : find(bind.swapchain); object && source) {
      add_setup_call(*object, {call.number, 0, {source}});
    }
  });
}

void ObjectTable::note_setup(const trace::Call& call, const codec::Decoded& decoded) {
  note_binds(call, decoded);
  const ObjectPtr subject = find(subject_id(decoded));
  uint64_t key = key_of(call.command);
  switch (subject ? role_of(call.command, subject->type) : SetupRole::None) {
    case SetupRole::None: return;
    case SetupRole::Undo:
      if (drop_setup_call(*subject, key)) {
        plan_.keep(call.number);
      }
      return;
    case SetupRole::Setting: drop_setup_call(*subject, key); break;
    case SetupRole::Query:
      key = hash_of(call.arguments, key);
      if (std::ranges::count(subject->setup_calls, key, &SetupCall::key) != 0) {
        return;
      }
      break;
    case SetupRole::Change: break;
  }
  add_setup_call(*subject, {call.number, key, inputs_of(decoded)});
}

void ObjectTable::note_destroy(const trace::Call& call, const codec::Decoded& decoded) {
  for (const codec::HandleUse& use : decoded.handles) {
    const ObjectPtr object = find(use.id);
    if (object && use.field == api::destroyed_by(call.command) &&
        !scope_.malformed_calls.contains(call.number)) {
      destroy(object);
    } else if (object && call.command == vkResetDescriptorPool &&
               object->type == HandleType::VkDescriptorPool) {
      for (const ObjectId id : std::exchange(object->children, {})) {
        if (const ObjectPtr set = find(id)) {
          destroy(set);
        }
      }
    }
  }
  if (destroyed_.size() > 2 * destroyed_after_pruning_) {
    std::erase_if(destroyed_, [](const ObjectPtr& each) { return each.use_count() == 1; });
    destroyed_after_pruning_ = destroyed_.size();
  }
}

// With all its descendants. One that a later call or a finding still names stays in the table.
void ObjectTable::destroy(const ObjectPtr& object) {
  if (object->parent) {
    object->parent->children.erase(object->id);
  }
  for (std::vector<ObjectPtr> waiting{object}; !waiting.empty();) {
    const ObjectPtr next = std::move(waiting.back());
    waiting.pop_back();
    next->is_destroyed = true;
    for (const ObjectId id : std::exchange(next->children, {})) {
      if (const ObjectPtr& child = find(id)) {
        waiting.push_back(child);
      }
    }
    if (!scope_.used_after_destroy.contains(next->id) &&
        !scope_.finding_objects.contains(next->id)) {
      table_.erase(next->id);
      destroyed_.push_back(next);
      // Command buffers that have executed each other would keep each other alive.
      if (next->type == HandleType::VkCommandBuffer) {
        next->states.clear();
      }
    }
  }
}

}  // namespace vkreel::trim
