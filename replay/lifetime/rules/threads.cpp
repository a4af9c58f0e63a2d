// A destroy, a free or a pool's reset that overlaps another thread's call on the same object.
#include "replay/lifetime/rules/rules.h"

namespace vkreel::lifetime {
namespace {

using enum api::Command;
using api::HandleType;

bool is_own_argument(const ObservedCall& seen, const api::Field& field) {
  return std::ranges::any_of(api::arguments_of(seen.call.command).fields,
                             [&](const api::Field& each) { return &each == &field; });
}

// A call that is earlier in the trace overlaps this one if it returned after this one began.
// Few calls get here, so it is kept out of the loop over the handles.
[[gnu::noinline]] void check_overlap(Model& model, const ObservedCall& seen, Object& object,
                                     const TimedAccess& own, bool is_exclusive) {
  const auto overlaps = [&](const TimedAccess& earlier) {
    return earlier.thread != seen.call.thread && earlier.end > seen.call.begin;
  };
  if (is_exclusive && overlaps(object.last_access)) {
    report_concurrent_destroy(model, object.named, object.created, own, object.last_access);
  } else if (object.last_free && overlaps(*object.last_free)) {
    report_concurrent_destroy(model, object.named, object.created, *object.last_free, own);
  }
  if (is_exclusive && (object.type() == HandleType::VkCommandPool ||
                       object.type() == HandleType::VkDescriptorPool)) {
    object.last_free = std::make_unique<TimedAccess>(own);
  }
}

}  // namespace

void report_concurrent_destroy(Model& model, const NamedObject& object, const CallSite& created,
                               const TimedAccess& destroy, const TimedAccess& other) {
  model.report({.kind = FindingKind::ConcurrentDestroy,
                .object = object,
                .created = created,
                .at = destroy.site,
                .other_call = other.site,
                .threads = {destroy.thread, other.thread}});
}

void check_threads(Model& model, const ObservedCall& seen) {
  const TimedAccess own = seen.access();
  const auto access = [&](Object& object, bool is_exclusive) __attribute__((always_inline)) {
    if (is_exclusive || object.last_free) {
      check_overlap(model, seen, object, own, is_exclusive);
    }
    if (own.end >= object.last_access.end) {
      object.last_access = own;
    }
  };
  const api::CommandInfo& info = seen.call.info();
  const bool frees = info.destroys() || seen.command() == vkResetCommandPool ||
                     seen.command() == vkResetDescriptorPool;
  for (const auto& [use, object] : seen.inputs) {
    // A batch may finish, and its objects be destroyed, before its submit has returned.
    if (object == nullptr ||
        (info.order == api::Order::OnEntry && use->type != HandleType::VkSwapchainKHR &&
         !is_own_argument(seen, *use->field))) {
      continue;
    }
    access(*object, frees && (object != seen.dispatcher ||
                              use->field == api::destroyed_by(seen.call.command)));
  }
  // A call on a command buffer also accesses its pool, and a call on a queue its device.
  for (Object* ancestor = seen.dispatcher;
       ancestor != nullptr && ancestor->id() != ancestor->device;) {
    ancestor = ancestor->device != 0 ? model.graph.find(ancestor->parent) : nullptr;
    if (ancestor != nullptr) {
      access(*ancestor, false);
    }
  }
}

}  // namespace vkreel::lifetime
