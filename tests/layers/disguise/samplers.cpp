// Vulkan lets a driver give equal objects one handle. The disguised GPU does so with samplers.
#include <map>
#include <mutex>

#include "tests/layers/disguise/disguise.h"

namespace vkreel::test::disguise {
namespace {

struct SharedSampler {
  VkSampler handle = VK_NULL_HANDLE;
  int users = 0;
};

struct Samplers {
  std::mutex mutex;
  std::map<VkDevice, std::map<std::string, SharedSampler>> by_state;
};

Samplers& samplers() {
  static auto* const state = new Samplers;
  return *state;
}

VkResult create_sampler(VkDevice device, const VkSamplerCreateInfo* info,
                        const VkAllocationCallbacks* /*allocator*/, VkSampler* sampler) {
  if (info->pNext != nullptr) {
    return next<vkCreateSampler>(device, info, nullptr, sampler);
  }
  const std::scoped_lock lock(samplers().mutex);
  SharedSampler& shared = samplers().by_state[device][{reinterpret_cast<const char*>(&info->flags),
                                                       reinterpret_cast<const char*>(info + 1)}];
  const VkResult result = shared.users++ == 0
                              ? next<vkCreateSampler>(device, info, nullptr, &shared.handle)
                              : VK_SUCCESS;
  *sampler = shared.handle;
  return result;
}

void destroy_sampler(VkDevice device, VkSampler sampler,
                     const VkAllocationCallbacks* /*allocator*/) {
  const std::scoped_lock lock(samplers().mutex);
  for (auto& [state, shared] : samplers().by_state[device]) {
    if (shared.handle == sampler && shared.users > 0 && --shared.users > 0) {
      return;
    }
  }
  next<vkDestroySampler>(device, sampler, nullptr);
}

}  // namespace

void forget_samplers(VkDevice device) {
  const std::scoped_lock lock(samplers().mutex);
  samplers().by_state.erase(device);
}

PFN_vkVoidFunction sampler_function(api::Command command) {
  switch (command) {
    case vkCreateSampler: return erased(create_sampler);
    case vkDestroySampler: return erased(destroy_sampler);
    default: return nullptr;
  }
}

}  // namespace vkreel::test::disguise
