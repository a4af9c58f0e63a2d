// What the host sees of mapped memory.
#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <numeric>

#include "tests/layers/probe/probe.h"

namespace probe {
namespace {

constexpr size_t kMappedBytes = 1 << 20;

std::span<uint32_t> map_words(const Gpu& gpu, const sample::Buffer& buffer) {
  void* data = nullptr;
  check(vkMapMemory(gpu.device, buffer.memory, 0, VK_WHOLE_SIZE, 0, &data), "vkMapMemory");
  return {static_cast<uint32_t*>(data), kMappedBytes / sizeof(uint32_t)};
}

bool kernel_would_watch(std::span<uint32_t> words) {
  const auto faults = static_cast<int>(syscall(SYS_userfaultfd, O_CLOEXEC | UFFD_USER_MODE_ONLY));
  uffdio_api handshake{.api = UFFD_API};
  uffdio_register pages{{reinterpret_cast<uintptr_t>(words.data()), words.size_bytes()},
                        UFFDIO_REGISTER_MODE_WP};
  const bool would =
      ioctl(faults, UFFDIO_API, &handshake) == 0 && ioctl(faults, UFFDIO_REGISTER, &pages) == 0;
  close(faults);
  return would;
}

const char* state_of(void* page) {
  int ends[2];
  if (msync(page, 1, MS_ASYNC) != 0 || pipe(ends) != 0) {
    return "free";
  }
  const bool is_readable = write(ends[1], page, 1) == 1;
  std::ranges::for_each(ends, close);
  return is_readable ? "readable" : "reserved";
}

}  // namespace

void watch_mappings(std::string_view /*unused*/) {
  const Gpu gpu = open_gpu();
  const VkPhysicalDeviceMemoryProperties memory = memory_of(gpu);
  for (uint32_t type = 0; type < memory.memoryTypeCount; ++type) {
    if ((memory.memoryTypes[type].propertyFlags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) != 0) {
      const sample::Buffer buffer = create_buffer_in(gpu, type, kMappedBytes);
      std::puts(kernel_would_watch(map_words(gpu, buffer)) ? "watched" : "refused");
      gpu.destroy(buffer);
    }
  }
}

// The host writes 1 MiB, the device copies one half over the other, and the host reads all of it
// three times.
void touch_memory(std::string_view type) {
  const Gpu gpu = open_gpu();
  const sample::Buffer buffer = create_buffer_in(gpu, std::stoi(std::string(type)), kMappedBytes);
  const std::span<uint32_t> words = map_words(gpu, buffer);
  std::ranges::fill(words.first(words.size() / 2), 1);
  std::ranges::fill(words.last(words.size() / 2), 2);
  const auto print_sum = [&] { std::printf("%u\n", std::reduce(words.begin(), words.end())); };
  print_sum();
  run(gpu, [&](VkCommandBuffer commands) {
    const VkBufferCopy half{0, kMappedBytes / 2, kMappedBytes / 2};
    vkCmdCopyBuffer(commands, buffer.handle, buffer.handle, 1, &half);
  });
  print_sum();
  print_sum();
  gpu.destroy(buffer);
}

void placed_mapping(std::string_view /*unused*/) {
  VkPhysicalDeviceMapMemoryPlacedFeaturesEXT features{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAP_MEMORY_PLACED_FEATURES_EXT, nullptr, VK_TRUE, VK_TRUE,
      VK_TRUE};
  const Gpu gpu = open_gpu(
      {{VK_KHR_MAP_MEMORY_2_EXTENSION_NAME, VK_EXT_MAP_MEMORY_PLACED_EXTENSION_NAME}, &features});
  const sample::Buffer buffer = gpu.create_buffer(kMappedBytes, kCopied);
  vkUnmapMemory(gpu.device, buffer.memory);

  // As Wine does for a 32-bit program, but for one part of the memory at a time.
  constexpr size_t kPart = 65536;
  void* address = mmap(nullptr, kPart, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_32BIT, -1, 0);
  const auto map_part = [&](VkDeviceSize offset) {
    const VkMemoryMapPlacedInfoEXT place{VK_STRUCTURE_TYPE_MEMORY_MAP_PLACED_INFO_EXT, nullptr,
                                         address};
    const VkMemoryMapInfo info{VK_STRUCTURE_TYPE_MEMORY_MAP_INFO,
                               &place,
                               VK_MEMORY_MAP_PLACED_BIT_EXT,
                               buffer.memory,
                               offset,
                               kPart};
    void* data = nullptr;
    check(DEVICE_FUNCTION(gpu, vkMapMemory2KHR)(gpu.device, &info, &data), "vkMapMemory2KHR");
    std::puts(data == address ? "placed" : "elsewhere");
    return static_cast<uint32_t*>(data);
  };
  const auto unmap = [&](VkMemoryUnmapFlags flags) {
    const VkMemoryUnmapInfo info{VK_STRUCTURE_TYPE_MEMORY_UNMAP_INFO, nullptr, flags,
                                 buffer.memory};
    check(DEVICE_FUNCTION(gpu, vkUnmapMemory2KHR)(gpu.device, &info), "vkUnmapMemory2KHR");
    std::puts(state_of(address));
  };

  *map_part(kPart) = 42;
  unmap(VK_MEMORY_UNMAP_RESERVE_BIT_EXT);
  const uint32_t* copy = map_part(3 * kPart);
  run(gpu, [&](VkCommandBuffer commands) {
    const VkBufferCopy word{kPart, 3 * kPart, sizeof *copy};
    vkCmdCopyBuffer(commands, buffer.handle, buffer.handle, 1, &word);
  });
  std::printf("%u\n", *copy);
  unmap(0);
  gpu.destroy(buffer);
}

}  // namespace probe
