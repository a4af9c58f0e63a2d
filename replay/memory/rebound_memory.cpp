#include "replay/memory/rebound_memory.h"

#include "gpu_support/resources.h"

namespace vkreel::replay {
namespace {

using portability::MemoryLayout;
using portability::MemoryRequirements;

MemoryRequirements measure_buffer(const Device& device, VkBufferCreateInfo info,
                                  uint64_t front_padding) {
  MemoryRequirements required{{}, {{0, 0, info.size}}};
  info.size += front_padding;
  VkBuffer buffer = VK_NULL_HANDLE;
  gpu::require(device.call<vkCreateBuffer>(&info, nullptr, &buffer), "creating one of its buffers");
  device.call<vkGetBufferMemoryRequirements>(buffer, &required.memory);
  device.call<vkDestroyBuffer>(buffer, nullptr);
  return required;
}

MemoryRequirements measure_image(const Device& device, const VkImageCreateInfo& info,
                                 VkImageAspectFlags plane,
                                 portability::SubresourceLayouts recorded) {
  MemoryRequirements required{};
  VkImage image = VK_NULL_HANDLE;
  gpu::require(device.call<vkCreateImage>(&info, nullptr, &image), "creating one of its images");
  const gpu::OwnedImageHandle owner(device, image);
  required.memory = gpu::memory_requirements(
      device, {api::HandleType::VkImage, api::handle_value(image), {.plane = plane}});
  if (info.tiling == VK_IMAGE_TILING_LINEAR) {
    required.rows = portability::map_rows(
        info, plane, std::move(recorded), [&](portability::Subresource which) {
          const VkImageSubresource subresource{which.aspect, which.level, which.layer};
          VkSubresourceLayout layout{};
          device.call<vkGetImageSubresourceLayout>(image, &subresource, &layout);
          return layout;
        });
  }
  return required;
}

// The elements of a linear tensor lie where its description says, on every driver.
MemoryRequirements measure_tensor(const Device& device, const VkTensorCreateInfoARM& info,
                                  const portability::ResourceDesc& desc) {
  auto query = api::make<VkDeviceTensorMemoryRequirementsARM>();
  query.pCreateInfo = &info;
  auto answer = api::make<VkMemoryRequirements2>();
  answer.memoryRequirements = {desc.size, 1, UINT32_MAX};
  device.call<vkGetDeviceTensorMemoryRequirementsARM>(&query, &answer);
  MemoryRequirements required{answer.memoryRequirements, {}};
  if (desc.is_linear()) {
    required.rows.push_back({0, 0, desc.size});
  }
  return required;
}

// Asks the GPU before the trace creates that resource. A buffer is measured with its padding.
MemoryRequirements measure_requirements(const Device& device, const portability::MemoryUse& use,
                                        const portability::MemoryBinding& binding,
                                        uint64_t front_padding) {
  const portability::ResourceDesc& desc = use.desc(binding);
  const api::StructInfo& type = api::arguments_of(desc.command);
  codec::Decoder decoder;
  void* arguments = decoder.decode(type, desc.arguments).value;
  portability::rewrite(*device.plan, {}, type, arguments);
  if (desc.is_tensor()) {
    return measure_tensor(device, edit(api::as<args::vkCreateTensorARM>(arguments).pCreateInfo),
                          desc);
  }
  if (desc.is_buffer()) {
    return measure_buffer(device, edit(api::as<args::vkCreateBuffer>(arguments).pCreateInfo),
                          front_padding);
  }
  VkImageCreateInfo& info = edit(api::as<args::vkCreateImage>(arguments).pCreateInfo);
  api::remove_link<VkImageSwapchainCreateInfoKHR>(info);
  return measure_image(device, info, binding.plane, use.layouts_of(desc));
}

// Attached to a device.
class LayoutCache {
 public:
  LayoutCache(const Device& device, const portability::MemoryUse& use)
      : device_(device), use_(use) {}

  // The reference lasts as long as the cache.
  const MemoryRequirements& requirements(const portability::MemoryBinding& binding,
                                         uint64_t front_padding) {
    const auto key = std::tuple(binding.desc_index, binding.plane, front_padding);
    const auto found = requirements_.find(key);
    return found != requirements_.end()
               ? found->second
               : requirements_[key] = measure_requirements(device_, use_, binding, front_padding);
  }

  // For memory that is yet to be allocated: a buffer is often created first.
  MemoryLayout& planned(ObjectId memory) {
    if (const auto found = planned_.find(memory); found != planned_.end()) {
      return found->second;
    }
    const portability::AllocationUse* allocation = use_.allocation(memory);
    if (allocation == nullptr) {
      throw Error("its memory does not exist");
    }
    const uint32_t host_types =
        gpu::memory_types_with(device_.memory, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT);
    const uint32_t local_types =
        gpu::memory_types_with(device_.memory, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
    return planned_[memory] = portability::lay_out(
               use_, *allocation,
               {std::bind_front(&LayoutCache::requirements, this), host_types,
                device_.pinned_memory_types, (host_types & ~local_types) == 0,
                device_.properties.limits.bufferImageGranularity, device_.atom_size()});
  }

  MemoryLayout take(ObjectId memory) {
    planned(memory);
    return std::move(planned_.extract(memory).mapped());
  }

 private:
  const Device& device_;
  const portability::MemoryUse& use_;
  std::map<std::tuple<uint32_t, VkImageAspectFlags, uint64_t>, MemoryRequirements> requirements_;
  std::unordered_map<ObjectId, MemoryLayout> planned_;
};

// Until the resource goes. Its memory may be freed first.
void move_out(const ReplayCall& call, ReboundAllocation& allocation, Attachments& resource,
              const ReboundAllocation::MovedResource& where) {
  const auto& moved = resource.add<ReboundAllocation::MovedResource>(where);
  allocation.move_out(moved);
  resource.on_release([&moved, &report = call.state.report, memory = allocation.weak_from_this()] {
    try {
      if (const auto live = memory.lock()) {
        live->move_back(moved);
      }
    } catch (const Error& error) {
      report.untrusted.insert(std::string("a moved resource's bytes were lost: ") + error.what());
    }
  });
}

LayoutCache& layouts_of(const ReplayCall& call) {
  return call.device->attachments.get<LayoutCache>(*call.device, call.state.survey->memory);
}

// Whether descriptor offsets that were aligned still are, with the padding added to them.
bool keeps_descriptors_aligned(const VkPhysicalDeviceLimits& limits, VkFlags64 usage,
                               uint64_t front_padding) {
  const auto suits = [&](VkFlags64 usages, uint64_t alignment) {
    return (usage & usages) == 0 || front_padding % std::max<uint64_t>(alignment, 1) == 0;
  };
  return suits(VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT, limits.minUniformBufferOffsetAlignment) &&
         suits(VK_BUFFER_USAGE_STORAGE_BUFFER_BIT, limits.minStorageBufferOffsetAlignment) &&
         suits(VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT | VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT,
               limits.minTexelBufferOffsetAlignment);
}

void rebind(const ReplayCall& call, common::MemoryBind& bind) {
  const portability::MemoryUse& use = call.state.survey->memory;
  const ObjectId memory = call.id_at(bind.memory_location);
  const auto* bound = use.find_bound(call.id_at(bind.object_location), bind.slot.plane);
  ReboundAllocation* allocation = find_rebound(call.state, memory);
  // An image is bound to a swapchain's memory, or a faithful replay passes on a fault.
  if (bound == nullptr || bound->memory != memory || allocation == nullptr) {
    return;
  }
  const portability::MemoryBinding& binding = bound->binding;
  const portability::ResourceDesc& desc = use.desc(binding);
  const MemoryLayout::Placement& placement = allocation->layout().placements.at(binding);
  const MemoryRequirements& required = layouts_of(call).requirements(binding, 0);
  const bool host_access = use.allocation(memory)->host_access;
  Attachments& attachments = call.object_at(bind.object_location).attachments;

  const ReboundAllocation::Location location =
      placement.is_placed_at_bind
          ? allocation->suballocate(attachments, required.memory, desc.is_linear(),
                                    desc.is_linear() && host_access)
          : allocation->location_in(placement.block, placement.offset);
  bind.memory = location.block.memory;
  bind.offset = location.offset;

  if (placement.is_moved_out && binding.is_aliased && desc.is_image()) {
    call.state.note_substitution("linear image moved apart from what overlapped it");
  }
  if (binding.is_aliased && !desc.is_linear()) {
    call.warn_of_limit(
        "the recorded driver's layout of an optimal tensor, which has a linear alias");
  }
  if (placement.is_moved_out && host_access) {
    move_out(call, *allocation, attachments,
             {use.recorded_range(binding), location, required.rows, desc.device_writes});
    if (!std::ranges::all_of(required.rows, &portability::RowMapping::is_unchanged)) {
      call.state.note_substitution("rows of a linear image laid out anew");
    }
  }
}

}  // namespace

ReboundAllocation* find_rebound(const ReplayState& state, ObjectId memory) {
  const auto* found = state.objects.attached<std::shared_ptr<ReboundAllocation>>(memory);
  return found != nullptr ? found->get() : nullptr;
}

void allocate_rebound(const ReplayCall& call) {
  const auto& allocate = call.arguments<args::vkAllocateMemory>();
  const VkMemoryAllocateInfo& info = edit(allocate.pAllocateInfo);
  const auto* extra = api::find_in_chain<VkMemoryAllocateFlagsInfo>(info.pNext);
  VkMemoryAllocateFlags kept = VK_MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT_EXT;
  if (!call.device->plan->missing.find("bufferDeviceAddress")) {
    kept |= VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT;
  }
  const gpu::MemoryRequest recorded{
      .size = info.allocationSize,
      .resembles = call.device->recorded_memory
                       .memoryTypes[std::min(info.memoryTypeIndex, VK_MAX_MEMORY_TYPES - 1)]
                       .propertyFlags,
      .flags = extra != nullptr ? extra->flags & kept : 0,
      .allocator = call.allocator()};
  VkDeviceMemory& memory = edit(allocate.pMemory);
  const auto allocation = std::make_shared<ReboundAllocation>(
      *call.device, recorded, layouts_of(call).take(call.id_of(memory)));
  call.state.note_substitution("memory placed anew");
  if (gpu::is_imported(info)) {
    call.state.note_substitution("imported memory replaced by new memory");
  }
  memory = allocation->handle();
  call.register_outputs();
  call.attach<std::shared_ptr<ReboundAllocation>>(memory, allocation);
}

void create_padded_buffer(const ReplayCall& call) {
  const portability::MemoryUse& use = call.state.survey->memory;
  const auto& create = call.arguments<args::vkCreateBuffer>();
  const VkBuffer& buffer = edit(create.pBuffer);
  uint64_t padding = 0;
  if (const auto* bound = use.find_bound(call.id_of(buffer));
      bound != nullptr && bound->binding.shares_writes) {
    const ReboundAllocation* allocation = find_rebound(call.state, bound->memory);
    const MemoryLayout& layout =
        allocation != nullptr ? allocation->layout() : layouts_of(call).planned(bound->memory);
    padding = layout.placements.at(bound->binding).front_padding;
    if (!keeps_descriptors_aligned(call.device->properties.limits,
                                   use.desc(bound->binding).buffer_usage, padding)) {
      call.warn_of_limit(
          "a buffer to alias another at an offset that does not suit descriptors here");
    }
  }
  edit(create.pCreateInfo).size += padding;
  call.execute();
  if (padding != 0) {
    portability::FrontPaddings& paddings = call.device->front_paddings;
    paddings[buffer] = padding;
    call.object_of(buffer).attachments.on_release([&paddings, buffer] { paddings.erase(buffer); });
    call.state.note_substitution("buffer widened, to keep its alias at this GPU's alignment");
  }
}

void rebind_resources(const ReplayCall& call) {
  common::edit_memory_binds(call.command(), call.decoded.value, [&](common::MemoryBind& bind) {
    rebind(call, bind);
    return true;
  });
}

}  // namespace vkreel::replay
