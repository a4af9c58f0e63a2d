#include "replay/portability/memory_use.h"

#include "replay/portability/fields.h"
#include "trace_format/codec/walk.h"
#include "vk_common/usage.h"

namespace vkreel::portability {
namespace {

using enum api::Command;
using codec::id_of;

// A create call ends with the new object's id and handle.
constexpr size_t kOutputBytes = sizeof(ObjectId) + sizeof(uint64_t);

std::array<uint32_t, 6> dimensions_of(const VkImageCreateInfo& info) {
  return {static_cast<uint32_t>(info.format),
          info.extent.width,
          info.extent.height,
          info.extent.depth,
          info.mipLevels,
          info.arrayLayers};
}

// As the replay's linear image calls it, which has no memory planes.
Subresource subresource_of(VkFormat format, const VkImageSubresource& which) {
  const VkImageAspectFlags aspect = format_plane(which.aspectMask);
  return {aspect == which.aspectMask || has_planes(format)
              ? aspect
              : VkImageAspectFlags{VK_IMAGE_ASPECT_COLOR_BIT},
          which.mipLevel, which.arrayLayer};
}

template <typename... Pointees>
bool all_present(const Pointees*... pointers) {
  return ((pointers != nullptr) && ...);
}

template <typename Map>
auto find_in(Map& map, const typename Map::key_type& key) {
  const auto found = map.find(key);
  return found != map.end() ? &found->second : nullptr;
}

}  // namespace

void MemoryUse::observe(const trace::Call& call, const codec::Decoded& decoded) {
  namespace args = api::args;
  const void* arguments = decoded.value;
  find_shared_images(call, decoded);
  switch (call.info().canonical) {
    case vkAllocateMemory:
      if (const auto& made = api::as<args::vkAllocateMemory>(arguments);
          all_present(made.pAllocateInfo, made.pMemory)) {
        AllocationUse& allocation = allocations_[id_of(*made.pMemory)];
        allocation.size = made.pAllocateInfo->allocationSize;
        allocation.host_access =
            api::find_in_chain<VkImportMemoryHostPointerInfoEXT>(made.pAllocateInfo) != nullptr ||
            api::find_in_chain<VkImportMemoryFdInfoKHR>(made.pAllocateInfo) != nullptr;
      }
      break;
    // Mapping counts as access: zeros that the host writes leave no record, and only mappable
    // memory starts out as zeros.
    case vkMapMemory:
      note_host_access(id_of(api::as<args::vkMapMemory>(arguments).memory), {});
      break;
    case vkMapMemory2:
      if (const VkMemoryMapInfo* info = api::as<args::vkMapMemory2>(arguments).pMemoryMapInfo) {
        note_host_access(id_of(info->memory), {});
      }
      break;
    case vkCreateBuffer:
      if (const auto& made = api::as<args::vkCreateBuffer>(arguments);
          all_present(made.pCreateInfo, made.pBuffer)) {
        const VkBufferCreateInfo& info = *made.pCreateInfo;
        ResourceDesc& created = add_desc(call, id_of(*made.pBuffer));
        created.size = info.size;
        created.is_sparse = (info.flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT) != 0;
        created.buffer_usage = common::usage_of(info);
        created.device_writes = (created.buffer_usage & ~common::kReadOnlyBufferUsage) != 0;
      }
      break;
    case vkCreateImage: create_image(call, api::as<args::vkCreateImage>(arguments)); break;
    case vkCreateTensorARM: create_tensor(call, api::as<args::vkCreateTensorARM>(arguments)); break;
    case vkGetTensorMemoryRequirementsARM:
      if (const auto& get = api::as<args::vkGetTensorMemoryRequirementsARM>(arguments);
          all_present(get.pInfo, get.pMemoryRequirements)) {
        note_size(id_of(get.pInfo->tensor), 0, get.pMemoryRequirements->memoryRequirements);
      }
      break;
    case vkGetImageMemoryRequirements:
      if (const auto& get = api::as<args::vkGetImageMemoryRequirements>(arguments);
          all_present(get.pMemoryRequirements)) {
        note_size(id_of(get.image), 0, *get.pMemoryRequirements);
      }
      break;
    case vkGetImageMemoryRequirements2:
      if (const auto& get = api::as<args::vkGetImageMemoryRequirements2>(arguments);
          all_present(get.pInfo, get.pMemoryRequirements)) {
        const auto* plane = api::find_in_chain<VkImagePlaneMemoryRequirementsInfo>(get.pInfo);
        note_size(id_of(get.pInfo->image), plane != nullptr ? plane->planeAspect : 0,
                  get.pMemoryRequirements->memoryRequirements);
      }
      break;
    case vkGetImageSubresourceLayout:
      if (const auto& get = api::as<args::vkGetImageSubresourceLayout>(arguments);
          all_present(get.pSubresource, get.pLayout)) {
        note_layout(find_desc(id_of(get.image)), *get.pSubresource, *get.pLayout);
      }
      break;
    case vkGetImageSubresourceLayout2:
      if (const auto& get = api::as<args::vkGetImageSubresourceLayout2>(arguments);
          all_present(get.pSubresource, get.pLayout)) {
        note_layout(find_desc(id_of(get.image)), get.pSubresource->imageSubresource,
                    get.pLayout->subresourceLayout);
      }
      break;
    case vkGetDeviceImageSubresourceLayout:
      if (const auto& get = api::as<args::vkGetDeviceImageSubresourceLayout>(arguments);
          all_present(get.pInfo, get.pLayout) &&
          all_present(get.pInfo->pCreateInfo, get.pInfo->pSubresource) &&
          common::tiling_of(*get.pInfo->pCreateInfo) == common::Tiling::Linear) {
        const VkImageCreateInfo& info = *get.pInfo->pCreateInfo;
        const Subresource which =
            subresource_of(info.format, get.pInfo->pSubresource->imageSubresource);
        layouts_by_dimensions_[dimensions_of(info)][which] = get.pLayout->subresourceLayout;
      }
      break;
    case vkDestroyTensorARM:
      unbind(id_of(api::as<args::vkDestroyTensorARM>(arguments).tensor));
      break;
    case vkDestroyBuffer: unbind(id_of(api::as<args::vkDestroyBuffer>(arguments).buffer)); break;
    case vkDestroyImage: unbind(id_of(api::as<args::vkDestroyImage>(arguments).image)); break;
    case vkFreeMemory: live_.erase(id_of(api::as<args::vkFreeMemory>(arguments).memory)); break;
    case vkCmdBindTileMemoryQCOM:
    case vkQueueBindSparse:
      for (const codec::HandleUse& use : decoded.handles) {
        if (use.type == api::HandleType::VkDeviceMemory) {
          allocations_[use.id].keeps_recorded_layout = true;
        }
      }
      break;
    default:
      common::for_each_memory_bind(call.command, arguments,
                                   [this](const common::MemoryBind& bind) { add_binding(bind); });
  }
}

void MemoryUse::note_host_access(ObjectId memory, std::span<const fb::Run> runs) {
  allocations_[memory].host_access = true;
  if (const LiveResources* live = find_in(live_, memory)) {
    for (const fb::Run& run : runs) {
      live->swizzled_images.for_each_in(Range{0, UINT64_MAX}.part(run.offset(), run.size()),
                                        [this](Key) { has_swizzled_access_ = true; });
    }
  }
}

ResourceDesc& MemoryUse::add_desc(const trace::Call& call, ObjectId resource) {
  const Bytes inputs =
      call.arguments.first(call.arguments.size() - std::min(kOutputBytes, call.arguments.size()));
  const auto [entry, is_new] =
      descs_by_arguments_.try_emplace({inputs.begin(), inputs.end()}, descs_.size());
  if (is_new) {
    descs_.push_back({call.command, {call.arguments.begin(), call.arguments.end()}});
  }
  desc_indices_[resource] = entry->second;
  return descs_[entry->second];
}

void MemoryUse::create_image(const trace::Call& call, const api::args::vkCreateImage& create) {
  if (!all_present(create.pCreateInfo, create.pImage)) {
    return;
  }
  const VkImageCreateInfo& info = *create.pCreateInfo;
  const VkFlags64 usage = common::usage_of(info);
  const VkFlags64 flags = common::flags_of(info);
  ResourceDesc& created = add_desc(call, id_of(*create.pImage));
  created.size = std::max(created.size, least_size(info));
  created.tiling = common::tiling_of(info);
  created.is_sparse = (flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT) != 0;
  created.device_writes = (usage & ~common::kReadOnlyImageUsage) != 0;
  created.may_be_aliased =
      (flags & (VK_IMAGE_CREATE_ALIAS_BIT | VK_IMAGE_CREATE_DISJOINT_BIT)) != 0 ||
      (usage & VK_IMAGE_USAGE_TENSOR_ALIASING_BIT_ARM) != 0;
  created.dimensions = dimensions_of(info);
  if (const auto* given =
          api::find_in_chain<VkImageDrmFormatModifierExplicitCreateInfoEXT>(info.pNext)) {
    VkImageAspectFlags plane = VK_IMAGE_ASPECT_MEMORY_PLANE_0_BIT_EXT;
    for (VkSubresourceLayout layout :
         api::items(given->pPlaneLayouts, given->drmFormatModifierPlaneCount)) {
      layout.size = layout.rowPitch * info.extent.height;  // Vulkan has the program pass 0.
      note_layout(&created, {std::exchange(plane, plane << 1U), 0, 0}, layout);
    }
  }
}

// A swizzled tensor gets no description: the host may use its bytes, and their extent is unknown.
void MemoryUse::create_tensor(const trace::Call& call, const api::args::vkCreateTensorARM& create) {
  if (!all_present(create.pCreateInfo, create.pTensor)) {
    return;
  }
  const common::Tiling tiling = common::tiling_of(*create.pCreateInfo);
  if (tiling == common::Tiling::Swizzled) {
    return;
  }
  ResourceDesc& created = add_desc(call, id_of(*create.pTensor));
  created.size = common::linear_tensor_bytes(*create.pCreateInfo).value_or(1);
  created.tiling = tiling;
  created.may_be_aliased = !created.is_linear();
  created.device_writes =
      (create.pCreateInfo->pDescription->usage & ~VK_TENSOR_USAGE_TRANSFER_SRC_BIT_ARM) != 0;
}

ResourceDesc* MemoryUse::find_desc(ObjectId resource) {
  const uint32_t* index = find_in(desc_indices_, resource);
  return index != nullptr ? &descs_[*index] : nullptr;
}

void MemoryUse::note_size(ObjectId resource, VkImageAspectFlags plane,
                          const VkMemoryRequirements& recorded) {
  if (ResourceDesc* found = find_desc(resource)) {
    found->plane_sizes[format_plane(plane)] = recorded.size;
  }
}

void MemoryUse::note_layout(ResourceDesc* image, const VkImageSubresource& which,
                            const VkSubresourceLayout& recorded) {
  if (image != nullptr && image->is_linear()) {
    const Subresource key = subresource_of(static_cast<VkFormat>(image->dimensions[0]), which);
    image->layouts[key] = layouts_by_dimensions_[image->dimensions][key] = recorded;
    image->size = std::max(image->size, recorded.offset + recorded.size);
  }
}

// Sessions and NV acceleration structures have no description, as the replay gives them memory of
// its own.
void MemoryUse::add_binding(const common::MemoryBind& bind) {
  const Key key{static_cast<ObjectId>(bind.object), format_plane(bind.slot.plane)};
  const ObjectId memory = id_of(bind.memory);
  const uint32_t* index = find_in(desc_indices_, key.first);
  if (index == nullptr && bind.type == api::HandleType::VkTensorARM) {
    allocations_[memory].keeps_recorded_layout = true;
  }
  if (index == nullptr || memory == 0) {
    return;
  }
  const MemoryBinding binding{bind.offset, *index, key.second};
  if (!bindings_.try_emplace(key, BoundResource{memory, binding}).second) {
    return;
  }
  if (const ResourceDesc& resource = desc(binding); resource.tiling == common::Tiling::Swizzled) {
    live_[memory].swizzled_images.add(recorded_range(binding), key);
  } else if (resource.is_linear() || resource.is_tensor()) {
    find_aliases(live_[memory].aliasable, key);
  }
}

void MemoryUse::find_aliases(RangeIndex<Key>& live, Key key) {
  MemoryBinding& binding = bindings_.at(key).binding;
  const Range range = recorded_range(binding);
  live.for_each_in(range, [&](Key other_key) {
    MemoryBinding& other = bindings_.at(other_key).binding;
    if (!desc(binding).is_linear() && !desc(other).is_linear()) {
      return;
    }
    binding.is_aliased = other.is_aliased = true;
    // Vulkan does not define an optimal tensor's layout, but programs do fill one through an alias.
    if (!desc(binding).is_linear() || !desc(other).is_linear()) {
      allocations_[bindings_.at(key).memory].keeps_recorded_layout = true;
      return;
    }
    if (!desc(other).device_writes && !desc(binding).device_writes) {
      return;
    }
    for (const auto& [each, own_key] : {std::pair(&binding, key), std::pair(&other, other_key)}) {
      each->shares_writes |=
          !desc(*each).is_image() || desc(binding).is_tensor() || desc(other).is_tensor();
      if (desc(*each).is_buffer() && (desc(binding).is_image() || desc(other).is_image())) {
        buffers_over_images_.insert(own_key.first);
      }
    }
  });
  live.add(range, key);
}

// A buffer often spans a linear image without ever touching it. So the image counts as shared only
// when a call other than a barrier names an offset inside it.
void MemoryUse::find_shared_images(const trace::Call& call, const codec::Decoded& decoded) {
  const auto is_watched = [this](ObjectId id) { return buffers_over_images_.contains(id); };
  if (buffers_over_images_.empty() ||
      std::ranges::none_of(decoded.handles, is_watched, &codec::HandleUse::id)) {
    return;
  }
  struct : codec::Visitor {
    void visit_struct(const api::StructInfo& type, void* value) override {
      if (field_named(type, "srcAccessMask") == nullptr) {
        change_buffer_offsets(
            type, value, [](VkBuffer) { return true; },
            [this](VkBuffer buffer, uint64_t offset) {
              return uses.emplace_back(id_of(buffer), offset).second;
            });
      }
    }

    std::vector<std::pair<ObjectId, uint64_t>> uses;
  } collector;
  codec::walk(api::arguments_of(call.command), decoded.value, collector);
  for (const auto& [buffer, offset] : collector.uses) {
    if (const BoundResource* bound = is_watched(buffer) ? find_bound(buffer) : nullptr) {
      live_[bound->memory].aliasable.for_each_in(
          Range{bound->binding.offset, UINT64_MAX}.part(offset, 1), [this](Key key) {
            MemoryBinding& binding = bindings_.at(key).binding;
            binding.shares_writes |= desc(binding).is_image();
          });
    }
  }
}

void MemoryUse::unbind(ObjectId resource) {
  buffers_over_images_.erase(resource);
  for (auto next = bindings_.lower_bound({resource, 0});
       next != bindings_.end() && next->first.first == resource; ++next) {
    if (LiveResources* live = find_in(live_, next->second.memory)) {
      for (RangeIndex<Key>* index : {&live->aliasable, &live->swizzled_images}) {
        index->remove_if(next->second.binding.offset, [&](Key key) { return key == next->first; });
      }
    }
  }
}

void MemoryUse::finish() {
  for (const auto& [key, bound] : bindings_) {
    allocations_[bound.memory].bindings.insert(bound.binding);
  }
  live_.clear();
  descs_by_arguments_.clear();
}

const AllocationUse* MemoryUse::allocation(ObjectId memory) const {
  return find_in(allocations_, memory);
}

const MemoryUse::BoundResource* MemoryUse::find_bound(ObjectId resource,
                                                      VkImageAspectFlags plane) const {
  return find_in(bindings_, {resource, format_plane(plane)});
}

const ResourceDesc* MemoryUse::desc_of(ObjectId resource) const {
  const uint32_t* index = find_in(desc_indices_, resource);
  return index != nullptr ? &descs_[*index] : nullptr;
}

Range MemoryUse::recorded_range(const MemoryBinding& binding) const {
  const ResourceDesc& own = desc(binding);
  const uint64_t* recorded = find_in(own.plane_sizes, binding.plane);
  const uint64_t size = recorded != nullptr                      ? *recorded
                        : binding.plane != 0 && !own.is_linear() ? 1
                                                                 : own.size;
  return Range{0, UINT64_MAX}.part(binding.offset, std::max<uint64_t>(size, 1));
}

// A program may ask about one image, and use the answer for others of its size.
SubresourceLayouts MemoryUse::layouts_of(const ResourceDesc& resource) const {
  const SubresourceLayouts* shared = find_in(layouts_by_dimensions_, resource.dimensions);
  return resource.layouts.empty() && shared != nullptr ? *shared : resource.layouts;
}

}  // namespace vkreel::portability
