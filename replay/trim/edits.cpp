#include "replay/trim/edits.h"

#include <ranges>

#include "replay/trim/arguments.h"
#include "replay/trim/blanking.h"
#include "replay/trim/objects.h"

namespace vkreel::trim {
namespace {

using enum api::Command;
using api::HandleType;
using codec::id_of;
namespace args = api::args;

template <typename T, typename Keeps>
uint32_t keep_if(const T* data, Keeps keeps) {
  const std::span<T> all = all_of(data);
  return static_cast<uint32_t>(all.size() - std::ranges::remove_if(all, std::not_fn(keeps)).size());
}

template <typename Info>
void drop_link(Info& info, VkStructureType type) {
  for (void* link = &info; api::next_link(link) != nullptr;) {
    void* next = const_cast<void*>(api::next_link(link));
    if (api::structure_type(next) == type) {
      api::set_next_link(link, api::next_link(next));
    } else {
      link = next;
    }
  }
}

template <typename Info>
void drop_semaphores(Info& info) {
  if constexpr (requires { info.waitSemaphoreInfoCount; }) {
    info.waitSemaphoreInfoCount = info.signalSemaphoreInfoCount = 0;
  } else {
    info.waitSemaphoreCount = info.signalSemaphoreCount = 0;
    drop_link(info, VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO);
    drop_link(info, VK_STRUCTURE_TYPE_DEVICE_GROUP_SUBMIT_INFO);
  }
}

void drop_work(VkSubmitInfo& info) {
  info.commandBufferCount = 0;
  drop_link(info, VK_STRUCTURE_TYPE_DEVICE_GROUP_SUBMIT_INFO);
}

void drop_work(VkSubmitInfo2& info) { info.commandBufferInfoCount = 0; }

bool is_pool(HandleType type) {
  return type == HandleType::VkCommandPool || type == HandleType::VkDescriptorPool;
}

// The letters that name a vendor, as in KHR.
std::string_view suffix_of(api::Command command) {
  const std::string_view name = api::describe(command).name;
  return name.substr(name.find_last_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ") + 1);
}

// Of its names, the one that goes with the creation's.
std::optional<api::Command> destroyer_of(HandleType type, api::Command made_by) {
  std::optional<api::Command> found;
  for (size_t i = 0; api::describe(made_by).creates && i < api::kCommandCount; ++i) {
    const auto command = static_cast<api::Command>(i);
    const api::Field* target = api::destroyed_by(command);
    if (target != nullptr && target->type == static_cast<uint16_t>(type) &&
        target->shape == api::Shape::Value &&
        (!found || suffix_of(command) == suffix_of(made_by))) {
      found = command;
    }
  }
  return found;
}

VkWriteDescriptorSet write_of(std::span<const Descriptor> run, codec::Arena& arena) {
  const Descriptor& first = run[0];
  const size_t size = api::descriptor_size(first.type);
  const auto count = static_cast<uint32_t>(run.size());
  auto* data = static_cast<std::byte*>(arena.allocate(count, size));
  for (size_t i = 0; i < run.size(); ++i) {
    copy_bytes(Bytes(run[i].data).first(size), data + i * size);
  }
  auto write = api::make<VkWriteDescriptorSet>();
  write.dstSet = api::make_handle<VkDescriptorSet>(first.set);
  write.dstBinding = first.binding;
  write.dstArrayElement = first.element;
  write.descriptorCount = count;
  write.descriptorType = first.type;
  const auto chain = [&]<typename Link>(Link link) {
    auto& [type, next, length, elements] = link;
    length = count;
    api::store(static_cast<void*>(&elements), data);
    write.pNext = arena.copy(link);
  };
  using enum api::DescriptorData;
  switch (api::data_of(first.type)) {
    case Image: api::store(static_cast<void*>(&write.pImageInfo), data); break;
    case Buffer: api::store(static_cast<void*>(&write.pBufferInfo), data); break;
    case TexelBuffer: api::store(static_cast<void*>(&write.pTexelBufferView), data); break;
    case InlineBytes: chain(api::make<VkWriteDescriptorSetInlineUniformBlock>()); break;
    case Structure: chain(api::make<VkWriteDescriptorSetAccelerationStructureKHR>()); break;
    case StructureNV: chain(api::make<VkWriteDescriptorSetAccelerationStructureNV>()); break;
    case PartitionedStructure:
      chain(api::make<VkWriteDescriptorSetPartitionedAccelerationStructureNV>());
      break;
    case Tensor: chain(api::make<VkWriteDescriptorSetTensorARM>()); break;
    case None: break;
  }
  return write;
}

}  // namespace

// A trim for one finding lets its objects live on, which no other fault can then be about. But a
// descriptor pool must not run out.
bool Editor::ends_something(const trace::Call& call, const codec::Decoded& decoded) const {
  if (outline_.faulty.contains(call.number)) {
    return false;
  }
  return std::ranges::any_of(decoded.handles, [&](const codec::HandleUse& use) {
    if (call.command == vkResetDescriptorPool) {
      const auto child = children_.lower_bound({use.id, 0});
      return is_pool(use.type) && child != children_.end() && child->first == use.id;
    }
    return use.field == api::destroyed_by(call.command) && exists(use.id) &&
           (!outline_.is_about_finding() || use.type == HandleType::VkDescriptorSet);
  });
}

void Editor::take(const trace::Call& call, trace::Reader& reader,
                  const std::function<void()>& first) {
  const bool is_whole = call.number >= outline_.begin || outline_.forced.contains(call.number);
  const bool is_planned =
      is_whole || (plan_.keeps(call.number) &&
                   !(outline_.is_about_finding() && call.info().order == api::Order::Recorded &&
                     outline_.malformed.contains(call.number)));
  if (const auto written = plan_.descriptors.find(call.number);
      written != plan_.descriptors.end()) {
    reader.arena().reset();
    add_descriptors(call, written->second, reader.arena());
  }
  if (!is_planned && !call.info().destroys() && call.command != vkResetDescriptorPool) {
    return;
  }
  const codec::Decoded* original = reader.decode(call);
  codec::Decoded decoded = original != nullptr ? *original : codec::Decoded();
  if (!is_planned && !ends_something(call, decoded)) {
    return;
  }
  codec::Arena& arena = reader.arena();
  arena.allow(limits::kDecodedBytes);
  if (original != nullptr) {
    if (!is_whole) {
      narrow(call, decoded);
    }
    if (is_blank_) {
      blank_arguments(call.command, decoded.value, arena, plan_.addresses);
    }
    set_initial_value(call.command, decoded);
    mend_allocator(call, decoded);
  }
  add_signals(call, arena);
  for (const codec::HandleUse& use : decoded.handles) {
    if (use.field == api::destroyed_by(call.command) && exists(use.id) &&
        (use.type == HandleType::VkDevice || use.type == HandleType::VkInstance ||
         use.type == HandleType::VkSurfaceKHR)) {
      clear_out(call, use.id, arena);
    }
  }
  first();
  output_.add(call, decoded);
  note_objects(call, decoded);
  // Nothing else in the trim shows that this work is done.
  if (!is_whole && !plan_.signalling.contains(call.number) &&
      (plan_.working.contains(call.number) || call.command == vkQueueBindSparse)) {
    args::vkQueueWaitIdle wait{api::load<VkQueue>(decoded.value)};
    output_.add_own(call, true, vkQueueWaitIdle, &wait);
  }
}

void Editor::narrow(const trace::Call& call, const codec::Decoded& decoded) {
  for (const codec::HandleUse& use : decoded.handles) {
    if (call.info().creates && !exists(use.id) && is_dispensable(*use.field)) {
      api::store(use.location, uint64_t{0});
    }
  }
  const auto is_there = [this](auto handle) { return exists(id_of(handle)); };
  const auto is_needed = [this](auto handle) { return plan_.objects.contains(id_of(handle)); };
  void* value = decoded.value;
  switch (call.info().canonical) {
    case vkAllocateCommandBuffers: {
      auto& allocate = api::as<args::vkAllocateCommandBuffers>(value);
      for (auto& info : all_of(allocate.pAllocateInfo)) {
        info.commandBufferCount = keep_if(allocate.pCommandBuffers, is_needed);
      }
      break;
    }
    case vkAllocateDescriptorSets: {
      auto& allocate = api::as<args::vkAllocateDescriptorSets>(value);
      const std::span<VkDescriptorSet> sets = all_of(allocate.pDescriptorSets);
      const auto goes_with_needed = [&](const auto* list) {
        size_t next = 0;
        for (size_t i = 0; i < std::min(sets.size(), all_of(list).size()); ++i) {
          if (is_needed(sets[i])) {
            all_of(list)[next++] = list[i];
          }
        }
        return static_cast<uint32_t>(next);
      };
      for (auto& info : all_of(allocate.pAllocateInfo)) {
        for (auto& counts :
             link_of<VkDescriptorSetVariableDescriptorCountAllocateInfo>(info.pNext)) {
          counts.descriptorSetCount = goes_with_needed(counts.pDescriptorCounts);
        }
        goes_with_needed(info.pSetLayouts);
        info.descriptorSetCount = keep_if(allocate.pDescriptorSets, is_needed);
      }
      break;
    }
    case vkFreeCommandBuffers: {
      auto& free = api::as<args::vkFreeCommandBuffers>(value);
      free.commandBufferCount = keep_if(free.pCommandBuffers, is_there);
      break;
    }
    case vkFreeDescriptorSets: {
      auto& free = api::as<args::vkFreeDescriptorSets>(value);
      free.descriptorSetCount = keep_if(free.pDescriptorSets, is_there);
      break;
    }
    case vkBindBufferMemory2: {
      auto& bind = api::as<args::vkBindBufferMemory2>(value);
      bind.bindInfoCount =
          keep_if(bind.pBindInfos, [&](auto& info) { return is_there(info.buffer); });
      break;
    }
    case vkBindImageMemory2: {
      auto& bind = api::as<args::vkBindImageMemory2>(value);
      bind.bindInfoCount =
          keep_if(bind.pBindInfos, [&](auto& info) { return is_there(info.image); });
      break;
    }
    case vkBindTensorMemoryARM: {
      auto& bind = api::as<args::vkBindTensorMemoryARM>(value);
      bind.bindInfoCount =
          keep_if(bind.pBindInfos, [&](auto& info) { return is_there(info.tensor); });
      break;
    }
    case vkBindDataGraphPipelineSessionMemoryARM: {
      auto& bind = api::as<args::vkBindDataGraphPipelineSessionMemoryARM>(value);
      bind.bindInfoCount =
          keep_if(bind.pBindInfos, [&](auto& info) { return is_there(info.session); });
      break;
    }
    case vkBindAccelerationStructureMemoryNV: {
      auto& bind = api::as<args::vkBindAccelerationStructureMemoryNV>(value);
      bind.bindInfoCount = keep_if(
          bind.pBindInfos, [&](auto& info) { return is_there(info.accelerationStructure); });
      break;
    }
    default: narrow_submit(call, value);
  }
}

void Editor::narrow_submit(const trace::Call& call, void* arguments) {
  const auto narrow_batches = [&](auto& submit, auto narrow_work) {
    auto& [queue, count, infos, fence, result] = submit;
    const bool signals = plan_.signalling.contains(call.number);
    fence = signals ? fence : VK_NULL_HANDLE;
    for (auto& info : all_of(infos)) {
      drop_link(info, VK_STRUCTURE_TYPE_FRAME_BOUNDARY_EXT);
      narrow_work(info);
      if (!signals) {
        drop_semaphores(info);
      }
    }
  };
  const auto narrow_commands = [&](auto& info) {
    if (!plan_.working.contains(call.number)) {
      drop_work(info);
    }
  };
  const api::Command command = call.info().canonical;
  if (command == vkQueueSubmit) {
    narrow_batches(api::as<args::vkQueueSubmit>(arguments), narrow_commands);
  } else if (command == vkQueueSubmit2) {
    narrow_batches(api::as<args::vkQueueSubmit2>(arguments), narrow_commands);
  } else if (command == vkQueueBindSparse) {
    const auto has_image = [this](auto& bind) { return exists(id_of(bind.image)); };
    narrow_batches(api::as<args::vkQueueBindSparse>(arguments), [&](VkBindSparseInfo& info) {
      info.bufferBindCount =
          keep_if(info.pBufferBinds, [this](auto& bind) { return exists(id_of(bind.buffer)); });
      info.imageOpaqueBindCount = keep_if(info.pImageOpaqueBinds, has_image);
      info.imageBindCount = keep_if(info.pImageBinds, has_image);
    });
  }
}

void Editor::set_initial_value(api::Command command, const codec::Decoded& decoded) {
  const auto value = decoded.handles.empty() ? plan_.initial_values.end()
                                             : plan_.initial_values.find(decoded.handles.back().id);
  if (value != plan_.initial_values.end() && command == vkCreateFence) {
    for (auto& info : all_of(api::as<args::vkCreateFence>(decoded.value).pCreateInfo)) {
      info.flags = (info.flags & ~VK_FENCE_CREATE_SIGNALED_BIT) |
                   (value->second != 0 ? VK_FENCE_CREATE_SIGNALED_BIT : 0);
    }
  } else if (value != plan_.initial_values.end() && command == vkCreateSemaphore) {
    for (auto& type : link_of<VkSemaphoreTypeCreateInfo>(
             api::as<args::vkCreateSemaphore>(decoded.value).pCreateInfo)) {
      type.initialValue = value->second;
    }
  }
}

// A call may have two faults, of which the trim is to show one.
void Editor::mend_allocator(const trace::Call& call, codec::Decoded& decoded) const {
  using lifetime::FindingKind;
  if (!outline_.is_about_finding() || decoded.allocator_location == nullptr ||
      !outline_.faulty.contains(call.number) || decoded.handles.empty()) {
    return;
  }
  const FindingKind kind = outline_.findings[0].kind;
  if (call.number == outline_.last &&
      (kind == FindingKind::AllocatorMismatch || kind == FindingKind::InvalidAllocator)) {
    return;
  }
  const auto ended = existing_.find(decoded.handles.back().id);
  decoded.allocator =
      call.info().destroys() && ended != existing_.end() ? ended->second.allocator : 0;
  api::store(decoded.allocator_location, uintptr_t{decoded.allocator});
}

void Editor::add_signals(const trace::Call& call, codec::Arena& arena) {
  for (auto [next, end] = plan_.signals.equal_range(call.number); next != end; ++next) {
    auto* batch = arena.copy(api::make<VkSubmitInfo>());
    batch->signalSemaphoreCount = 1;
    batch->pSignalSemaphores = arena.copy(api::make_handle<VkSemaphore>(next->second.first));
    args::vkQueueSubmit submit{api::make_handle<VkQueue>(next->second.second), 1, batch, {}};
    output_.add_own(call, false, vkQueueSubmit, &submit);
  }
}

void Editor::add_descriptors(const trace::Call& call, std::vector<Descriptor> descriptors,
                             codec::Arena& arena) {
  std::ranges::sort(descriptors, {}, [](const Descriptor& each) {
    return std::tuple(each.set, each.binding, each.element);
  });
  std::vector<VkWriteDescriptorSet> writes;
  for (std::span<const Descriptor> rest = descriptors; !rest.empty();) {
    size_t count = 1;
    while (count < rest.size() && rest[count].set == rest[0].set &&
           rest[count].binding == rest[0].binding && rest[count].type == rest[0].type &&
           rest[count].element == rest[0].element + count) {
      ++count;
    }
    writes.push_back(write_of(rest.first(count), arena));
    rest = rest.subspan(count);
  }
  // Each kind of update starts with its device.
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

// What the program did destroy, or would have, must not seem to leak.
void Editor::clear_out(const trace::Call& call, ObjectId owner, codec::Arena& arena) {
  std::set<ObjectId> spared;
  for (ObjectId id : outline_.leaked) {
    for (; exists(id) && spared.insert(id).second; id = existing_[id].parent) {
    }
  }
  std::vector<ObjectId> left;
  for (const auto& [id, object] : std::views::reverse(existing_)) {
    ObjectId above = object.parent;
    for (ObjectId below = id; above != owner && above < below && exists(above) &&
                              !is_pool(existing_[above].type) &&
                              !outline_.leaked.contains(above);) {
      above = existing_[below = above].parent;
    }
    if ((above == owner || object.surface == owner) && !spared.contains(id)) {
      left.push_back(id);
    }
  }
  for (const ObjectId id : left) {
    add_destroy(call, id, arena);
  }
}

void Editor::add_destroy(const trace::Call& call, ObjectId id, codec::Arena& arena) {
  const Existing object = existing_.at(id);
  const auto command = destroyer_of(object.type, object.made_by);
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
  output_.add_own(call, false, *command, arguments, object.allocator);
  existing_.erase(id);
}

void Editor::forget_children(ObjectId parent) {
  for (std::vector<ObjectId> waiting{parent}; !waiting.empty();) {
    const ObjectId next = waiting.back();
    waiting.pop_back();
    for (auto child = children_.lower_bound({next, 0});
         child != children_.end() && child->first == next; child = children_.erase(child)) {
      existing_.erase(child->second);
      waiting.push_back(child->second);
    }
  }
}

void Editor::note_objects(const trace::Call& call, const codec::Decoded& decoded) {
  const auto named = [&](HandleType type) {
    const auto use = std::ranges::find(decoded.handles, type, &codec::HandleUse::type);
    return use != decoded.handles.end() && !use->output ? use->id : 0;
  };
  for (const codec::HandleUse& use : decoded.handles) {
    if (use.output) {
      const ObjectId owner = named(call.info().owner);
      const ObjectId parent =
          owner != 0 || decoded.handles[0].output ? owner : decoded.handles[0].id;
      if (!is_pool(call.info().owner) || plan_.objects.contains(use.id)) {
        existing_.try_emplace(use.id, Existing{use.type, parent, named(HandleType::VkSurfaceKHR),
                                               decoded.allocator, call.command});
        children_.emplace(parent, use.id);
      }
    } else if (use.field == api::destroyed_by(call.command) && exists(use.id) &&
               !outline_.malformed.contains(call.number)) {
      children_.erase({existing_[use.id].parent, use.id});
      existing_.erase(use.id);
      forget_children(use.id);
    } else if (call.command == vkResetDescriptorPool && is_pool(use.type)) {
      forget_children(use.id);
    }
  }
}

}  // namespace vkreel::trim
