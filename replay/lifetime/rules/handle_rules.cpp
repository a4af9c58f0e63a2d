// Rules that hold for every handle in every call. Most calls need none of them, so they are kept
// out of line, and the loop over the handles stays small.
#include "replay/lifetime/model/vuids.h"
#include "replay/lifetime/rules/rules.h"

namespace vkreel::lifetime {
namespace {

using enum api::Command;
using api::HandleType;

bool is_own_argument(const ObservedCall& seen, const api::Field& field) {
  return std::ranges::any_of(api::arguments_of(seen.call.command).fields,
                             [&](const api::Field& each) { return &each == &field; });
}

bool is_pool(HandleType type) {
  return type == HandleType::VkCommandPool || type == HandleType::VkDescriptorPool;
}

// The destroy is the faulty call, whichever of the two came first in the trace.
void report_overlap(Model& model, const NamedObject& object, const CallSite& created,
                    const TimedAccess& destroy, const TimedAccess& other) {
  model.report({.kind = FindingKind::ConcurrentDestroy,
                .object = object,
                .created = created,
                .at = destroy.site,
                .other_call = other.site,
                .threads = {destroy.thread, other.thread}});
}

[[gnu::noinline]] void report_null(Model& model, const ObservedCall& seen,
                                   const api::Field& field) {
  model.outcome.is_unsafe = true;
  model.report({.kind = FindingKind::NullHandle,
                .vuid = valid_handle_vuid(field),
                .object = {0, static_cast<HandleType>(field.type), {}},
                .at = seen.site,
                .detail = field.name});
}

[[gnu::noinline]] void check_missing(Model& model, const ObservedCall& seen,
                                     const codec::HandleUse& use) {
  const auto death = model.graph.destroyed_object(use.id, use.type);
  // The loader wraps some handles, and a name may be given to the wrapper.
  if (use.field->kind == api::Kind::AnyHandle && !death->destroyed.exists()) {
    return;
  }
  model.outcome.invalid_handles.push_back(use.id);
  const bool destroys = use.field == api::destroyed_by(seen.call.command);
  if (!destroys && seen.call.timed && seen.call.thread != death->thread &&
      seen.call.begin < death->finished_at) {
    report_overlap(model, death->object, death->created, {death->destroyed, death->thread},
                   {seen.site, seen.call.thread});
    return;
  }
  model.report({.kind = use.id == kUnknownObject ? FindingKind::UnknownHandle
                        : destroys               ? FindingKind::DoubleDestroy
                                                 : FindingKind::UseAfterDestroy,
                .vuid = valid_handle_vuid(*use.field),
                .object = death->object,
                .created = death->created,
                .destroyed = death->destroyed,
                .at = seen.site,
                .detail = use.field->name});
}

// Questions, names, priorities and new sparse binds do not touch what the object needed.
[[gnu::noinline]] void check_broken(Model& model, const ObservedCall& seen,
                                    const InputHandle& input) {
  const std::string_view name = seen.call.info().name;
  if (seen.call.info().destroys() || input.use->field->kind == api::Kind::AnyHandle ||
      name.starts_with("vkGet") || name.starts_with("vkSet") ||
      seen.command() == vkQueueBindSparse) {
    return;
  }
  const Invalidation& cause = *input.object->invalidation;
  const bool lost_memory = cause.missing->object.type == HandleType::VkDeviceMemory;
  model.outcome.invalid_handles.push_back(input.use->id);
  model.report(FindingKind::UseAfterDestroy,
               lost_memory ? "" : valid_handle_vuid(*input.use->field), cause, seen.site);
}

[[gnu::noinline]] void check_parent(Model& model, const ObservedCall& seen,
                                    const InputHandle& input) {
  const Object& object = *input.object;
  const Object& dispatcher = *seen.dispatcher;
  std::pair<ObjectId, ObjectId> owners{object.instance, dispatcher.instance};
  if (object.device != 0 && dispatcher.device != 0) {
    owners = {object.device, dispatcher.device};
  }
  if (owners.first == owners.second && input.use->field == api::destroyed_by(seen.call.command) &&
      seen.inputs.size() > 2 && is_pool(seen.inputs[1].use->type)) {
    const Object* pool = seen.inputs[1].object;
    owners = {object.parent, pool != nullptr ? pool->id() : object.parent};
  }
  if (owners.first == owners.second || input.use->field->kind == api::Kind::AnyHandle) {
    return;
  }
  model.outcome.invalid_handles.push_back(object.id());
  Finding finding = finding_about(FindingKind::WrongParent, object, seen.site,
                                  same_parent_vuid(*input.use->field).c_str());
  finding.detail = input.use->field->name;
  std::tie(finding.owner, finding.given_owner) = owners;
  model.report(std::move(finding));
}

// Of two calls, the earlier in the trace overlaps the later if it ended after that began.
[[gnu::noinline]] void check_overlap(Model& model, const ObservedCall& seen, Object& object,
                                     const TimedAccess& own, bool exclusively) {
  const auto overlaps = [&](const TimedAccess& earlier) {
    return earlier.thread != seen.call.thread && earlier.end > seen.call.begin;
  };

  if (exclusively && overlaps(object.last_access)) {
    report_overlap(model, object.named, object.created, own, object.last_access);
  } else if (object.last_free && overlaps(*object.last_free)) {
    report_overlap(model, object.named, object.created, *object.last_free, own);
  }
  if (exclusively && is_pool(object.type())) {
    object.last_free = std::make_unique<TimedAccess>(own);
  }
}

[[gnu::noinline]] void check_threads(Model& model, const ObservedCall& seen) {
  const TimedAccess own{seen.site, seen.call.thread, seen.end_time()};
  const auto touch = [&](Object& object, bool exclusively) __attribute__((always_inline)) {
    if (exclusively || object.last_free) {
      check_overlap(model, seen, object, own, exclusively);
    }
    if (own.end >= object.last_access.end) {
      object.last_access = own;
    }
  };
  const api::CommandInfo& info = seen.call.info();
  const bool frees = info.destroys() || seen.command() == vkResetCommandPool ||
                     seen.command() == vkResetDescriptorPool;
  for (const InputHandle& input : seen.inputs) {
    // What a batch names may be finished with, and destroyed, before the submit has returned.
    if (input.object == nullptr ||
        (info.order == api::Order::OnEntry && input.use->type != HandleType::VkSwapchainKHR &&
         !is_own_argument(seen, *input.use->field))) {
      continue;
    }
    touch(*input.object, frees && (input.object != seen.dispatcher ||
                                   input.use->field == api::destroyed_by(seen.call.command)));
  }
  // A call on a command buffer is one on its pool, and a call on a queue one on its device.
  for (Object* above = seen.dispatcher; above != nullptr && above->id() != above->device;) {
    above = above->device != 0 ? model.graph.find(above->parent) : nullptr;
    if (above != nullptr) {
      touch(*above, false);
    }
  }
}

}  // namespace

void check_handles(Model& model, const ObservedCall& seen) {
  for (const api::Field* field : seen.decoded.forbidden_nulls) {
    report_null(model, seen, *field);
  }
  for (const InputHandle& input : seen.inputs) {
    if (input.object == nullptr) {
      check_missing(model, seen, *input.use);
      // All else went with the device.
      if (input.use->location == seen.decoded.value) {
        return;
      }
      continue;
    }
    if (input.object->invalidation) {
      check_broken(model, seen, input);
    }
    // Within one device, only a free can name the wrong parent.
    if (seen.dispatcher != nullptr && input.object != seen.dispatcher &&
        (input.object->device != seen.dispatcher->device || input.object->device == 0 ||
         seen.call.info().destroys())) {
      check_parent(model, seen, input);
    }
  }
  if (seen.call.timed) {
    check_threads(model, seen);
  }
}

}  // namespace vkreel::lifetime
