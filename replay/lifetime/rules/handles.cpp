// Handles that are null, unknown or destroyed, that depend on a destroyed object, or that belong to
// another instance, device or pool.
#include "replay/lifetime/model/vuids.h"
#include "replay/lifetime/rules/rules.h"

namespace vkreel::lifetime {
namespace {

using enum api::Command;
using api::HandleType;

void check_missing(Model& model, const ObservedCall& seen, const codec::HandleUse& use) {
  const auto missing = model.graph.destroyed_object(use.id, use.type);
  // The loader wraps some handles, so a call that names an object may be given an unknown wrapper.
  if (use.field->kind == api::Kind::AnyHandle && !missing->destroyed.exists()) {
    return;
  }
  model.outcome.invalid_handles.push_back(use.id);
  const bool destroys = use.field == api::destroyed_by(seen.call.command);
  if (!destroys && seen.call.timed && seen.call.thread != missing->thread &&
      seen.call.begin < missing->finished_at) {
    report_concurrent_destroy(model, missing->object, missing->created,
                              {missing->destroyed, missing->thread}, {seen.site, seen.call.thread});
    return;
  }
  model.report({.kind = use.id == kUnknownObject ? FindingKind::UnknownHandle
                        : destroys               ? FindingKind::DoubleDestroy
                                                 : FindingKind::UseAfterDestroy,
                .vuid = valid_handle_vuid(*use.field),
                .object = missing->object,
                .created = missing->created,
                .destroyed = missing->destroyed,
                .at = seen.site,
                .detail = use.field->name});
}

// Destroys, queries, names, priorities and new sparse binds do not touch an object's dependencies.
void check_invalidated(Model& model, const ObservedCall& seen, const InputHandle& input) {
  const api::CommandInfo& info = seen.call.info();
  if (info.destroys() || input.use->field->kind == api::Kind::AnyHandle ||
      info.command_class == api::CommandClass::Get ||
      info.command_class == api::CommandClass::Set || seen.command() == vkQueueBindSparse) {
    return;
  }
  const Invalidation& invalidation = *input.object->invalidation;
  const bool lost_memory = invalidation.missing->object.type == HandleType::VkDeviceMemory;
  model.outcome.invalid_handles.push_back(input.use->id);
  model.report(FindingKind::UseAfterDestroy,
               lost_memory ? "" : valid_handle_vuid(*input.use->field), invalidation, seen.site);
}

void check_owner(Model& model, const ObservedCall& seen, const InputHandle& input, ObjectId owner,
                 ObjectId given_owner) {
  if (owner == given_owner || input.use->field->kind == api::Kind::AnyHandle) {
    return;
  }
  model.outcome.invalid_handles.push_back(input.use->id);
  Finding finding = finding_about(FindingKind::WrongParent, *input.object, seen.site,
                                  same_parent_vuid(*input.use->field).c_str());
  finding.detail = input.use->field->name;
  finding.owner = owner;
  finding.given_owner = given_owner;
  model.report(std::move(finding));
}

// The devices of the two objects if both have one, and otherwise their instances.
std::pair<ObjectId, ObjectId> owners_of(const Object& object, const Object& dispatcher) {
  return object.device != 0 && dispatcher.device != 0
             ? std::pair(object.device, dispatcher.device)
             : std::pair(object.instance, dispatcher.instance);
}

}  // namespace

void check_handles(Model& model, const ObservedCall& seen) {
  for (const api::Field* field : seen.decoded.forbidden_nulls) {
    model.outcome.is_unsafe = true;
    model.report({.kind = FindingKind::NullHandle,
                  .vuid = valid_handle_vuid(*field),
                  .object = {0, static_cast<HandleType>(field->type), {}},
                  .at = seen.site,
                  .detail = field->name});
  }
  for (const InputHandle& input : seen.inputs) {
    if (input.object == nullptr) {
      check_missing(model, seen, *input.use);
      // If the dispatcher is destroyed, the other arguments went with it: one finding is enough.
      if (input.use->location == seen.decoded.value) {
        return;
      }
      continue;
    }
    if (input.object->invalidation) {
      check_invalidated(model, seen, input);
    }
    if (seen.dispatcher != nullptr) {
      const auto [owner, given_owner] = owners_of(*input.object, *seen.dispatcher);
      check_owner(model, seen, input, owner, given_owner);
    }
  }
}

void check_pool_of_freed(Model& model, const ObservedCall& seen) {
  const api::Field* freed = api::destroyed_by(seen.call.command);
  const Object* pool = seen.input_of(api::handles[freed->type].parent);
  for (const InputHandle& input : seen.inputs) {
    if (pool == nullptr || input.object == nullptr || input.use->field != freed) {
      continue;
    }
    // check_handles has reported an object of another device.
    if (const auto [owner, given_owner] = owners_of(*input.object, *seen.dispatcher);
        owner == given_owner) {
      check_owner(model, seen, input, input.object->parent, pool->id());
    }
  }
}

}  // namespace vkreel::lifetime
