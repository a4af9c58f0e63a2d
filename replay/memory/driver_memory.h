// Memory that only the driver looks into: that of data graph sessions, video sessions and NV
// acceleration structures.
//
// Nothing in a trace depends on where such memory lies, so this needs no survey. The driver is
// asked again which parts each object has and what they need. A part keeps its recorded place if
// that suits, and else gets memory of the replay's. Parts that this driver does not have are not
// bound, and those that the recorded one did not have are bound when the object is first used.
#pragma once

#include <list>

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

class DriverMemory {
 public:
  // One of an object's bindings.
  struct BindSlot {
    uint32_t bind_point = 0;  // Only data graph sessions have several.
    uint32_t index = 0;

    auto operator<=>(const BindSlot&) const = default;
  };
  using SlotRequirements = std::map<BindSlot, VkMemoryRequirements>;

  // Returns whether it has dealt with the call; if not, it may have edited the arguments.
  bool handle(const ReplayCall& step);

  // For an object that the call has ended.
  void forget(const ReplayCall& step, ObjectId id);
  void release_device(const Device& device);

 private:
  // Shared, since a scene may have more structures than a driver allows allocations.
  struct Block {
    const Device* device;
    api::HandleType tenants;  // Of one kind, so that bufferImageGranularity does not matter.
    uint32_t type_bits;
    bool is_protected;
    VkDeviceMemory memory;
    RangeSet vacant;
    size_t leases = 0;
  };
  struct Lease {
    std::list<Block>::iterator block;
    Range range;
  };

  struct BoundObject {
    const Device* device;
    api::HandleType type;
    bool is_protected;
    SlotRequirements recorded = {};                // To the program.
    std::optional<SlotRequirements> unbound = {};  // On this driver, once it has been asked.
    std::vector<Lease> leases = {};
  };

  void add_object(const ReplayCall& step, bool is_protected);
  template <typename Handle>
  void note_recorded(const ReplayCall& step, const Handle& handle, BindSlot part,
                     const VkMemoryRequirements& told);
  template <typename Handle>
  BoundObject* find_object(const ReplayCall& step, const Handle& handle);
  template <typename Handle>
  SlotRequirements& unbound_slots(BoundObject& tenant, Handle handle);
  template <typename Info, typename HandleOf>
  bool adapt_binds(const ReplayCall& step, const Info* infos, uint32_t& count, HandleOf handle_of);
  template <typename Handle>
  void bind_remaining_slots(const ReplayCall& step, const Handle& handle);
  const Lease& lease(const ReplayCall& step, BoundObject& tenant,
                     const VkMemoryRequirements& needs);
  void vacate(const std::vector<Lease>& leases);

  std::unordered_map<ObjectId, BoundObject> objects_;
  std::list<Block> blocks_;
};

}  // namespace vkreel::replay
