// The calls that a trim adds, which the program never made.
#include <ranges>

#include "replay/trim/blanking.h"
#include "replay/trim/call_editor.h"
#include "trace_format/codec/template_writes.h"

namespace vkreel::trim {
namespace {

using enum api::Command;
using api::HandleType;
namespace args = api::args;

bool is_alias(api::Command command) { return api::describe(command).canonical != command; }

// An object that was created by an extension's name is destroyed by one, as the device may lack the
// core version.
std::optional<api::Command> destroyer_of(HandleType type, api::Command created_by) {
  std::optional<api::Command> found;
  for (size_t i = 0; api::describe(created_by).creates && i < api::kCommandCount; ++i) {
    const auto command = static_cast<api::Command>(i);
    const api::Field* target = api::destroyed_by(command);
    if (target != nullptr && target->type == static_cast<uint16_t>(type) &&
        target->shape == api::Shape::Value &&
        (!found || is_alias(command) == is_alias(created_by))) {
      found = command;
    }
  }
  return found;
}

// For consecutive descriptors of one binding. Packed together, they are the data of a template.
VkWriteDescriptorSet write_of(std::span<const SavedDescriptor> run, codec::Arena& arena) {
  const auto& [set, binding, element, type, first_data] = run[0];
  const size_t size = api::descriptor_size(type);
  ByteBuffer packed;
  for (const SavedDescriptor& each : run) {
    packed.append(Bytes(each.data).first(size));
  }
  const VkDescriptorUpdateTemplateEntry entry{binding, element, static_cast<uint32_t>(run.size()),
                                              type,    0,       size};
  return codec::expand_template({&entry, 1}, packed.bytes().data(),
                                api::make_handle<VkDescriptorSet>(set), arena)[0];
}

}  // namespace

// Submits the command in a command buffer of its own. If earlier work must stay pending for a
// finding, no wait may follow, so the pool is then destroyed only with its device.
void CallEditor::add_repeated_command(const trace::Call& call, const Snapshot::Command& repeated) {
  const auto add = [&](api::Command command, auto arguments) {
    output_.add_synthetic(call, false, command, &arguments);
  };
  auto* const device = api::make_handle<VkDevice>(repeated.device);
  auto* const queue = api::make_handle<VkQueue>(repeated.queue);
  auto* pool = api::make_handle<VkCommandPool>(++last_id_);
  auto* buffer = api::make_handle<VkCommandBuffer>(++last_id_);
  const VkCommandPoolCreateInfo create{VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr, 0,
                                       repeated.family};
  const VkCommandBufferAllocateInfo allocate{VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                             nullptr, pool, VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
  const auto begin = api::make<VkCommandBufferBeginInfo>();
  add(vkCreateCommandPool, args::vkCreateCommandPool{device, &create, nullptr, &pool});
  add(vkAllocateCommandBuffers, args::vkAllocateCommandBuffers{device, &allocate, &buffer});
  add(vkBeginCommandBuffer, args::vkBeginCommandBuffer{buffer, &begin});
  std::vector<std::byte> arguments = repeated.command->arguments;
  api::store(arguments.data(), last_id_);
  output_.add({.frame = call.frame,
               .thread = call.thread,
               .command = repeated.command->command,
               .arguments = arguments},
              {});
  add(vkEndCommandBuffer, args::vkEndCommandBuffer{buffer});
  auto batch = api::make<VkSubmitInfo>();
  batch.commandBufferCount = 1;
  batch.pCommandBuffers = &buffer;
  add(vkQueueSubmit, args::vkQueueSubmit{queue, 1, &batch, {}});
  if (plan_.submits_with_sync.empty() || *plan_.submits_with_sync.begin() >= call.number) {
    add(vkQueueWaitIdle, args::vkQueueWaitIdle{queue});
    add(vkDestroyCommandPool, args::vkDestroyCommandPool{device, pool, nullptr});
  } else {
    live_objects_[codec::id_of(pool)] = {HandleType::VkCommandPool, repeated.device, 0, 0,
                                         vkCreateCommandPool};
  }
}

void CallEditor::add_signals(const trace::Call& call, codec::Arena& arena) {
  for (auto [next, end] = plan_.semaphores_to_signal.equal_range(call.number); next != end;
       ++next) {
    auto* batch = arena.copy(api::make<VkSubmitInfo>());
    batch->signalSemaphoreCount = 1;
    batch->pSignalSemaphores = arena.copy(api::make_handle<VkSemaphore>(next->second.first));
    args::vkQueueSubmit submit{api::make_handle<VkQueue>(next->second.second), 1, batch, {}};
    output_.add_synthetic(call, false, vkQueueSubmit, &submit);
  }
}

void CallEditor::add_descriptors(const trace::Call& call, std::vector<SavedDescriptor> descriptors,
                                 codec::Arena& arena) {
  std::ranges::sort(descriptors, {}, [](const SavedDescriptor& each) {
    return std::tuple(each.set, each.binding, each.element);
  });
  std::vector<VkWriteDescriptorSet> writes;
  for (std::span<const SavedDescriptor> rest = descriptors; !rest.empty();) {
    size_t count = 1;
    while (count < rest.size() && rest[count].set == rest[0].set &&
           rest[count].binding == rest[0].binding && rest[count].type == rest[0].type &&
           rest[count].element == rest[0].element + count) {
      ++count;
    }
    writes.push_back(write_of(rest.first(count), arena));
    rest = rest.subspan(count);
  }
  // The packed arguments of every kind of update start with the device's id.
  args::vkUpdateDescriptorSets update{
      api::make_handle<VkDevice>(api::load<ObjectId>(call.arguments.data())),
      static_cast<uint32_t>(writes.size()),
      arena.copy_all(std::span<const VkWriteDescriptorSet>(writes)).data(), 0, nullptr};
  if (is_blank_) {
    blank_arguments(vkUpdateDescriptorSets, &update, arena, plan_.addresses);
  }
  trace::Call own = call;
  own.command = vkUpdateDescriptorSets;
  output_.add(own, {&update, {}});
}

// Before a device, an instance or a surface goes: the objects whose destroy was omitted must not
// seem to leak. Those that did leak stay, with their parents.
void CallEditor::destroy_remaining_children(const trace::Call& call, ObjectId owner,
                                            codec::Arena& arena) {
  std::set<ObjectId> spared;
  for (ObjectId id : scope_.leaked_objects) {
    for (; exists(id) && spared.insert(id).second; id = live_objects_[id].parent) {
    }
  }
  std::vector<ObjectId> left;
  for (const auto& [id, object] : std::views::reverse(live_objects_)) {
    ObjectId above = object.parent;
    for (ObjectId below = id; above != owner && above < below && exists(above) &&
                              !is_pool(live_objects_[above].type) &&
                              !scope_.leaked_objects.contains(above);) {
      above = live_objects_[below = above].parent;
    }
    if ((above == owner || object.surface == owner) && !spared.contains(id)) {
      left.push_back(id);
    }
  }
  for (const ObjectId id : left) {
    add_destroy(call, id, arena);
  }
}

void CallEditor::add_destroy(const trace::Call& call, ObjectId id, codec::Arena& arena) {
  const LiveObject object = live_objects_.at(id);
  const auto command = destroyer_of(object.type, object.created_by);
  if (!command) {
    return;
  }
  const api::StructInfo& type = api::arguments_of(*command);
  void* arguments = arena.allocate(1, type.size);
  for (const api::Field& field : type.fields) {
    api::store(api::address_of(field, arguments),
               uint64_t{field.kind == api::Kind::Allocator      ? object.allocator
                        : &field == api::destroyed_by(*command) ? id
                                                                : object.parent});
  }
  output_.add_synthetic(call, false, *command, arguments, object.allocator);
  live_objects_.erase(id);
}

}  // namespace vkreel::trim
