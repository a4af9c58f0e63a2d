#include "replay/emulation/spare_pools.h"

namespace vkreel::replay {
namespace {

constexpr uint32_t kSpareSets = 256;
constexpr uint32_t kSpareDescriptors = 4096;

// Attached to the program's pool.
struct SparePools {
  VkDescriptorPoolCreateFlags flags = 0;
  std::map<VkDescriptorType, uint32_t> counts = {};
  std::vector<OwnedDescriptorPool> pools = {};
  std::map<VkDescriptorSet, VkDescriptorPool> pool_of_set = {};
};

SparePools& spares_of(const ReplayCall& call, const VkDescriptorPool& pool) {
  return call.object_of(pool).attachments.get<SparePools>();
}

VkDescriptorPool create_spare_pool(const Device& device, SparePools& spares, uint32_t sets) {
  // The program's pool may lack a type altogether.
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
  spares.pools.push_back(OwnedDescriptorPool::create<vkCreateDescriptorPool>(device, info));
  return spares.pools.back().get();
}

}  // namespace

void add_spare_pools(const ReplayCall& call) {
  const auto& create = call.arguments<args::vkCreateDescriptorPool>();
  const auto& info = edit(create.pCreateInfo);
  auto& spares = call.attach<SparePools>(edit(create.pDescriptorPool), info.flags);
  for (const VkDescriptorPoolSize& size : api::items(info.pPoolSizes, info.poolSizeCount)) {
    spares.counts[size.type] += size.descriptorCount;
  }
}

void allocate_with_spare_pools(const ReplayCall& call) {
  const auto& allocate = call.arguments<args::vkAllocateDescriptorSets>();
  VkDescriptorSetAllocateInfo info = edit(allocate.pAllocateInfo);
  const auto allocate_from = [&](VkDescriptorPool pool) {
    info.descriptorPool = pool;
    return call.device->call<vkAllocateDescriptorSets>(&info, &edit(allocate.pDescriptorSets));
  };
  if (allocate_from(info.descriptorPool) != VK_SUCCESS) {
    SparePools& spares = spares_of(call, allocate.pAllocateInfo->descriptorPool);
    // The newest pool is the likeliest to have room.
    if (std::none_of(spares.pools.rbegin(), spares.pools.rend(),
                     [&](const auto& pool) { return allocate_from(pool.get()) == VK_SUCCESS; })) {
      gpu::require(allocate_from(create_spare_pool(*call.device, spares, info.descriptorSetCount)),
                   "allocating its sets");
    }
    for (VkDescriptorSet set : api::items(allocate.pDescriptorSets, info.descriptorSetCount)) {
      spares.pool_of_set[set] = info.descriptorPool;
    }
    call.state.note_substitution(
        "descriptor sets taken from a spare pool, as the program's was full");
  }
  call.register_outputs();
}

void free_spare_sets(const ReplayCall& call) {
  const auto& freed = call.arguments<args::vkFreeDescriptorSets>();
  SparePools& spares = spares_of(call, freed.descriptorPool);
  for (const VkDescriptorSet& set : api::items(freed.pDescriptorSets, freed.descriptorSetCount)) {
    if (const auto pool = spares.pool_of_set.extract(set)) {
      call.device->call<vkFreeDescriptorSets>(pool.mapped(), 1U, &set);
      edit(&set) = VK_NULL_HANDLE;
    }
  }
}

void reset_spare_pools(const ReplayCall& call) {
  SparePools& spares =
      spares_of(call, call.arguments<args::vkResetDescriptorPool>().descriptorPool);
  for (const OwnedDescriptorPool& pool : spares.pools) {
    call.device->call<vkResetDescriptorPool>(pool.get(), 0U);
  }
  spares.pool_of_set.clear();
}

}  // namespace vkreel::replay
