// Objects that work reaches by device address. Such a use is only ever possible, not certain, since
// a shader may never dereference an address that it holds.
#include "replay/addresses/arguments.h"
#include "replay/addresses/tracker.h"
#include "replay/lifetime/model/tracking.h"

namespace vkreel::lifetime {
namespace {

CallSite site_at(const addresses::CallOrigin& origin) {
  return {origin.call, origin.frame, origin.command};
}

UsePath path_to(Model& model, const addresses::ReachedAddress& reached) {
  UsePath path{.recorded = site_at(reached.used), .command_buffer = reached.command_buffer};
  if (reached.object != 0) {
    path.address = std::make_shared<const AddressSource>(AddressSource{
        site_at(reached.written), reached.written.is_upload,
        reached.holder != 0 ? model.graph.named(reached.holder) : NamedObject{}, reached.offset});
  }
  return path;
}

// Makes a top-level structure depend on the bottom-level ones of its latest build, and no others.
void link_instances(Model& model, const addresses::ReachedAddresses::TopLevelBuild& build,
                    CallNumber since) {
  Object* top = model.graph.find(build.top);
  if (top == nullptr || (top->type() != api::HandleType::VkAccelerationStructureKHR &&
                         top->type() != api::HandleType::VkAccelerationStructureNV)) {
    return;
  }
  std::vector<uint64_t> dropped;
  for (auto link = top->links.lower_bound(Link::kSlotKeys); link != top->links.end(); ++link) {
    if (!std::ranges::binary_search(build.bottoms, link->second.target)) {
      dropped.push_back(link->first);
    }
  }
  for (const uint64_t key : dropped) {
    model.graph.unlink(*top, key);
  }
  for (const ObjectId id : build.bottoms) {
    if (Object* bottom = model.graph.find(id); bottom != nullptr && bottom != top) {
      model.graph.link(*top, Link::kSlotKeys + id, *bottom, since, WarningReason::Address);
    }
  }
}

}  // namespace

// The device gets a link to every object whose address was queried. Work whose addresses cannot be
// followed then counts as a use of the device, and so as a possible use of them all.
void note_address_query(Model& model, const ObservedCall& seen) {
  if (Object* object =
          model.graph.find(addresses::addressed_object(seen.call.command, seen.decoded.value))) {
    model.graph.link(*seen.dispatcher, object->id(), *object, seen.site.call,
                     WarningReason::Address);
  }
}

void add_address_references(Model& model, const ObservedCall& seen) {
  if (model.address_tracker == nullptr) {
    return;
  }
  addresses::for_each_address(seen.call.command, seen.decoded.value, [&](uint64_t& address) {
    const ObjectId id = model.address_tracker->scanner().region_at(address).buffer;
    if (Object* buffer = model.graph.find(id)) {
      model.graph.add_reference(seen.recording(), *buffer, seen.site, WarningReason::Address);
    }
  });
}

std::vector<Invalidation> follow_addresses(Model& model, const ObservedCall& seen,
                                           const common::Batch& batch,
                                           const std::shared_ptr<const Submit>& submit) {
  if (model.address_tracker == nullptr) {
    return {};
  }
  const addresses::ReachedAddresses reached = model.address_tracker->run(batch);
  const auto add_use = [&](ObjectId id, const addresses::ReachedAddress& address) {
    model.graph.add_direct_use(id, {submit, WarningReason::Address, path_to(model, address)});
  };
  for (const addresses::ReachedAddress& address : reached.live) {
    add_use(address.object, address);
  }
  if (reached.untracked) {
    add_use(seen.dispatcher->device, *reached.untracked);
  }
  for (const auto& build : reached.builds) {
    link_instances(model, build, seen.site.call - 1);
  }
  std::vector<Invalidation> dangling;
  for (const addresses::ReachedAddress& address : reached.dangling) {
    model.outcome.destroyed_structures.push_back(address.object);
    dangling.push_back(
        {model.graph.destroyed_object(address.object, api::HandleType::VkAccelerationStructureKHR),
         path_to(model, address)});
  }
  return dangling;
}

}  // namespace vkreel::lifetime
