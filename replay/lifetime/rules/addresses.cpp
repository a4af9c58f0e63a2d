// Objects that work reaches by device address. Such a use is never certain, as a shader may not
// follow the address that it holds.
#include "replay/addresses/arguments.h"
#include "replay/addresses/flow.h"
#include "replay/lifetime/rules/rules.h"

namespace vkreel::lifetime {
namespace {

// Those of a structure's links that lead to its instances. Its storage has a lower one.
constexpr uint64_t kInstanceKeys = uint64_t{1} << 32U;

Site site_at(const addresses::Origin& origin) {
  return {origin.call, origin.frame, origin.command};
}

Trail trail_to(Model& model, const addresses::Held& held) {
  Trail trail{.recorded = site_at(held.used), .command_buffer = held.command_buffer};
  if (held.object != 0) {
    trail.sighted = std::make_shared<const Sighted>(
        Sighted{site_at(held.written), held.written.is_upload,
                held.holder != 0 ? model.graph.named(held.holder) : Named{}, held.offset});
  }
  return trail;
}

void link_scene(Model& model, const addresses::Reach::Scene& scene, CallNumber since) {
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
    model.graph.release(*top, key);
  }
  for (const ObjectId id : scene.bottoms) {
    if (Object* bottom = model.graph.find(id); bottom != nullptr && bottom != top) {
      model.graph.link(*top, kInstanceKeys + id, *bottom, since, Doubt::Address);
    }
  }
}

}  // namespace

// The device stands for all of these, for work that cannot be followed.
void note_address(Model& model, const Observed& seen) {
  if (!addresses::gives_value(seen.call.command) || seen.inputs.size() < 2 ||
      seen.command() == api::Command::vkGetRayTracingShaderGroupHandlesKHR) {
    return;
  }
  if (Object* object = seen.inputs.back().object) {
    model.graph.link(*seen.dispatcher, object->id(), *object, seen.site.call, Doubt::Address);
  }
}

void refer_to_addresses(Model& model, const Observed& seen) {
  if (model.flow == nullptr || !addresses::takes_address(seen.call.command)) {
    return;
  }
  addresses::for_each_address(seen.call.command, seen.decoded.value, [&](uint64_t& address) {
    if (Object* buffer = model.graph.find(model.flow->scanner().region_at(address).buffer)) {
      model.graph.refer(seen.dispatcher->share<Recording>(), *buffer, seen.site, Doubt::Address);
    }
  });
}

void follow_addresses(Model& model, const Observed& seen, const common::Batch& batch,
                      const std::shared_ptr<const Submit>& submit) {
  if (model.flow == nullptr) {
    return;
  }
  const addresses::Reach reach = model.flow->run(batch);
  const auto pin = [&](ObjectId id, const addresses::Held& held) {
    if (Object* object = model.graph.find(id)) {
      model.graph.pin(*object, {submit, Doubt::Address, trail_to(model, held)});
    }
  };
  for (const addresses::Held& held : reach.held) {
    pin(held.object, held);
  }
  if (reach.lost) {
    pin(seen.dispatcher->device, *reach.lost);
  }
  for (const addresses::Reach::Scene& scene : reach.scenes) {
    link_scene(model, scene, seen.site.call - 1);
  }
  for (const addresses::Held& held : reach.dangling) {
    model.outcome.outlived.push_back(held.object);
    model.report(FindingKind::SubmitAfterDestroy, "",
                 {model.graph.death_of(held.object, api::HandleType::VkAccelerationStructureKHR),
                  trail_to(model, held)},
                 seen.site, Severity::Warning);
  }
}

}  // namespace vkreel::lifetime
