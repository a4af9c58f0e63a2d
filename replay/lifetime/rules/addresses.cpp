// Objects that work reaches by device address. Such a use is never certain, as a shader may not
// follow the address that it holds.
#include "replay/addresses/arguments.h"
#include "replay/addresses/tracker.h"
#include "replay/lifetime/rules/rules.h"

namespace vkreel::lifetime {
namespace {

// Those of a structure's links that lead to its instances. Its storage has a lower one.
constexpr uint64_t kInstanceKeys = uint64_t{1} << 32U;

CallSite site_at(const addresses::CallOrigin& origin) {
  return {origin.call, origin.frame, origin.command};
}

UsePath trail_to(Model& model, const addresses::ReachedAddress& held) {
  UsePath trail{.recorded = site_at(held.used), .command_buffer = held.command_buffer};
  if (held.object != 0) {
    trail.address = std::make_shared<const AddressSource>(AddressSource{
        site_at(held.written), held.written.is_upload,
        held.holder != 0 ? model.graph.named(held.holder) : NamedObject{}, held.offset});
  }
  return trail;
}

void link_scene(Model& model, const addresses::ReachedAddresses::TopLevelBuild& scene,
                CallNumber since) {
  Object* top = model.graph.find(scene.top);
  if (top == nullptr) {
    return;
  }
  std::vector<uint64_t> gone;
  for (auto link = top->links.lower_bound(kInstanceKeys); link != top->links.end(); ++link) {
    if (!std::ranges::binary_search(scene.bottoms, link->second.target)) {
      gone.push_back(link->first);
    }
  }
  for (const uint64_t key : gone) {
    model.graph.unlink(*top, key);
  }
  for (const ObjectId id : scene.bottoms) {
    if (Object* bottom = model.graph.find(id); bottom != nullptr && bottom != top) {
      model.graph.link(*top, kInstanceKeys + id, *bottom, since, WarningReason::Address);
    }
  }
}

}  // namespace

// The device stands for all of these, for work that cannot be followed.
void note_address(Model& model, const ObservedCall& seen) {
  if (!addresses::returns_address(seen.call.command) || seen.inputs.size() < 2 ||
      seen.command() == api::Command::vkGetRayTracingShaderGroupHandlesKHR) {
    return;
  }
  if (Object* object = seen.inputs.back().object) {
    model.graph.link(*seen.dispatcher, object->id(), *object, seen.site.call,
                     WarningReason::Address);
  }
}

void refer_to_addresses(Model& model, const ObservedCall& seen) {
  if (model.flow == nullptr || !addresses::takes_address(seen.call.command)) {
    return;
  }
  addresses::for_each_address(seen.call.command, seen.decoded.value, [&](uint64_t& address) {
    if (Object* buffer = model.graph.find(model.flow->scanner().region_at(address).buffer)) {
      model.graph.add_reference(seen.dispatcher->share<Recording>(), *buffer, seen.site,
                                WarningReason::Address);
    }
  });
}

void follow_addresses(Model& model, const ObservedCall& seen, const common::Batch& batch,
                      const std::shared_ptr<const Submit>& submit) {
  if (model.flow == nullptr) {
    return;
  }
  const addresses::ReachedAddresses reach = model.flow->run(batch);
  const auto pin = [&](ObjectId id, const addresses::ReachedAddress& held) {
    if (Object* object = model.graph.find(id)) {
      model.graph.add_direct_use(*object, {submit, WarningReason::Address, trail_to(model, held)});
    }
  };
  for (const addresses::ReachedAddress& held : reach.live) {
    pin(held.object, held);
  }
  if (reach.untracked) {
    pin(seen.dispatcher->device, *reach.untracked);
  }
  for (const addresses::ReachedAddresses::TopLevelBuild& scene : reach.builds) {
    link_scene(model, scene, seen.site.call - 1);
  }
  for (const addresses::ReachedAddress& held : reach.dangling) {
    model.outcome.destroyed_structures.push_back(held.object);
    model.report(
        FindingKind::SubmitAfterDestroy, "",
        {model.graph.destroyed_object(held.object, api::HandleType::VkAccelerationStructureKHR),
         trail_to(model, held)},
        seen.site, Severity::Warning);
  }
}

}  // namespace vkreel::lifetime
