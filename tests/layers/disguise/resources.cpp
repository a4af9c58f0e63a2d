#include "tests/layers/disguise/resources.h"

#include <map>

#include "tests/layers/disguise/disguise.h"
#include "tests/layers/disguise/memory.h"
#include "tests/layers/disguise/modifiers.h"
#include "tests/layers/disguise/sparse.h"

namespace vkreel::test::disguise {
namespace {

std::map<const void*, Resource>& resources() {
  static auto* const all = new std::map<const void*, Resource>;
  return *all;
}

VkResult create_buffer(VkDevice device, const VkBufferCreateInfo* info,
                       const VkAllocationCallbacks* allocator, VkBuffer* buffer) {
  Resource resource{device, Requirements(*info),
                    (info->flags & VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT) != 0};
  insist(!resource.is_capture_replay || below(device).has_capture_replay,
         "capture-replay is enabled before it is used");
  VkResult result = place_if_sparse(*info, resource);
  if (result == VK_SUCCESS) {
    result = next<vkCreateBuffer>(device, info, allocator, buffer);
  }
  if (result == VK_SUCCESS) {
    const auto lock = lock_memory();
    resources().insert_or_assign(*buffer, std::move(resource));
  }
  return result;
}

VkResult create_image(VkDevice device, const VkImageCreateInfo* info,
                      const VkAllocationCallbacks* allocator, VkImage* image) {
  insist(look().has_24_bit_depth || info->format != VK_FORMAT_D24_UNORM_S8_UINT,
         "the format is supported");
  VkImageCreateInfo real = *info;
  const uint64_t modifier = replace_modifier_tiling(real);
  const VkResult result = next<vkCreateImage>(device, &real, allocator, image);
  if (result == VK_SUCCESS) {
    Resource resource{device, Requirements(real)};
    resource.modifier = modifier;
    if (const auto layout = disguised_layout(real)) {
      resource.linear = std::make_unique<LinearImage>(device, real, *layout);
    }
    const auto lock = lock_memory();
    resources().insert_or_assign(*image, std::move(resource));
  }
  return result;
}

template <api::Command Which, typename Handle>
void destroy_resource(VkDevice device, Handle handle, const VkAllocationCallbacks* allocator) {
  const auto lock = lock_memory();
  next<Which>(device, handle, allocator);
  resources().erase(handle);
}

// Swapchain images are not tracked here, and keep the driver's memory requirements.
const Resource* find_resource(const void* handle) {
  const auto found = resources().find(handle);
  return found != resources().end() ? &found->second : nullptr;
}

void inflate(const void* handle, VkMemoryRequirements& needs) {
  const auto lock = lock_memory();
  if (const Resource* resource = find_resource(handle)) {
    resource->requirements.apply_to(needs);
  }
}

template <api::Command Which, typename Handle>
void get_needs(VkDevice device, Handle handle, VkMemoryRequirements* needs) {
  next<Which>(device, handle, needs);
  inflate(handle, *needs);
}

void get_buffer_needs2(VkDevice device, const VkBufferMemoryRequirementsInfo2* info,
                       VkMemoryRequirements2* needs) {
  next<vkGetBufferMemoryRequirements2>(device, info, needs);
  inflate(info->buffer, needs->memoryRequirements);
}

void get_image_needs2(VkDevice device, const VkImageMemoryRequirementsInfo2* info,
                      VkMemoryRequirements2* needs) {
  next<vkGetImageMemoryRequirements2>(device, info, needs);
  inflate(info->image, needs->memoryRequirements);
}

template <api::Command Which, typename Info>
void foretell_needs(VkDevice device, const Info* info, VkMemoryRequirements2* needs) {
  next<Which>(device, info, needs);
  Requirements(*info->pCreateInfo).apply_to(needs->memoryRequirements);
}

void disguise_layout(VkImage image, VkSubresourceLayout& layout) {
  const auto lock = lock_memory();
  if (const Resource* resource = find_resource(image); resource != nullptr && resource->linear) {
    layout = resource->linear->layout();
  }
}

void get_layout(VkDevice device, VkImage image, const VkImageSubresource* which,
                VkSubresourceLayout* layout) {
  next<vkGetImageSubresourceLayout>(device, image, which, layout);
  disguise_layout(image, *layout);
}

void get_layout2(VkDevice device, VkImage image, const VkImageSubresource2* which,
                 VkSubresourceLayout2* layout) {
  next<vkGetImageSubresourceLayout2>(device, image, which, layout);
  disguise_layout(image, layout->subresourceLayout);
}

void foretell_layout(VkDevice device, const VkDeviceImageSubresourceInfo* info,
                     VkSubresourceLayout2* layout) {
  next<vkGetDeviceImageSubresourceLayout>(device, info, layout);
  layout->subresourceLayout =
      disguised_layout(*info->pCreateInfo).value_or(layout->subresourceLayout);
}

// Returns the size that was reported to the program.
uint64_t note_binding(Resource& resource, VkDeviceMemory memory, uint64_t offset,
                      VkMemoryRequirements needs) {
  resource.requirements.apply_to(needs);
  const Allocation& allocation = allocation_of(memory);
  insist(offset % needs.alignment == 0, "a resource is aligned");
  insist(offset + needs.size <= allocation.size, "a resource fits its memory");
  insist((needs.memoryTypeBits >> allocation.type & 1U) != 0,
         "a resource is in a type that suits it");
  insist(!resource.is_capture_replay || allocation.is_capture_replay,
         "a capture-replay buffer is in capture-replay memory");
  resource.memory = memory;
  resource.range = {offset, offset + needs.size};
  const Range pages{offset - offset % look().granularity,
                    round_up(resource.range.end, look().granularity)};
  for (const auto& [handle, other] : resources()) {
    insist(other.memory != memory ||
               other.requirements.is_optimal() == resource.requirements.is_optimal() ||
               pages.within(other.range).empty() || !resource.range.within(other.range).empty(),
           "optimal images share no page with buffers");
  }
  return needs.size;
}

VkResult bind_buffer(VkDevice device, VkBuffer buffer, VkDeviceMemory memory, VkDeviceSize offset) {
  const auto lock = lock_memory();
  VkMemoryRequirements real{};
  next<vkGetBufferMemoryRequirements>(device, buffer, &real);
  note_binding(resource_of(buffer), memory, offset, real);
  return next<vkBindBufferMemory>(device, buffer, allocation_of(memory).for_binding, offset);
}

VkResult bind_one(VkDevice device, const VkBindBufferMemoryInfo& info) {
  return bind_buffer(device, info.buffer, info.memory, info.memoryOffset);
}

// Returns the driver's memory requirements. For a disjoint image, they are those of the plane that
// is being bound.
VkMemoryRequirements drivers_needs(VkDevice device, const VkBindImageMemoryInfo& info) {
  auto needs = api::make<VkMemoryRequirements2>();
  if (const auto* bound = api::find_in_chain<VkBindImagePlaneMemoryInfo>(&info)) {
    auto plane = api::make<VkImagePlaneMemoryRequirementsInfo>();
    plane.planeAspect = bound->planeAspect;
    auto question = api::make<VkImageMemoryRequirementsInfo2>(&plane);
    question.image = info.image;
    next<vkGetImageMemoryRequirements2>(device, &question, &needs);
  } else {
    next<vkGetImageMemoryRequirements>(device, info.image, &needs.memoryRequirements);
  }
  return needs.memoryRequirements;
}

VkResult bind_one(VkDevice device, VkBindImageMemoryInfo info) {
  const auto lock = lock_memory();
  // A bind with no memory binds the image to a swapchain image's memory.
  if (info.memory != VK_NULL_HANDLE) {
    Resource& image = resource_of(info.image);
    const Allocation& allocation = allocation_of(info.memory);
    const VkMemoryRequirements real = drivers_needs(device, info);
    const uint64_t spare = note_binding(image, info.memory, info.memoryOffset, real) - real.size;
    if (image.linear) {
      return image.linear->bind(info.image, allocation.data + info.memoryOffset);
    }
    info.memory = allocation.for_binding;
    info.memoryOffset += image.requirements.is_optimal() ? spare - spare % real.alignment : 0;
  }
  return info.pNext != nullptr
             ? next<vkBindImageMemory2>(device, 1U, &info)
             : next<vkBindImageMemory>(device, info.image, info.memory, info.memoryOffset);
}

VkResult bind_image(VkDevice device, VkImage image, VkDeviceMemory memory, VkDeviceSize offset) {
  return bind_one(device, VkBindImageMemoryInfo{VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, nullptr,
                                                image, memory, offset});
}

template <typename Info>
VkResult bind_each(VkDevice device, uint32_t count, const Info* infos) {
  VkResult worst = VK_SUCCESS;
  for (const Info& info : api::items(infos, count)) {
    const VkResult result = bind_one(device, info);
    if (const auto* status = api::find_in_chain<VkBindMemoryStatus>(&info)) {
      *status->pResult = result;
    }
    worst = std::min(worst, result);
  }
  return worst;
}

template <api::Command Which, typename Info>
VkResult copy_on_host(VkDevice device, const Info* info) {
  copy_rows_to_device();
  const VkResult result = next<Which>(device, info);
  copy_rows_to_host();
  return result;
}

void copy_changed_rows(bool to_device) {
  const auto lock = lock_memory();
  for (auto& [handle, resource] : resources()) {
    if (resource.linear && resource.memory != VK_NULL_HANDLE) {
      resource.linear->copy_rows(to_device);
    }
  }
}

}  // namespace

Resource& resource_of(const void* buffer_or_image) {
  const auto found = resources().find(buffer_or_image);
  insist(found != resources().end(), "the buffer or image exists");
  return found->second;
}

void unbind_resources_from(VkDeviceMemory memory) {
  for (auto& [handle, resource] : resources()) {
    resource.memory = resource.memory != memory ? resource.memory : VK_NULL_HANDLE;
  }
}

void forget_resources(VkDevice device) {
  const auto lock = lock_memory();
  std::erase_if(resources(), [&](const auto& entry) { return entry.second.device == device; });
}

void copy_rows_to_device() { copy_changed_rows(true); }
void copy_rows_to_host() { copy_changed_rows(false); }

PFN_vkVoidFunction resource_function(api::Command command) {
  switch (command) {
    case vkBindBufferMemory: return erased(bind_buffer);
    case vkBindBufferMemory2: return erased(bind_each<VkBindBufferMemoryInfo>);
    case vkBindImageMemory: return erased(bind_image);
    case vkBindImageMemory2: return erased(bind_each<VkBindImageMemoryInfo>);
    case vkCopyImageToImage:
      return erased(copy_on_host<vkCopyImageToImage, VkCopyImageToImageInfo>);
    case vkCopyImageToMemory:
      return erased(copy_on_host<vkCopyImageToMemory, VkCopyImageToMemoryInfo>);
    case vkCopyMemoryToImage:
      return erased(copy_on_host<vkCopyMemoryToImage, VkCopyMemoryToImageInfo>);
    case vkCreateBuffer: return erased(create_buffer);
    case vkCreateImage: return erased(create_image);
    case vkDestroyBuffer: return erased(destroy_resource<vkDestroyBuffer, VkBuffer>);
    case vkDestroyImage: return erased(destroy_resource<vkDestroyImage, VkImage>);
    case vkGetBufferMemoryRequirements:
      return erased(get_needs<vkGetBufferMemoryRequirements, VkBuffer>);
    case vkGetBufferMemoryRequirements2: return erased(get_buffer_needs2);
    case vkGetDeviceBufferMemoryRequirements:
      return erased(
          foretell_needs<vkGetDeviceBufferMemoryRequirements, VkDeviceBufferMemoryRequirements>);
    case vkGetDeviceImageMemoryRequirements:
      return erased(
          foretell_needs<vkGetDeviceImageMemoryRequirements, VkDeviceImageMemoryRequirements>);
    case vkGetDeviceImageSubresourceLayout: return erased(foretell_layout);
    case vkGetImageMemoryRequirements:
      return erased(get_needs<vkGetImageMemoryRequirements, VkImage>);
    case vkGetImageMemoryRequirements2: return erased(get_image_needs2);
    case vkGetImageSubresourceLayout: return erased(get_layout);
    case vkGetImageSubresourceLayout2: return erased(get_layout2);
    default: return nullptr;
  }
}

}  // namespace vkreel::test::disguise
