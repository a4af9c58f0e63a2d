#include "replay/portability/memory_use.h"

#include "replay/portability/fields.h"
#include "trace_format/codec/walk.h"
#include "vk_common/tensors.h"

namespace vkreel::portability {
namespace {

using enum api::Command;
using codec::id_of;

// These usages let the device read, and no more.
constexpr VkFlags64 kReadingBuffer =
    VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT |
    VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | VK_BUFFER_USAGE_INDEX_BUFFER_BIT |
    VK_BUFFER_USAGE_VERTEX_BUFFER_BIT | VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT;
constexpr VkImageUsageFlags kReadingImage =
    VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_SAMPLED_BIT;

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

Subresource subresource_of(const VkImageSubresource& which) {
  return {which.aspectMask, which.mipLevel, which.arrayLayer};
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

VkImageAspectFlags plane_of(const VkBindImageMemoryInfo& info) {
  const auto* plane = api::find_in_chain<VkBindImagePlaneMemoryInfo>(info.pNext);
  return plane != nullptr ? plane->planeAspect : 0;
}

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
    // Zeros that the host writes leave no record, and only mappable memory starts out as zeros.
    case vkMapMemory:
    case vkMapMemory2: note_host_access(decoded.handles.back().id); break;
    case vkCreateBuffer:
      if (const auto& made = api::as<args::vkCreateBuffer>(arguments);
          all_present(made.pCreateInfo, made.pBuffer)) {
        const VkBufferCreateInfo& info = *made.pCreateInfo;
        const auto* wide = api::find_in_chain<VkBufferUsageFlags2CreateInfo>(info.pNext);
        ResourceDesc& shape = add_desc(call, id_of(*made.pBuffer));
        shape.size = info.size;
        shape.is_sparse = (info.flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT) != 0;
        shape.buffer_usage = wide != nullptr ? wide->usage : info.usage;
        shape.device_writes = (shape.buffer_usage & ~kReadingBuffer) != 0;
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
        note_layout(get.image, *get.pSubresource, *get.pLayout);
      }
      break;
    case vkGetImageSubresourceLayout2:
      if (const auto& get = api::as<args::vkGetImageSubresourceLayout2>(arguments);
          all_present(get.pSubresource, get.pLayout)) {
        note_layout(get.image, get.pSubresource->imageSubresource, get.pLayout->subresourceLayout);
      }
      break;
    case vkGetDeviceImageSubresourceLayout:
      if (const auto& get = api::as<args::vkGetDeviceImageSubresourceLayout>(arguments);
          all_present(get.pInfo, get.pLayout) &&
          all_present(get.pInfo->pCreateInfo, get.pInfo->pSubresource) &&
          get.pInfo->pCreateInfo->tiling == VK_IMAGE_TILING_LINEAR) {
        layouts_by_dimensions_[dimensions_of(*get.pInfo->pCreateInfo)]
                              [subresource_of(get.pInfo->pSubresource->imageSubresource)] =
                                  get.pLayout->subresourceLayout;
      }
      break;
    case vkBindBufferMemory: {
      const auto& one = api::as<args::vkBindBufferMemory>(arguments);
      bind({id_of(one.buffer), 0}, one.memory, one.memoryOffset);
      break;
    }
    case vkBindImageMemory: {
      const auto& one = api::as<args::vkBindImageMemory>(arguments);
      bind({id_of(one.image), 0}, one.memory, one.memoryOffset);
      break;
    }
    case vkBindBufferMemory2: {
      const auto& many = api::as<args::vkBindBufferMemory2>(arguments);
      for (const auto& info : api::items(many.pBindInfos, many.bindInfoCount)) {
        bind({id_of(info.buffer), 0}, info.memory, info.memoryOffset);
      }
      break;
    }
    case vkBindImageMemory2: {
      const auto& many = api::as<args::vkBindImageMemory2>(arguments);
      for (const auto& info : api::items(many.pBindInfos, many.bindInfoCount)) {
        bind({id_of(info.image), plane_of(info)}, info.memory, info.memoryOffset);
      }
      break;
    }
    case vkBindTensorMemoryARM: {
      const auto& many = api::as<args::vkBindTensorMemoryARM>(arguments);
      for (const auto& info : api::items(many.pBindInfos, many.bindInfoCount)) {
        allocations_[id_of(info.memory)].keeps_recorded_layout |=
            desc_of(id_of(info.tensor)) == nullptr;
        bind({id_of(info.tensor), 0}, info.memory, info.memoryOffset);
      }
      break;
    }
    // The replay gives these memory of its own.
    case vkBindAccelerationStructureMemoryNV:
    case vkBindDataGraphPipelineSessionMemoryARM:
    case vkBindVideoSessionMemoryKHR: break;
    case vkDestroyTensorARM:
      unbind(id_of(api::as<args::vkDestroyTensorARM>(arguments).tensor));
      break;
    case vkDestroyBuffer: unbind(id_of(api::as<args::vkDestroyBuffer>(arguments).buffer)); break;
    case vkDestroyImage: unbind(id_of(api::as<args::vkDestroyImage>(arguments).image)); break;
    case vkFreeMemory: live_.erase(id_of(api::as<args::vkFreeMemory>(arguments).memory)); break;
    default:
      for (const codec::HandleUse& use : decoded.handles) {
        if (use.type == api::HandleType::VkDeviceMemory &&
            std::strstr(call.info().name, "Bind") != nullptr) {
          allocations_[use.id].keeps_recorded_layout = true;
        }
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
  ResourceDesc& shape = add_desc(call, id_of(*create.pImage));
  shape.size = std::max(shape.size, least_size(info));
  shape.is_opaque = info.tiling != VK_IMAGE_TILING_LINEAR;
  shape.is_sparse = (info.flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT) != 0;
  shape.device_writes = (info.usage & ~kReadingImage) != 0;
  shape.may_be_aliased =
      (info.flags & (VK_IMAGE_CREATE_ALIAS_BIT | VK_IMAGE_CREATE_DISJOINT_BIT)) != 0 ||
      (info.usage & VK_IMAGE_USAGE_TENSOR_ALIASING_BIT_ARM) != 0;
  shape.dimensions = dimensions_of(info);
}

// One of any other tiling gets no shape: the host may use its bytes, and their extent is not known.
void MemoryUse::create_tensor(const trace::Call& call, const api::args::vkCreateTensorARM& create) {
  if (!all_present(create.pCreateInfo, create.pTensor)) {
    return;
  }
  const std::optional<uint64_t> bytes = common::linear_tensor_bytes(*create.pCreateInfo);
  if (!bytes && !common::is_optimal_tensor(*create.pCreateInfo)) {
    return;
  }
  ResourceDesc& shape = add_desc(call, id_of(*create.pTensor));
  shape.size = bytes.value_or(1);
  shape.is_opaque = shape.may_be_aliased = !bytes;
  shape.device_writes =
      (create.pCreateInfo->pDescription->usage & ~VK_TENSOR_USAGE_TRANSFER_SRC_BIT_ARM) != 0;
}

ResourceDesc* MemoryUse::find_desc(ObjectId resource) {
  const uint32_t* index = find_in(desc_indices_, resource);
  return index != nullptr ? &descs_[*index] : nullptr;
}

void MemoryUse::note_size(ObjectId resource, VkImageAspectFlags plane,
                          const VkMemoryRequirements& told) {
  if (ResourceDesc* shape = find_desc(resource)) {
    shape->plane_sizes[plane] = told.size;
  }
}

void MemoryUse::note_layout(VkImage image, const VkImageSubresource& which,
                            const VkSubresourceLayout& told) {
  if (ResourceDesc* shape = find_desc(id_of(image)); shape != nullptr && !shape->is_opaque) {
    shape->layouts[subresource_of(which)] =
        layouts_by_dimensions_[shape->dimensions][subresource_of(which)] = told;
    shape->size = std::max(shape->size, told.offset + told.size);
  }
}

void MemoryUse::bind(Key key, VkDeviceMemory memory, uint64_t offset) {
  const uint32_t* shape = find_in(desc_indices_, key.first);
  if (shape == nullptr || memory == VK_NULL_HANDLE ||
      !bindings_.try_emplace(key, BoundResource{id_of(memory), {offset, *shape, key.second}})
           .second) {
    return;
  }
  if (!descs_[*shape].is_opaque || descs_[*shape].is_tensor()) {
    find_aliases(live_[id_of(memory)], key);
  }
}

void MemoryUse::find_aliases(LiveResources& tenants, Key key) {
  MemoryBinding& seat = bindings_.at(key).binding;
  const Range range = recorded_range(seat);
  tenants.for_each_in(range, [&](Key other_key) {
    MemoryBinding& other = bindings_.at(other_key).binding;
    if (desc(seat).is_opaque && desc(other).is_opaque) {
      return;
    }
    seat.is_aliased = other.is_aliased = true;
    // Vulkan does not say how an optimal tensor's bytes lie, but programs do fill one this way.
    if (desc(seat).is_opaque || desc(other).is_opaque) {
      allocations_[bindings_.at(key).memory].keeps_recorded_layout = true;
      return;
    }
    if (!desc(other).device_writes && !desc(seat).device_writes) {
      return;
    }
    for (const auto& [each, own_key] : {std::pair(&seat, key), std::pair(&other, other_key)}) {
      each->shares_writes |=
          !desc(*each).is_image() || desc(seat).is_tensor() || desc(other).is_tensor();
      if (desc(*each).is_buffer() && (desc(seat).is_image() || desc(other).is_image())) {
        buffers_over_images_.insert(own_key.first);
      }
    }
  });
  tenants.add(range, key);
}

// Many a buffer spans an image and never touches it.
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
      live_[bound->memory].for_each_in(Range{bound->binding.offset, UINT64_MAX}.part(offset, 1),
                                       [this](Key key) {
                                         MemoryBinding& seat = bindings_.at(key).binding;
                                         seat.shares_writes |= desc(seat).is_image();
                                       });
    }
  }
}

void MemoryUse::unbind(ObjectId resource) {
  buffers_over_images_.erase(resource);
  for (auto next = bindings_.lower_bound({resource, 0});
       next != bindings_.end() && next->first.first == resource; ++next) {
    if (LiveResources* tenants = find_in(live_, next->second.memory)) {
      tenants->remove_if(next->second.binding.offset, [&](Key key) { return key == next->first; });
    }
  }
}

void MemoryUse::finish() {
  for (const auto& [key, binding] : bindings_) {
    allocations_[binding.memory].bindings.insert(binding.binding);
  }
  live_.clear();
  descs_by_arguments_.clear();
}

const AllocationUse* MemoryUse::allocation(ObjectId memory) const {
  return find_in(allocations_, memory);
}

const MemoryUse::BoundResource* MemoryUse::find_bound(ObjectId resource,
                                                      VkImageAspectFlags plane) const {
  return find_in(bindings_, {resource, plane});
}

const ResourceDesc* MemoryUse::desc_of(ObjectId resource) const {
  const uint32_t* index = find_in(desc_indices_, resource);
  return index != nullptr ? &descs_[*index] : nullptr;
}

Range MemoryUse::recorded_range(const MemoryBinding& seat) const {
  const ResourceDesc& own = desc(seat);
  const uint64_t* told = find_in(own.plane_sizes, seat.plane);
  const uint64_t size = told != nullptr ? *told : seat.plane != 0 && own.is_opaque ? 1 : own.size;
  return Range{0, UINT64_MAX}.part(seat.offset, std::max<uint64_t>(size, 1));
}

// A program may ask about one image, and use the answer for others of its size.
SubresourceLayouts MemoryUse::layouts_of(const ResourceDesc& shape) const {
  const SubresourceLayouts* shared = find_in(layouts_by_dimensions_, shape.dimensions);
  return shape.layouts.empty() && shared != nullptr ? *shared : shape.layouts;
}

}  // namespace vkreel::portability
