#include "replay/emulation/spare_pools.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
namespace args = api::args;

constexpr uint32_t kSpareSets = 256;
constexpr uint32_t kSpareDescriptors = 4096;

}  // namespace

bool SparePools::handle(const ReplayCall& step) {
  switch (step.command()) {
    case vkCreateDescriptorPool: {
      const auto& info = edit(step.arguments<args::vkCreateDescriptorPool>().pCreateInfo);
      Spares& spares =
          spares_[step.decoded.handles.back().id] = {step.device, info.flags, {}, {}, {}};
      for (const VkDescriptorPoolSize& size : api::items(info.pPoolSizes, info.poolSizeCount)) {
        spares.counts[size.type] += size.descriptorCount;
      }
      return false;
    }
    case vkAllocateDescriptorSets: allocate(step); return true;
    case vkFreeDescriptorSets: {
      const auto& call = step.arguments<args::vkFreeDescriptorSets>();
      Spares& spares = spares_[step.id_at(static_cast<const void*>(&call.descriptorPool))];
      for (const VkDescriptorSet& set : api::items(call.pDescriptorSets, call.descriptorSetCount)) {
        if (const auto lent = spares.sets.extract(set)) {
          step.device->call<vkFreeDescriptorSets>(lent.mapped(), 1U, &set);
          edit(&set) = VK_NULL_HANDLE;
        }
      }
      return false;
    }
    case vkResetDescriptorPool: {
      const auto& call = step.arguments<args::vkResetDescriptorPool>();
      Spares& spares = spares_[step.id_at(static_cast<const void*>(&call.descriptorPool))];
      for (VkDescriptorPool pool : spares.pools) {
        step.device->call<vkResetDescriptorPool>(pool, 0U);
      }
      spares.sets.clear();
      return false;
    }
    default: return false;
  }
}

void SparePools::allocate(const ReplayCall& step) {
  const auto& call = step.arguments<args::vkAllocateDescriptorSets>();
  VkDescriptorSetAllocateInfo info = edit(call.pAllocateInfo);
  Spares& spares =
      spares_[step.id_at(static_cast<const void*>(&call.pAllocateInfo->descriptorPool))];
  const auto allocate_from = [&](VkDescriptorPool pool) {
    info.descriptorPool = pool;
    return step.device->call<vkAllocateDescriptorSets>(&info, &edit(call.pDescriptorSets));
  };
  if (allocate_from(info.descriptorPool) != VK_SUCCESS) {
    // The newest is the likeliest to have room.
    if (std::none_of(spares.pools.rbegin(), spares.pools.rend(),
                     [&](VkDescriptorPool pool) { return allocate_from(pool) == VK_SUCCESS; })) {
      spares.device = step.device;
      add_pool(spares, info.descriptorSetCount);
      gpu::require(allocate_from(spares.pools.back()), "allocating its sets");
    }
    for (VkDescriptorSet set : api::items(call.pDescriptorSets, info.descriptorSetCount)) {
      spares.sets[set] = info.descriptorPool;
    }
    step.state.note_substitution(
        "descriptor sets taken from a spare pool, as the program's was full");
  }
  step.register_outputs();
}

// The program's pool may lack a type altogether.
void SparePools::add_pool(Spares& spares, uint32_t sets) {
  for (uint32_t type = 0; type <= VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT; ++type) {
    spares.counts.try_emplace(static_cast<VkDescriptorType>(type));
  }
  std::vector<VkDescriptorPoolSize> sizes;
  sizes.reserve(spares.counts.size());
  for (const auto& [type, count] : spares.counts) {
    sizes.push_back({type, std::max(count, kSpareDescriptors)});
  }
  auto blocks = api::make<VkDescriptorPoolInlineUniformBlockCreateInfo>();
  blocks.maxInlineUniformBlockBindings = kSpareSets;
  const VkDescriptorPoolCreateInfo info{
      VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
      spares.counts.contains(VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK) ? &blocks : nullptr,
      spares.flags,
      std::max(sets, kSpareSets),
      static_cast<uint32_t>(sizes.size()),
      sizes.data()};
  gpu::require(
      spares.device->call<vkCreateDescriptorPool>(&info, nullptr, &spares.pools.emplace_back()),
      "vkCreateDescriptorPool");
}

void SparePools::release(ObjectId pool) {
  if (const auto spares = spares_.extract(pool)) {
    for (VkDescriptorPool each : spares.mapped().pools) {
      spares.mapped().device->call<vkDestroyDescriptorPool>(each, nullptr);
    }
  }
}

}  // namespace vkreel::replay
