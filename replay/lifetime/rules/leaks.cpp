// Objects that are still alive when their device, instance or surface is destroyed.
#include "replay/lifetime/model/vuids.h"
#include "replay/lifetime/rules/rules.h"

namespace vkreel::lifetime {
namespace {

using api::HandleType;

// Some objects, such as display modes, are created but have no destroy command.
bool can_be_destroyed(HandleType type) {
  static const std::set<HandleType> types = [] {
    std::set<HandleType> found;
    for (size_t i = 0; i < api::kCommandCount; ++i) {
      if (const api::Field* field = api::destroyed_by(static_cast<api::Command>(i))) {
        found.insert(static_cast<HandleType>(field->type));
      }
    }
    return found;
  }();
  return types.contains(type);
}

}  // namespace

// The children of a leaked object are not reported as leaks of their own.
void check_leaks(Model& model, const ObservedCall& seen) {
  for (const Object* owner : model.to_destroy) {
    std::vector<Object*> alive = owner->type() == HandleType::VkSurfaceKHR
                                     ? model.graph.dependents_of(*owner)
                                     : model.graph.children_of(*owner);
    for (size_t i = 0; i < alive.size(); ++i) {
      const Object& child = *alive[i];
      if (child.type() == HandleType::VkPhysicalDevice) {
        std::ranges::copy(model.graph.children_of(child), std::back_inserter(alive));
      } else if (child.was_created() && can_be_destroyed(child.type()) && !child.may_be_destroyed) {
        Finding finding =
            finding_about(FindingKind::Leak, child, seen.site, vuids_of(seen.call.command).own);
        finding.owner = owner->id();
        model.outcome.leaked.push_back(child.id());
        model.report(std::move(finding));
      }
    }
  }
}

}  // namespace vkreel::lifetime
