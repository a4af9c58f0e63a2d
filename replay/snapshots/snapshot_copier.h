// A trim stores snapshots in place of the work that it leaves out. This reads them from a replay of
// the whole trace, and restores them in a replay of the trim. Both first wait for all work so far;
// the checker is not told of that wait.
#pragma once

#include <set>

#include "replay/memory/memory_replayer.h"

namespace vkreel::replay {

class SnapshotCopier {
 public:
  SnapshotCopier(ReplayState& state, MemoryReplayer& memory) : state_(state), memory_(memory) {}

  // These return the contents that the record describes: the bytes of its runs, or its texels.
  std::vector<std::byte> read(const fb::HostWrite& wanted, CallNumber after_call);
  std::vector<std::byte> read(const fb::ObjectState& wanted, CallNumber after_call);

  void restore(const fb::HostWrite& write, CallNumber after_call);
  void restore(const fb::ObjectState& state, CallNumber after_call);

 private:
  struct ReadyObject {
    Device* device = nullptr;  // Null if a fault has kept the object from being made or used.
    uint64_t handle = 0;
    VkQueue queue = VK_NULL_HANDLE;
  };

  ReadyObject prepare(ObjectId id, api::HandleType type, ObjectId queue, CallNumber after_call);
  void copy(const fb::HostWrite& write, std::span<std::byte> bytes, bool reads,
            CallNumber after_call);

  ReplayState& state_;
  MemoryReplayer& memory_;
  std::set<std::pair<CallNumber, const Device*>> idle_after_;
};

}  // namespace vkreel::replay
