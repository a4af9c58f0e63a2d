// The disguised GPU's memory. All of it is the driver's one type. Where it is not coherent, the
// host sees a copy; and an optimal image lies at the far end of its inflated size, so overlaps do
// harm.
#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <map>
#include <memory>
#include <mutex>

#include "tests/layers/disguise/disguise.h"
#include "trace_format/api/texels.h"
#include "trace_format/support/range_set.h"

namespace vkreel::test::disguise {
namespace {

constexpr uint64_t kPage = 4096;

struct Allocation {
  uint32_t type;
  uint64_t size;
  std::byte* data = nullptr;  // What the device sees.
  std::unique_ptr<std::byte, decltype(&std::free)> cache{nullptr, std::free};
  bool is_mapped = false;
};

struct LinearImage {
  api::TexelRows rows;
  uint64_t pitch;
  VkDeviceMemory hidden = VK_NULL_HANDLE;
  std::byte* real = nullptr;
  uint64_t real_pitch = 0;
  std::vector<std::byte> last = {};  // The rows when the two were last alike.
};

struct Resource {
  bool is_optimal = false;
  std::optional<LinearImage> linear = {};
  VkDeviceMemory memory = VK_NULL_HANDLE;
  Range range = {};
};

struct MemoryState {
  std::recursive_mutex mutex;
  std::map<VkDeviceMemory, Allocation> allocations;
  std::map<uint64_t, Resource> resources;
};

MemoryState& memory_state() {
  static auto* const state = new MemoryState;
  return *state;
}

std::unique_lock<std::recursive_mutex> lock_memory() {
  return std::unique_lock(memory_state().mutex);
}

VkMemoryPropertyFlags flags_of(uint32_t type) {
  return look().name != nullptr ? look().types.at(type).propertyFlags : ~VkMemoryPropertyFlags{};
}

uint32_t types_with(VkMemoryPropertyFlags flags) {
  uint32_t types = 0;
  for (uint32_t type = 0; type < std::max<size_t>(look().types.size(), 1); ++type) {
    types |= (flags_of(type) & flags) == flags ? 1U << type : 0;
  }
  return types;
}

// Pages can belong to one userfaultfd only, so no one else's can watch these, as with a device's.
void make_untrackable(std::byte* data, uint64_t size) {
  static const int owner = [] {
    const auto descriptor =
        static_cast<int>(syscall(SYS_userfaultfd, O_CLOEXEC | UFFD_USER_MODE_ONLY));
    uffdio_api handshake{.api = UFFD_API};
    ioctl(descriptor, UFFDIO_API, &handshake);
    return descriptor;
  }();
  const uint64_t begin = round_up(reinterpret_cast<uintptr_t>(data), kPage);
  const uint64_t end = (reinterpret_cast<uintptr_t>(data) + size) / kPage * kPage;
  uffdio_register pages{{begin, end - begin}, UFFDIO_REGISTER_MODE_WP};
  if (end > begin) {
    ioctl(owner, UFFDIO_REGISTER, &pages);
  }
}

VkResult allocate(VkDevice device, const VkMemoryAllocateInfo* info,
                  const VkAllocationCallbacks* allocator, VkDeviceMemory* memory) {
  insist(info->memoryTypeIndex < std::max<size_t>(look().types.size(), 1),
         "the memory type exists");
  VkMemoryAllocateInfo real = *info;
  real.memoryTypeIndex = 0;
  const VkResult result = next<vkAllocateMemory>(device, &real, allocator, memory);
  if (result != VK_SUCCESS) {
    return result;
  }
  Allocation allocation{info->memoryTypeIndex, info->allocationSize};
  next<vkMapMemory>(device, *memory, 0U, VK_WHOLE_SIZE, 0U,
                    reinterpret_cast<void**>(&allocation.data));
  if ((flags_of(allocation.type) & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) == 0) {
    std::memset(allocation.data, 0xA5, allocation.size);
  }
  if ((types_with(VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) &
       ~types_with(VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)) >>
          allocation.type &
      1U) {
    allocation.cache.reset(
        static_cast<std::byte*>(std::aligned_alloc(kPage, round_up(allocation.size, kPage))));
    std::memcpy(allocation.cache.get(), allocation.data, allocation.size);
  }
  const auto lock = lock_memory();
  memory_state().allocations.insert_or_assign(*memory, std::move(allocation));
  return result;
}

void free_memory(VkDevice device, VkDeviceMemory memory, const VkAllocationCallbacks* allocator) {
  const auto lock = lock_memory();
  memory_state().allocations.erase(memory);
  for (auto& [handle, resource] : memory_state().resources) {
    resource.memory = resource.memory != memory ? resource.memory : VK_NULL_HANDLE;
  }
  next<vkFreeMemory>(device, memory, allocator);
}

VkResult map(VkDevice /*device*/, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize /*size*/,
             VkMemoryMapFlags /*flags*/, void** data) {
  const auto lock = lock_memory();
  Allocation& allocation = memory_state().allocations.at(memory);
  insist((flags_of(allocation.type) & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) != 0,
         "mapped memory is host-visible");
  insist(!std::exchange(allocation.is_mapped, true), "memory is mapped once at a time");
  std::byte* seen = allocation.cache ? allocation.cache.get() : allocation.data;
  make_untrackable(seen, allocation.size);
  *data = seen + offset;
  return VK_SUCCESS;
}

void unmap(VkDevice /*device*/, VkDeviceMemory memory) {
  const auto lock = lock_memory();
  memory_state().allocations.at(memory).is_mapped = false;
}

template <bool Flushes>
VkResult synchronise(VkDevice /*device*/, uint32_t count, const VkMappedMemoryRange* ranges) {
  const auto lock = lock_memory();
  for (const VkMappedMemoryRange& each : api::items(ranges, count)) {
    if (const Allocation& allocation = memory_state().allocations.at(each.memory);
        allocation.cache) {
      const Range range = Range{0, allocation.size}.part(each.offset, each.size);
      insist(allocation.is_mapped && range.begin % look().atom == 0 &&
                 (range.end % look().atom == 0 || range.end == allocation.size),
             "flushes and invalidations are of whole, mapped atoms");
      std::memcpy((Flushes ? allocation.data : allocation.cache.get()) + range.begin,
                  (Flushes ? allocation.cache.get() : allocation.data) + range.begin, range.size());
    }
  }
  return VK_SUCCESS;
}

VkResult get_host_pointer_types(VkDevice /*device*/, VkExternalMemoryHandleTypeFlagBits /*type*/,
                                const void* /*pointer*/,
                                VkMemoryHostPointerPropertiesEXT* properties) {
  properties->memoryTypeBits = types_with(VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
  return VK_SUCCESS;
}

void inflate_buffer(VkMemoryRequirements& needs) {
  needs.alignment = std::max(needs.alignment, look().buffer_alignment);
  needs.size = round_up(needs.size, needs.alignment);
  needs.memoryTypeBits =
      look().buffer_types &
      ~(variable("DISGUISE_INCOHERENT").empty() ? 0
                                                : types_with(VK_MEMORY_PROPERTY_HOST_COHERENT_BIT));
}

void inflate_image(const std::optional<LinearImage>& linear, VkMemoryRequirements& needs) {
  needs.alignment = std::max(needs.alignment, look().image_alignment);
  needs.size = round_up(linear ? look().first_row + linear->pitch * linear->rows.count
                               : needs.size + needs.size / 4 + 1,
                        needs.alignment);
  needs.memoryTypeBits = linear ? look().buffer_types : look().optimal_image_types;
}

std::optional<LinearImage> linear_of(const VkImageCreateInfo& info) {
  if (info.tiling != VK_IMAGE_TILING_LINEAR) {
    return std::nullopt;
  }
  insist(info.mipLevels == 1 && info.arrayLayers == 1 && info.extent.depth == 1,
         "linear images are flat");
  const api::TexelRows rows =
      api::rows_of({info.format, VK_IMAGE_ASPECT_COLOR_BIT, info.extent, 1, 0, 0});
  return LinearImage{rows, round_up(rows.bytes + 1, look().pitch_alignment)};
}

void get_buffer_needs(VkDevice device, VkBuffer buffer, VkMemoryRequirements* needs) {
  next<vkGetBufferMemoryRequirements>(device, buffer, needs);
  inflate_buffer(*needs);
}

void get_image_needs(VkDevice device, VkImage image, VkMemoryRequirements* needs) {
  next<vkGetImageMemoryRequirements>(device, image, needs);
  const auto lock = lock_memory();
  inflate_image(memory_state().resources[api::handle_value(image)].linear, *needs);
}

void get_buffer_needs2(VkDevice device, const VkBufferMemoryRequirementsInfo2* info,
                       VkMemoryRequirements2* needs) {
  next<vkGetBufferMemoryRequirements2>(device, info, needs);
  inflate_buffer(needs->memoryRequirements);
}

void get_image_needs2(VkDevice device, const VkImageMemoryRequirementsInfo2* info,
                      VkMemoryRequirements2* needs) {
  next<vkGetImageMemoryRequirements2>(device, info, needs);
  get_image_needs(device, info->image, &needs->memoryRequirements);
}

void foretell_buffer_needs(VkDevice device, const VkDeviceBufferMemoryRequirements* info,
                           VkMemoryRequirements2* needs) {
  next<vkGetDeviceBufferMemoryRequirements>(device, info, needs);
  inflate_buffer(needs->memoryRequirements);
}

void foretell_image_needs(VkDevice device, const VkDeviceImageMemoryRequirements* info,
                          VkMemoryRequirements2* needs) {
  next<vkGetDeviceImageMemoryRequirements>(device, info, needs);
  inflate_image(linear_of(*info->pCreateInfo), needs->memoryRequirements);
}

void get_layout(VkDevice device, VkImage image, const VkImageSubresource* which,
                VkSubresourceLayout* layout) {
  next<vkGetImageSubresourceLayout>(device, image, which, layout);
  const auto lock = lock_memory();
  if (const auto& linear = memory_state().resources[api::handle_value(image)].linear) {
    *layout = {look().first_row, linear->pitch * linear->rows.count, linear->pitch, 0, 0};
  }
}

VkResult create_image(VkDevice device, const VkImageCreateInfo* info,
                      const VkAllocationCallbacks* allocator, VkImage* image) {
  insist(look().has_24_bit_depth || info->format != VK_FORMAT_D24_UNORM_S8_UINT,
         "the format is supported");
  const VkResult result = next<vkCreateImage>(device, info, allocator, image);
  const auto lock = lock_memory();
  if (result == VK_SUCCESS) {
    memory_state().resources[api::handle_value(*image)] = {info->tiling != VK_IMAGE_TILING_LINEAR,
                                                           linear_of(*info)};
  }
  return result;
}

void destroy_image(VkDevice device, VkImage image, const VkAllocationCallbacks* allocator) {
  const auto lock = lock_memory();
  next<vkDestroyImage>(device, image, allocator);
  if (const auto gone = memory_state().resources.extract(api::handle_value(image));
      gone && gone.mapped().linear) {
    next<vkFreeMemory>(device, gone.mapped().linear->hidden, nullptr);
  }
}

void destroy_buffer(VkDevice device, VkBuffer buffer, const VkAllocationCallbacks* allocator) {
  const auto lock = lock_memory();
  memory_state().resources.erase(api::handle_value(buffer));
  next<vkDestroyBuffer>(device, buffer, allocator);
}

Resource& seat(uint64_t handle, VkDeviceMemory memory, uint64_t offset,
               const VkMemoryRequirements& needs) {
  const Allocation& allocation = memory_state().allocations.at(memory);
  insist(offset % needs.alignment == 0, "a resource is aligned");
  insist(offset + needs.size <= allocation.size, "a resource fits its memory");
  insist((needs.memoryTypeBits >> allocation.type & 1U) != 0,
         "a resource is in a type that suits it");
  Resource& resource = memory_state().resources[handle];
  resource.memory = memory;
  resource.range = {offset, offset + needs.size};
  const Range pages{offset - offset % look().granularity,
                    round_up(resource.range.end, look().granularity)};
  for (const auto& [other_handle, other] : memory_state().resources) {
    insist(other.memory != memory || other.is_optimal == resource.is_optimal ||
               pages.within(other.range).empty() || !resource.range.within(other.range).empty(),
           "optimal images share no page with buffers");
  }
  return resource;
}

VkResult bind_buffer(VkDevice device, VkBuffer buffer, VkDeviceMemory memory, VkDeviceSize offset) {
  const auto lock = lock_memory();
  VkMemoryRequirements needs{};
  get_buffer_needs(device, buffer, &needs);
  seat(api::handle_value(buffer), memory, offset, needs);
  return next<vkBindBufferMemory>(device, buffer, memory, offset);
}

VkResult bind_image(VkDevice device, VkImage image, VkDeviceMemory memory, VkDeviceSize offset) {
  const auto lock = lock_memory();
  VkMemoryRequirements real{};
  VkMemoryRequirements told{};
  next<vkGetImageMemoryRequirements>(device, image, &real);
  get_image_needs(device, image, &told);
  std::optional<LinearImage>& linear = seat(api::handle_value(image), memory, offset, told).linear;
  if (!linear) {
    return next<vkBindImageMemory>(
        device, image, memory, offset + (told.size - real.size) / real.alignment * real.alignment);
  }
  const VkMemoryAllocateInfo info{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, nullptr, real.size, 0};
  next<vkAllocateMemory>(device, &info, nullptr, &linear->hidden);
  next<vkMapMemory>(device, linear->hidden, 0U, VK_WHOLE_SIZE, 0U,
                    reinterpret_cast<void**>(&linear->real));
  std::memset(linear->real, 0, real.size);
  const VkImageSubresource colour{VK_IMAGE_ASPECT_COLOR_BIT, 0, 0};
  VkSubresourceLayout layout{};
  next<vkGetImageSubresourceLayout>(device, image, &colour, &layout);
  linear->real += layout.offset;
  linear->real_pitch = layout.rowPitch;
  linear->last.resize(linear->rows.bytes * linear->rows.count);
  return next<vkBindImageMemory>(device, image, linear->hidden, 0U);
}

VkResult bind_buffers(VkDevice device, uint32_t count, const VkBindBufferMemoryInfo* infos) {
  VkResult result = VK_SUCCESS;
  for (const auto& info : api::items(infos, count)) {
    result = std::min(result, bind_buffer(device, info.buffer, info.memory, info.memoryOffset));
  }
  return result;
}

VkResult bind_images(VkDevice device, uint32_t count, const VkBindImageMemoryInfo* infos) {
  VkResult result = VK_SUCCESS;
  for (const auto& info : api::items(infos, count)) {
    result = std::min(result, bind_image(device, info.image, info.memory, info.memoryOffset));
  }
  return result;
}

void copy_changed_rows(bool to_device) {
  const auto lock = lock_memory();
  for (auto& [handle, resource] : memory_state().resources) {
    if (!resource.linear || resource.memory == VK_NULL_HANDLE) {
      continue;
    }
    LinearImage& image = *resource.linear;
    for (uint64_t row = 0; row < image.rows.count; ++row) {
      std::byte* seen = memory_state().allocations.at(resource.memory).data + resource.range.begin +
                        look().first_row + row * image.pitch;
      std::byte* real = image.real + row * image.real_pitch;
      std::byte* last = &image.last[row * image.rows.bytes];
      if (std::memcmp(to_device ? seen : real, last, image.rows.bytes) != 0) {
        std::memcpy(last, to_device ? seen : real, image.rows.bytes);
        std::memcpy(to_device ? real : seen, last, image.rows.bytes);
      }
    }
  }
}

}  // namespace

void copy_rows_to_device() { copy_changed_rows(true); }
void copy_rows_to_host() { copy_changed_rows(false); }

PFN_vkVoidFunction memory_function(api::Command command) {
  switch (command) {
    case vkAllocateMemory: return erased(allocate);
    case vkBindBufferMemory: return erased(bind_buffer);
    case vkBindBufferMemory2: return erased(bind_buffers);
    case vkBindImageMemory: return erased(bind_image);
    case vkBindImageMemory2: return erased(bind_images);
    case vkCreateImage: return erased(create_image);
    case vkDestroyBuffer: return erased(destroy_buffer);
    case vkDestroyImage: return erased(destroy_image);
    case vkFlushMappedMemoryRanges: return erased(synchronise<true>);
    case vkFreeMemory: return erased(free_memory);
    case vkGetBufferMemoryRequirements: return erased(get_buffer_needs);
    case vkGetBufferMemoryRequirements2: return erased(get_buffer_needs2);
    case vkGetDeviceBufferMemoryRequirements: return erased(foretell_buffer_needs);
    case vkGetDeviceImageMemoryRequirements: return erased(foretell_image_needs);
    case vkGetImageMemoryRequirements: return erased(get_image_needs);
    case vkGetImageMemoryRequirements2: return erased(get_image_needs2);
    case vkGetImageSubresourceLayout: return erased(get_layout);
    case vkGetMemoryHostPointerPropertiesEXT: return erased(get_host_pointer_types);
    case vkInvalidateMappedMemoryRanges: return erased(synchronise<false>);
    case vkMapMemory: return erased(map);
    case vkUnmapMemory: return erased(unmap);
    default: return nullptr;
  }
}

}  // namespace vkreel::test::disguise
