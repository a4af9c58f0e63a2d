// Some drivers give more sets than a descriptor pool was made for, and programs allocate until they
// are refused. Where this driver refuses sooner, the sets come from spare pools.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

class SparePools {
 public:
  // Returns whether it has dealt with the call.
  bool handle(const ReplayCall& step);

  // Called once the driver has destroyed the program's pool.
  void release(ObjectId pool);

 private:
  struct Spares {
    const Device* device = nullptr;
    VkDescriptorPoolCreateFlags flags = 0;
    std::map<VkDescriptorType, uint32_t> counts;
    std::vector<VkDescriptorPool> pools;
    std::map<VkDescriptorSet, VkDescriptorPool> sets;
  };

  void allocate(const ReplayCall& step);
  static void add_pool(Spares& spares, uint32_t sets);

  std::unordered_map<ObjectId, Spares> spares_;
};

}  // namespace vkreel::replay
