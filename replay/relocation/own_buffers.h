// Room in buffers of the replay's own, for what needs more of it than the program has given.
#pragma once

#include <list>

#include "base/range_set.h"
#include "replay/engine/replay_call.h"

namespace vkreel::replay {

class OwnBuffers {
 public:
  struct Room {
    VkBuffer buffer;
    uint64_t offset;
    uint64_t address;  // 0 unless the usage has one.
    uint64_t size;
  };

  // It lasts until its owner is released. With an address, it is that which is aligned.
  Room take(ObjectId owner, const Device& device, VkFlags64 usage, VkMemoryRequirements needs);

  bool empty() const { return leases_.empty(); }

  void release(ObjectId owner);
  void release_device(const Device& device);

 private:
  struct Block {
    const Device* device;
    VkFlags64 usage;
    uint32_t type_bits;
    uint64_t size;
    VkBuffer buffer = VK_NULL_HANDLE;
    VkDeviceMemory memory = VK_NULL_HANDLE;
    uint64_t address = 0;
    RangeSet vacant = {};
  };
  struct Lease {
    std::list<Block>::iterator block;
    Range range;
  };

  static void create(Block& block);
  static void destroy(const Block& block);

  std::list<Block> blocks_;
  std::unordered_multimap<ObjectId, Lease> leases_;
};

// The program's barriers may name its own buffers alone.
void add_full_barrier(const ReplayCall& step);

}  // namespace vkreel::replay
