#include "replay/lifetime/checker.h"

#include "replay/lifetime/vuids.h"

namespace vkreel::lifetime {
namespace {

using enum api::Command;
using api::as;
using api::HandleType;
using codec::id_of;
namespace args = api::args;

Site site_of(const trace::Call& call) {
  return {call.number, call.frame, call.command, call.stack};
}

// Every command but vkCreateInstance starts with the handle that it is dispatched through.
ObjectId dispatcher_of(const codec::Decoded& arguments) {
  return id_of(api::load<VkDevice>(arguments.value));
}

// Destroying one of these takes its children with it.
bool is_container(HandleType type) {
  return type == HandleType::VkCommandPool || type == HandleType::VkDescriptorPool ||
         type == HandleType::VkSwapchainKHR;
}

}  // namespace

const Outcome& Checker::observe(const trace::Call& call, const codec::Decoded& arguments) {
  outcome_.new_findings.clear();
  outcome_.ended.clear();
  outcome_.still_using.clear();
  const api::CommandInfo& info = call.info();
  if (info.order == api::Order::Recorded) {
    record(call, arguments);
    return outcome_;
  }
  if (info.destroys()) {
    destroy(call, arguments);
    return outcome_;
  }
  add_objects(call, arguments);
  if (const auto submission = api::submission_of(call.command, arguments.value)) {
    if (call.status() >= 0) {
      submit(call, *submission);
    }
  } else {
    evidence_.observe(call, arguments.value);
  }
  if (call.status() == VK_ERROR_DEVICE_LOST) {
    evidence_.device_finished(device_of(dispatcher_of(arguments)));
  }
  switch (info.canonical) {
    case vkBeginCommandBuffer:
      if (Object* buffer = find(dispatcher_of(arguments))) {
        buffer->references.clear();
        buffer->recording = ++recordings_;
      }
      break;
    case vkGetQueryPoolResults: {
      // The specification offers this as the way to learn that a pool may be destroyed.
      const auto& get = as<args::vkGetQueryPoolResults>(arguments.value);
      Object* pool = find(id_of(get.queryPool));
      if (pool != nullptr && call.returned && call.status() == VK_SUCCESS &&
          (get.flags & VK_QUERY_RESULT_PARTIAL_BIT) == 0) {
        pool->uses.clear();
      }
      break;
    }
    case vkResetDescriptorPool:
      if (Object* pool =
              find(id_of(as<args::vkResetDescriptorPool>(arguments.value).descriptorPool))) {
        end_children(*pool);
      }
      break;
    case vkSetDebugUtilsObjectNameEXT:
      rename(as<args::vkSetDebugUtilsObjectNameEXT>(arguments.value).pNameInfo,
             &VkDebugUtilsObjectNameInfoEXT::objectHandle);
      break;
    case vkDebugMarkerSetObjectNameEXT:
      rename(as<args::vkDebugMarkerSetObjectNameEXT>(arguments.value).pNameInfo,
             &VkDebugMarkerObjectNameInfoEXT::object);
      break;
    default: break;
  }
  return outcome_;
}

Checker::Object* Checker::find(ObjectId id) {
  const auto found = objects_.find(id);
  return found != objects_.end() ? &found->second : nullptr;
}

Named Checker::named(ObjectId id, HandleType type) {
  const Object* object = find(id);
  return object != nullptr ? object->named : Named{id, type, {}};
}

// A parent is always older than its child, so this ends.
ObjectId Checker::device_of(ObjectId id) {
  const Object* object = find(id);
  while (object != nullptr && object->named.type != HandleType::VkDevice) {
    object = find(object->parent);
  }
  return object != nullptr ? object->named.id : 0;
}

void Checker::add_objects(const trace::Call& call, const codec::Decoded& arguments) {
  ObjectId parent = 0;
  for (const codec::HandleUse& use : arguments.handles) {
    if (!use.output) {
      parent = parent == 0 && use.type == call.info().owner && objects_.contains(use.id) ? use.id
                                                                                         : parent;
      continue;
    }
    const auto [entry, is_new] = objects_.try_emplace(use.id);
    if (!is_new) {
      continue;
    }
    Object& object = entry->second;
    object.named = {use.id, use.type, {}};
    object.handle = use.value;
    object.parent = parent;
    object.created = site_of(call);
    object.has_own_allocator = arguments.allocator_location != nullptr;
    object.allocator = arguments.allocator;
    by_handle_.emplace(use.value, use.id);
    if (Object* owner = find(parent)) {
      owner->children.insert(use.id);
    }
  }
}

template <typename Info>
void Checker::rename(const Info* info, uint64_t Info::* handle) {
  if (Object* object = info != nullptr ? find(id_of(info->*handle)) : nullptr) {
    object->named.name = info->pObjectName != nullptr ? info->pObjectName : "";
  }
}

void Checker::record(const trace::Call& call, const codec::Decoded& arguments) {
  Object* buffer = arguments.handles.size() > 1 ? find(dispatcher_of(arguments)) : nullptr;
  if (buffer == nullptr) {
    return;
  }
  for (const codec::HandleUse& use : arguments.handles.subspan(1)) {
    const Object* secondary = use.type == HandleType::VkCommandBuffer ? find(use.id) : nullptr;
    if (refer(*buffer, {use.id, site_of(call)}) && secondary != nullptr && secondary != buffer) {
      for (const Reference& reference : secondary->references) {
        refer(*buffer, reference);
      }
    }
  }
}

// Returns whether the reference is new.
bool Checker::refer(Object& buffer, const Reference& reference) {
  Object* object = find(reference.object);
  if (object == nullptr ||
      std::exchange(object->referenced_in, buffer.recording) == buffer.recording) {
    return false;
  }
  buffer.references.push_back(reference);
  return true;
}

void Checker::submit(const trace::Call& call, const api::Submission& submission) {
  const std::vector<Point> points =
      evidence_.submit(submission, device_of(id_of(submission.queue)));
  const auto use_at = [&](Point point) {
    return Use{point, site_of(call), id_of(submission.fence), 0, {}, 0};
  };
  for (size_t i = 0; i < submission.batches.size(); ++i) {
    const api::Batch& batch = submission.batches[i];
    Use use = use_at(points[i]);
    for (const auto* operations : {&batch.waits, &batch.signals}) {
      for (const api::SemaphoreOperation& operation : *operations) {
        mark(id_of(operation.semaphore), use);
      }
    }
    for (VkCommandBuffer handle : batch.command_buffers) {
      use.command_buffer = id_of(handle);
      use.recorded = {};
      mark(use.command_buffer, use);
      if (const Object* buffer = find(use.command_buffer)) {
        for (const Reference& reference : buffer->references) {
          use.recorded = reference.recorded;
          mark(reference.object, use);
        }
      }
    }
  }
  mark(id_of(submission.fence), use_at(points.back()));
}

void Checker::mark(ObjectId id, Use use) {
  for (Object* object = find(id); object != nullptr;) {
    const auto same_queue = std::ranges::find(object->uses, use.point.queue,
                                              [](const Use& each) { return each.point.queue; });
    (same_queue != object->uses.end() ? *same_queue : object->uses.emplace_back()) = use;
    use.through = id;
    object = find(object->parent);
    if (object != nullptr && !is_container(object->named.type)) {
      break;
    }
  }
}

void Checker::destroy(const trace::Call& call, const codec::Decoded& arguments) {
  const api::Field* target = api::destroyed_by(call.command);
  for (const codec::HandleUse& use : arguments.handles) {
    if (Object* object = use.field == target ? find(use.id) : nullptr) {
      check_pending(*object, call);
      if (object->has_own_allocator && arguments.allocator_location != nullptr) {
        check_allocator(*object, call, arguments.allocator);
      }
      end(use.id);
    }
  }
}

void Checker::end(ObjectId id) {
  for (std::vector<ObjectId> ending{id}; !ending.empty();) {
    const auto node = objects_.extract(ending.back());
    ending.pop_back();
    if (node.empty()) {
      continue;
    }
    const Object& object = node.mapped();
    if (Object* parent = find(object.parent)) {
      parent->children.erase(node.key());
    }
    ending.insert(ending.end(), object.children.begin(), object.children.end());
    by_handle_.erase({object.handle, node.key()});
    evidence_.forget(node.key());
    outcome_.ended.push_back(node.key());
  }
}

void Checker::end_children(Object& parent) {
  for (const ObjectId child : std::exchange(parent.children, {})) {
    end(child);
  }
}

void Checker::check_pending(const Object& object, const trace::Call& call) {
  const char* vuid = vuids_of(call.command).pending;
  const Use* latest = nullptr;
  for (const Use& use : object.uses) {
    if (vuid != nullptr && !evidence_.is_finished(use.point)) {
      outcome_.still_using.push_back(use.point);
      latest = latest == nullptr || use.submit.call > latest->submit.call ? &use : latest;
    }
  }
  if (latest == nullptr) {
    return;
  }
  const bool unseen = evidence_.may_wait_unseen(latest->point.queue);
  report(
      {.kind = FindingKind::DestroyWhilePending,
       .severity = unseen ? Severity::Warning : Severity::Error,
       .vuid = vuid,
       .object = object.named,
       .created = object.created,
       .destroyed = site_of(call),
       .use = PendingUse{latest->submit, named(latest->point.queue, HandleType::VkQueue),
                         named(latest->fence, HandleType::VkFence),
                         named(latest->command_buffer, HandleType::VkCommandBuffer),
                         latest->recorded, named(latest->through, HandleType::Unknown), unseen}});
}

void Checker::check_allocator(Object& object, const trace::Call& call, AllocatorId given) {
  // Of several objects with one handle, the program means whichever its allocator fits.
  for (auto twin = by_handle_.lower_bound({object.handle, 0});
       object.allocator != given && twin != by_handle_.end() && twin->first == object.handle;
       ++twin) {
    Object& other = objects_.at(twin->second);
    if (other.named.type == object.named.type && other.parent == object.parent &&
        other.allocator == given) {
      std::swap(other.allocator, object.allocator);
      std::swap(other.created, object.created);
    }
  }
  if (object.allocator == given) {
    return;
  }
  const Vuids vuids = vuids_of(call.command);
  // Two sets of callbacks may still be able to free each other's blocks.
  report({.kind = FindingKind::AllocatorMismatch,
          .severity = object.allocator != 0 && given != 0 ? Severity::Warning : Severity::Error,
          .vuid = object.allocator != 0 ? vuids.allocator_given : vuids.allocator_not_given,
          .object = object.named,
          .created = object.created,
          .destroyed = site_of(call),
          .use = std::nullopt,
          .created_with = object.allocator,
          .destroyed_with = given});
}

// One fault is one place of creation and one of destruction. Without stacks, the name must do.
void Checker::report(Finding finding) {
  const auto [entry, is_new] = folded_.try_emplace(
      {finding.kind, finding.severity, finding.destroyed.command, finding.created_with != 0,
       finding.created.stack, finding.destroyed.stack,
       finding.destroyed.stack == 0 ? finding.object.name : ""},
      findings_.size());
  if (is_new) {
    outcome_.new_findings.push_back(findings_.size());
    findings_.push_back(std::move(finding));
  } else {
    ++findings_[entry->second].count;
  }
}

}  // namespace vkreel::lifetime
