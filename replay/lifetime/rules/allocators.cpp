// Allocation callbacks that are incomplete, or that differ between a create and its destroy.
#include "replay/lifetime/model/vuids.h"
#include "replay/lifetime/rules/rules.h"

namespace vkreel::lifetime {
namespace {

constexpr std::array kFunctions{"pfnAllocation", "pfnReallocation", "pfnFree",
                                "pfnInternalAllocation", "pfnInternalFree"};
constexpr size_t kRequiredFunctions = 3;

// The object that the call creates or destroys. In every command that takes an allocator, that is
// the last handle, whatever its argument is named.
NamedObject subject_of(Model& model, const ObservedCall& seen) {
  NamedObject subject;
  for (const codec::HandleUse& use : seen.decoded.handles) {
    subject = {use.id, use.type, model.graph.named(use.id).name};
  }
  return subject;
}

void check_same_allocator(Model& model, const ObservedCall& seen, Object& object) {
  const AllocatorId given = seen.decoded.allocator;
  if (!object.has_own_allocator || seen.decoded.allocator_location == nullptr ||
      object.allocator == given) {
    return;
  }
  // If several objects share a handle, the program means the one that has this allocator.
  for (Object* other : model.graph.objects_sharing_handle(object)) {
    if (other->allocator == given) {
      std::swap(other->allocator, object.allocator);
      std::swap(other->created, object.created);
      return;
    }
  }
  model.outcome.allocators_differ = true;
  const Vuids vuids = vuids_of(seen.call.command);
  Finding finding =
      finding_about(FindingKind::AllocatorMismatch, object, seen.site,
                    object.allocator != 0 ? vuids.allocator_given : vuids.allocator_not_given);
  // Two sets of callbacks may still be able to free each other's blocks.
  finding.severity = object.allocator != 0 && given != 0 ? Severity::Warning : Severity::Error;
  finding.created_with = object.allocator;
  finding.given_allocator = given;
  model.report(std::move(finding));
}

}  // namespace

void check_callbacks(Model& model, const ObservedCall& seen) {
  const fb::Allocator* allocator = trace::find(model.facts.allocators, seen.decoded.allocator);
  if (allocator == nullptr || trace::view(allocator->functions()).size() != kFunctions.size()) {
    return;
  }
  const auto is_null = [&](size_t i) {
    return trace::view(allocator->functions())[i].address() == 0;
  };
  // The two notification callbacks must both be null or both be set.
  const bool wants_notifications = !is_null(3) || !is_null(4);
  for (size_t i = 0; i < (wants_notifications ? kFunctions.size() : kRequiredFunctions); ++i) {
    if (is_null(i)) {
      model.report({.kind = FindingKind::InvalidAllocator,
                    .vuid = valid_callback_vuid(i),
                    .object = subject_of(model, seen),
                    .at = seen.site,
                    .detail = kFunctions[i],
                    .given_allocator = seen.decoded.allocator});
    }
  }
}

void check_destroy_allocator(Model& model, const ObservedCall& seen) {
  for (Object* object : model.to_destroy) {
    check_same_allocator(model, seen, *object);
  }
}

void check_release_allocator(Model& model, const ObservedCall& seen) {
  if (Object* pipeline = seen.input_of(api::HandleType::VkPipeline)) {
    check_same_allocator(model, seen, *pipeline);
  }
}

}  // namespace vkreel::lifetime
