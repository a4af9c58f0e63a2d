// Some drivers give more sets than a descriptor pool was made for, and programs allocate until they
// are refused. Where this driver refuses sooner, the sets come from spare pools.
#pragma once

#include "gpu_support/owned.h"
#include "replay/engine/replay_call.h"

namespace vkreel::replay {

using OwnedDescriptorPool = gpu::Owned<VkDescriptorPool, api::Command::vkDestroyDescriptorPool>;

void add_spare_pools(const ReplayCall& call);
void allocate_with_spare_pools(const ReplayCall& call);
void free_spare_sets(const ReplayCall& call);
void reset_spare_pools(const ReplayCall& call);

}  // namespace vkreel::replay
