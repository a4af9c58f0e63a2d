#include "replay/emulation/push_descriptors.h"

#include "replay/emulation/spare_pools.h"
#include "vk_common/bindings.h"

namespace vkreel::replay {
namespace {

// Allocates the sets for one layout. It has a copy of that layout, since the program may destroy
// its own first.
class SetAllocator {
 public:
  SetAllocator(const Device& device, const VkDescriptorSetLayoutCreateInfo& info)
      : device_(device),
        description_(info),
        layout_(OwnedSetLayout::create<vkCreateDescriptorSetLayout>(device, info)) {}

  bool is_compatible(const SetAllocator& other) const {
    const auto key = [](const common::SetLayout::Binding& each) {
      return std::tuple(each.number, each.type, each.count, each.stages);
    };
    return std::ranges::equal(description_.bindings, other.description_.bindings, {}, key, key);
  }

  // A set, and the pool that it came from.
  using Allocation = std::pair<VkDescriptorSet, VkDescriptorPool>;

  Allocation allocate() {
    if (vacancies_.empty()) {
      add_pool();
    }
    VkDescriptorSetLayout layout = layout_.get();
    const VkDescriptorSetAllocateInfo info{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr,
                                           vacancies_.back(), 1, &layout};
    vacancies_.pop_back();
    VkDescriptorSet set = VK_NULL_HANDLE;
    gpu::require(device_.call<vkAllocateDescriptorSets>(&info, &set), "vkAllocateDescriptorSets");
    return {set, info.descriptorPool};
  }

  void free(const Allocation& allocation) {
    device_.call<vkFreeDescriptorSets>(allocation.second, 1U, &allocation.first);
    vacancies_.push_back(allocation.second);
  }

 private:
  using OwnedSetLayout = gpu::Owned<VkDescriptorSetLayout, vkDestroyDescriptorSetLayout>;

  static constexpr uint32_t kSetsInPool = 64;

  void add_pool() {
    std::vector<VkDescriptorPoolSize> sizes;
    for (const common::SetLayout::Binding& each : description_.bindings) {
      // An immutable sampler for a multi-planar format may take a descriptor for each plane.
      const uint32_t planes = each.immutable_samplers.empty() ? 1 : 3;
      sizes.push_back({each.type, each.count * planes * kSetsInPool});
    }
    const VkDescriptorPoolCreateInfo info{VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
                                          nullptr,
                                          VK_DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT,
                                          kSetsInPool,
                                          static_cast<uint32_t>(sizes.size()),
                                          sizes.data()};
    pools_.push_back(OwnedDescriptorPool::create<vkCreateDescriptorPool>(device_, info));
    vacancies_.assign(kSetsInPool, pools_.back().get());
  }

  const Device& device_;
  common::SetLayout description_;
  OwnedSetLayout layout_;
  std::vector<OwnedDescriptorPool> pools_;
  std::vector<VkDescriptorPool> vacancies_;  // A pool, once for each set that it has room for.
};

// Attached to a set layout for pushes, and to each pipeline layout that has it.
using SharedAllocator = std::shared_ptr<SetAllocator>;

// Attached to a template for pushes.
struct PushTemplate {
  VkPipelineBindPoint point;
};

// Attached to a command buffer's recording.
struct PushedSets {
  struct Write {
    VkWriteDescriptorSet write;
    std::vector<std::byte> descriptors;
  };
  struct Pushed {
    SharedAllocator allocator;
    std::vector<Write> writes;
  };

  ~PushedSets() {
    for (const auto& [allocator, allocation] : sets) {
      allocator->free(allocation);
    }
  }

  std::map<VkPipelineBindPoint, Pushed> by_bind_point = {};
  std::vector<std::pair<SharedAllocator, SetAllocator::Allocation>> sets = {};
};

// Keeps a copy of the write, in the place of any that it covers.
void remember_write(std::vector<PushedSets::Write>& writes, const VkWriteDescriptorSet& write) {
  std::erase_if(writes, [&](const PushedSets::Write& old) {
    return old.write.dstBinding == write.dstBinding &&
           old.write.dstArrayElement == write.dstArrayElement &&
           old.write.descriptorCount <= write.descriptorCount;
  });
  const Bytes descriptors = api::descriptor_bytes(write);
  writes.push_back({write, {descriptors.begin(), descriptors.end()}});
}

VkWriteDescriptorSet write_into(VkDescriptorSet set, const PushedSets::Write& pushed,
                                codec::Arena& arena) {
  VkWriteDescriptorSet write = pushed.write;
  write.dstSet = set;
  write.pNext = nullptr;
  const auto point_at_copy = [&]<typename T>(const T*& array) {
    array = reinterpret_cast<const T*>(pushed.descriptors.data());
  };
  const auto chain = [&](auto link) {
    auto& [type, next, count, array] = link;
    count = static_cast<uint32_t>(pushed.descriptors.size() / sizeof(uint64_t));
    point_at_copy(array);
    write.pNext = arena.copy(link);
  };
  using enum api::DescriptorData;
  switch (api::data_of(write.descriptorType)) {
    case Image: point_at_copy(write.pImageInfo); break;
    case Buffer: point_at_copy(write.pBufferInfo); break;
    case TexelBuffer: point_at_copy(write.pTexelBufferView); break;
    case Structure: chain(api::make<VkWriteDescriptorSetAccelerationStructureKHR>()); break;
    case StructureNV: chain(api::make<VkWriteDescriptorSetAccelerationStructureNV>()); break;
    case Tensor: chain(api::make<VkWriteDescriptorSetTensorARM>()); break;
    default:
      throw Error("pushing " + api::enum_text("VkDescriptorType", write.descriptorType) +
                  " cannot be emulated");
  }
  return write;
}

void push_as_set(const ReplayCall& call, VkPipelineBindPoint point, const common::SetPush& push) {
  // VK_SHADER_STAGE_ALL includes the ray stages, even on a device that has no such bind point.
  const auto& extensions = call.device->plan->extensions;
  if (point == VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR &&
      !extensions.contains(VK_KHR_RAY_TRACING_PIPELINE_EXTENSION_NAME) &&
      !extensions.contains(VK_NV_RAY_TRACING_EXTENSION_NAME)) {
    return;
  }
  const auto* attached = call.attached<SharedAllocator>(push.layout);
  if (attached == nullptr) {
    throw Error("its layout has no set for push descriptors");
  }
  const SharedAllocator& allocator = *attached;
  auto& recording = call.recording().get<PushedSets>();
  PushedSets::Pushed& pushed = recording.by_bind_point[point];
  if (!pushed.allocator || !pushed.allocator->is_compatible(*allocator)) {
    pushed.writes.clear();
  }
  pushed.allocator = allocator;
  for (const VkWriteDescriptorSet& write : push.decoded_writes()) {
    remember_write(pushed.writes, write);
  }

  VkDescriptorSet set = recording.sets.emplace_back(allocator, allocator->allocate()).second.first;
  const auto writes = call.arena.allocate<VkWriteDescriptorSet>(pushed.writes.size());
  std::ranges::transform(pushed.writes, writes.begin(),
                         [&](const auto& each) { return write_into(set, each, call.arena); });
  call.device->call<vkUpdateDescriptorSets>(static_cast<uint32_t>(writes.size()), writes.data(), 0U,
                                            nullptr);
  call.device->functions.call<vkCmdBindDescriptorSets>(call.command_buffer(), point, push.layout,
                                                       push.set, 1U, &set, 0U, nullptr);
  call.state.note_substitution("push descriptors replaced by a set");
}

}  // namespace

void emulate_push_set_layout(const ReplayCall& call) {
  constexpr VkDescriptorSetLayoutCreateFlags kPush =
      VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT;
  const auto& create = call.arguments<args::vkCreateDescriptorSetLayout>();
  if (auto& info = edit(create.pCreateInfo); (info.flags & kPush) != 0) {
    info.flags &= ~kPush;
    call.attach<SharedAllocator>(edit(create.pSetLayout),
                                 std::make_shared<SetAllocator>(*call.device, info));
  }
}

// No more than one of a pipeline layout's sets can be pushed.
void note_push_pipeline_layout(const ReplayCall& call) {
  const auto& create = call.arguments<args::vkCreatePipelineLayout>();
  const auto& info = edit(create.pCreateInfo);
  for (const VkDescriptorSetLayout& set : api::items(info.pSetLayouts, info.setLayoutCount)) {
    if (const auto* allocator = call.attached<SharedAllocator>(set)) {
      call.attach<SharedAllocator>(edit(create.pPipelineLayout), *allocator);
    }
  }
}

bool emulate_push_template(const ReplayCall& call) {
  const auto& create = call.arguments<args::vkCreateDescriptorUpdateTemplate>();
  const auto& info = edit(create.pCreateInfo);
  if (info.templateType != VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_PUSH_DESCRIPTORS) {
    return false;
  }
  call.register_null_outputs();
  call.attach<PushTemplate>(edit(create.pDescriptorUpdateTemplate), info.pipelineBindPoint);
  return true;
}

void emulate_push(const ReplayCall& call) {
  common::for_each_push(call.command(), call.decoded.value, [&](const common::SetPush& push) {
    if (push.point) {
      push_as_set(call, *push.point, push);
    } else if (const auto* pattern = call.attached<PushTemplate>(*push.update_template)) {
      push_as_set(call, pattern->point, push);
    } else {
      throw Error("its template is not for push descriptors");
    }
  });
}

}  // namespace vkreel::replay
