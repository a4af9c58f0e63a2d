#include "replay/trim/call_editor.h"

#include "replay/trim/arguments.h"
#include "replay/trim/blanking.h"

namespace vkreel::trim {
namespace {

using enum api::Command;
using api::HandleType;
namespace args = api::args;

}  // namespace

// Whether to keep a destroy that the plan does not have. A trim to one finding lets other objects
// live on, so that they cause no second finding; but it frees sets, or their pool could run out.
bool CallEditor::destroys_kept_object(const trace::Call& call,
                                      const codec::Decoded& decoded) const {
  if (scope_.faulty_calls.contains(call.number)) {
    return false;
  }
  return std::ranges::any_of(decoded.handles, [&](const codec::HandleUse& use) {
    if (call.command == vkResetDescriptorPool) {
      const auto child = children_.lower_bound({use.id, 0});
      return is_pool(use.type) && child != children_.end() && child->first == use.id;
    }
    return use.field == api::destroyed_by(call.command) && exists(use.id) &&
           (!scope_.is_about_finding() || use.type == HandleType::VkDescriptorSet);
  });
}

void CallEditor::take(const trace::Call& call, trace::Reader& reader,
                      const std::function<void()>& before_write) {
  const bool is_verbatim =
      call.number >= scope_.first_call || scope_.forced_calls.contains(call.number);
  const bool is_planned =
      is_verbatim || (plan_.keeps(call.number) &&
                      !(scope_.is_about_finding() && call.info().order == api::Order::Recorded &&
                        scope_.malformed_calls.contains(call.number)));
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
  if (!is_planned && !destroys_kept_object(call, decoded)) {
    return;
  }
  codec::Arena& arena = reader.arena();
  arena.allow(limits::kDecodedBytes);
  if (original != nullptr) {
    if (!is_verbatim) {
      remove_omitted(call, decoded);
    }
    if (is_blank_) {
      blank_arguments(call.command, decoded.value, arena, plan_.addresses);
    }
    set_initial_value(call.command, decoded);
    fix_allocator(call, decoded);
  }
  add_signals(call, arena);
  for (const codec::HandleUse& use : decoded.handles) {
    if (use.field == api::destroyed_by(call.command) && exists(use.id) &&
        (use.type == HandleType::VkDevice || use.type == HandleType::VkInstance ||
         use.type == HandleType::VkSurfaceKHR)) {
      destroy_remaining_children(call, use.id, arena);
    }
  }
  before_write();
  output_.add(call, decoded);
  note_objects(call, decoded);
  // Without its semaphores and fence, only a wait can show that this work is done.
  if (!is_verbatim && !plan_.submits_with_sync.contains(call.number) &&
      (plan_.submits_with_commands.contains(call.number) || call.command == vkQueueBindSparse)) {
    args::vkQueueWaitIdle wait{api::make_handle<VkQueue>(dispatch_id(decoded))};
    output_.add_synthetic(call, true, vkQueueWaitIdle, &wait);
  }
}

void CallEditor::set_initial_value(api::Command command, const codec::Decoded& decoded) {
  const auto value = plan_.initial_values.find(created_id(decoded));
  if (value != plan_.initial_values.end() && command == vkCreateFence) {
    for (auto& info : editable(api::as<args::vkCreateFence>(decoded.value).pCreateInfo)) {
      info.flags = (info.flags & ~VK_FENCE_CREATE_SIGNALED_BIT) |
                   (value->second != 0 ? VK_FENCE_CREATE_SIGNALED_BIT : 0);
    }
  } else if (value != plan_.initial_values.end() && command == vkCreateSemaphore) {
    for (auto& type : editable_link<VkSemaphoreTypeCreateInfo>(
             api::as<args::vkCreateSemaphore>(decoded.value).pCreateInfo)) {
      type.initialValue = value->second;
    }
  }
}

// A call may have a wrong allocator and another fault. Unless the allocator is the finding, a
// destroy gets that of its object's creation, and a create gets none.
void CallEditor::fix_allocator(const trace::Call& call, codec::Decoded& decoded) const {
  using lifetime::FindingKind;
  if (!scope_.is_about_finding() || decoded.allocator_location == nullptr ||
      !scope_.faulty_calls.contains(call.number)) {
    return;
  }
  const ObjectId id = call.info().destroys() ? subject_id(decoded) : created_id(decoded);
  const FindingKind kind = scope_.findings[0].kind;
  if ((kind == FindingKind::AllocatorMismatch || kind == FindingKind::InvalidAllocator) &&
      id == scope_.findings[0].object.id) {
    return;
  }
  const auto live = live_objects_.find(id);
  decoded.allocator =
      call.info().destroys() && live != live_objects_.end() ? live->second.allocator : 0;
  api::store(decoded.allocator_location, uintptr_t{decoded.allocator});
}

void CallEditor::forget_children(ObjectId parent) {
  for (std::vector<ObjectId> waiting{parent}; !waiting.empty();) {
    const ObjectId next = waiting.back();
    waiting.pop_back();
    for (auto child = children_.lower_bound({next, 0});
         child != children_.end() && child->first == next; child = children_.erase(child)) {
      live_objects_.erase(child->second);
      waiting.push_back(child->second);
    }
  }
}

void CallEditor::note_objects(const trace::Call& call, const codec::Decoded& decoded) {
  for (const codec::HandleUse& use : decoded.handles) {
    if (use.output) {
      const ObjectId owner = input_id(decoded, call.info().owner);
      const ObjectId parent = owner != 0 ? owner : dispatch_id(decoded);
      if (!is_pool(call.info().owner) || plan_.objects.contains(use.id)) {
        live_objects_.try_emplace(
            use.id, LiveObject{use.type, parent, input_id(decoded, HandleType::VkSurfaceKHR),
                               decoded.allocator, call.command});
        children_.emplace(parent, use.id);
      }
    } else if (use.field == api::destroyed_by(call.command) && exists(use.id) &&
               !scope_.malformed_calls.contains(call.number)) {
      children_.erase({live_objects_[use.id].parent, use.id});
      live_objects_.erase(use.id);
      forget_children(use.id);
    } else if (call.command == vkResetDescriptorPool && is_pool(use.type)) {
      forget_children(use.id);
    }
  }
}

}  // namespace vkreel::trim
