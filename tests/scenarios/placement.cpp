// Programs that lay out memory by one GPU's memory requirements. Each reads its results back
// through a mapping, so a replay's device results show whether it preserved the layout's meaning.
#include <algorithm>
#include <bit>
#include <numeric>

#include "tests/scenarios/scenario.h"

using sample::check;
using sample::kMappable;
using scenario::needs_of;
using scenario::require;
using scenario::verify;

namespace {

constexpr VkExtent3D kOddSize{13, 7, 1};
constexpr uint32_t kOddTexels = kOddSize.width * kOddSize.height;
constexpr VkBufferImageCopy kOddRegion{.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                       .imageExtent = kOddSize};

// One allocation, of the last suitable memory type, and the resources that are bound to it.
struct Block {
  Block(const sample::Gpu& owner, uint32_t type_bits, VkMemoryPropertyFlags flags) : gpu(owner) {
    memory = gpu.allocate({kSize, 1, std::bit_floor(type_bits & gpu.memory_types(flags))}, flags);
    if ((flags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) != 0) {
      check(vkMapMemory(gpu.device, memory, 0, kSize, 0, reinterpret_cast<void**>(&bytes)),
            "vkMapMemory");
    }
  }
  ~Block() {
    clear();
    vkFreeMemory(gpu.device, memory, nullptr);
  }

  void clear() {
    for (VkBuffer each : std::exchange(buffers, {})) {
      vkDestroyBuffer(gpu.device, each, nullptr);
    }
    for (VkImage each : std::exchange(images, {})) {
      vkDestroyImage(gpu.device, each, nullptr);
    }
  }

  // These bind at the first aligned offset from `offset` on, and move `end` past the resource.
  VkBuffer buffer(VkDeviceSize offset, VkDeviceSize size) {
    buffers.push_back(scenario::create_unbound_buffer(gpu, size, scenario::kEveryUsage));
    const VkMemoryRequirements needs = needs_of(gpu, buffers.back());
    check(vkBindBufferMemory(gpu.device, buffers.back(), memory, place(offset, needs)),
          "vkBindBufferMemory");
    return buffers.back();
  }
  VkImage image(VkDeviceSize offset, VkImageTiling tiling, VkImageCreateFlags flags = 0) {
    images.push_back(create_odd_image(gpu, tiling, flags));
    const VkMemoryRequirements needs = needs_of(gpu, images.back());
    check(vkBindImageMemory(gpu.device, images.back(), memory, place(offset, needs)),
          "vkBindImageMemory");
    return images.back();
  }
  VkDeviceSize place(VkDeviceSize offset, const VkMemoryRequirements& needs) {
    begin = scenario::round_up(offset, needs.alignment);
    end = begin + needs.size;
    sample::require_support(end <= kSize, "resources that are small enough for the block");
    return begin;
  }
  uint32_t* numbers(VkDeviceSize offset) const {
    return reinterpret_cast<uint32_t*>(bytes + offset);
  }

  static VkImage create_odd_image(const sample::Gpu& gpu, VkImageTiling tiling,
                                  VkImageCreateFlags flags) {
    VkImageCreateInfo info = scenario::plain_image(
        VK_FORMAT_R8G8B8A8_UNORM, VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT,
        {kOddSize.width, kOddSize.height});
    info.flags = flags;
    info.tiling = tiling;
    if (tiling == VK_IMAGE_TILING_OPTIMAL) {
      return scenario::make(gpu, vkCreateImage, info);  // Every driver supports this image.
    }
    info.initialLayout = VK_IMAGE_LAYOUT_PREINITIALIZED;
    return scenario::create_image(gpu, info);
  }

  static constexpr VkDeviceSize kSize = 1 << 20;
  const sample::Gpu& gpu;
  VkDeviceMemory memory = VK_NULL_HANDLE;
  std::byte* bytes = nullptr;
  VkDeviceSize begin = 0;
  VkDeviceSize end = 0;
  std::vector<VkBuffer> buffers;
  std::vector<VkImage> images;
};

uint32_t buffer_types(const sample::Gpu& gpu) {
  VkBuffer buffer = scenario::create_unbound_buffer(gpu, 4, scenario::kEveryUsage);
  const uint32_t types = needs_of(gpu, buffer).memoryTypeBits;
  vkDestroyBuffer(gpu.device, buffer, nullptr);
  return types;
}

uint32_t image_types(const sample::Gpu& gpu, VkImageTiling tiling = VK_IMAGE_TILING_OPTIMAL,
                     VkImageCreateFlags flags = 0) {
  VkImage image = Block::create_odd_image(gpu, tiling, flags);
  const uint32_t types = needs_of(gpu, image).memoryTypeBits;
  vkDestroyImage(gpu.device, image, nullptr);
  return types;
}

void make_general(VkCommandBuffer commands, VkImage image,
                  VkImageLayout from = VK_IMAGE_LAYOUT_UNDEFINED) {
  sample::transition(commands, image, VK_IMAGE_LAYOUT_GENERAL, from);
}

}  // namespace

// Buffers and images as close together as this GPU allows. Any two that overlapped would show.
SCENARIO(packs_tightly) {
  const sample::Gpu gpu;
  Block host(gpu, buffer_types(gpu), kMappable);
  const bool can_mix = (buffer_types(gpu) & image_types(gpu)) != 0;
  Block device(gpu, image_types(gpu) & (can_mix ? buffer_types(gpu) : UINT32_MAX), 0);
  const VkDeviceSize page = scenario::limits_of(gpu).bufferImageGranularity;
  constexpr VkDeviceSize kOddBytes = kOddTexels * sizeof(uint32_t);
  constexpr uint32_t kChains = 4;

  std::array<VkBuffer, kChains> sources{}, staged{}, targets{};
  std::array<VkImage, kChains> images{};
  std::array<VkDeviceSize, kChains> results{};
  for (uint32_t i = 0; i < kChains; ++i) {
    sources[i] = host.buffer(host.end, kOddBytes);
    std::iota(host.numbers(host.begin), host.numbers(host.begin) + kOddTexels, 1000 * i);
    targets[i] = host.buffer(host.end, kOddBytes);
    results[i] = host.begin;
    images[i] = device.image(i % 2 == 0 ? scenario::round_up(device.end, page) : device.end,
                             VK_IMAGE_TILING_OPTIMAL);
    staged[i] = can_mix && i % 2 == 1
                    ? device.buffer(scenario::round_up(device.end, page), kOddBytes)
                    : host.buffer(host.end, kOddBytes);
  }
  scenario::run(gpu, [&](VkCommandBuffer commands) {
    for (uint32_t i = 0; i < kChains; ++i) {
      make_general(commands, images[i]);
      vkCmdCopyBufferToImage(commands, sources[i], images[i], VK_IMAGE_LAYOUT_GENERAL, 1,
                             &kOddRegion);
    }
    scenario::barrier(commands);
    for (uint32_t i = 0; i < kChains; ++i) {
      vkCmdCopyImageToBuffer(commands, images[i], VK_IMAGE_LAYOUT_GENERAL, staged[i], 1,
                             &kOddRegion);
    }
    for (uint32_t i = 0; i < kChains; ++i) {
      scenario::copy(commands, staged[i], targets[i], {0, 0, kOddBytes});
    }
  });
  for (uint32_t i = 0; i < kChains; ++i) {
    verify(host.numbers(results[i])[kOddTexels - 1] == 1000 * i + kOddTexels - 1,
           "each chain's own numbers");
  }
}

// Buffers come and go at shifting offsets, and rely on the bytes that they find there.
SCENARIO(inherits_bytes) {
  const sample::Gpu gpu;
  Block host(gpu, buffer_types(gpu), kMappable);
  const sample::Buffer result = gpu.create_buffer(64, scenario::kEveryUsage);
  std::iota(host.numbers(0), host.numbers(Block::kSize), 0);
  VkDeviceSize offset = 0;
  for (uint32_t round = 0; round < 5; ++round) {
    VkBuffer buffer = host.buffer(offset + round, 16384);
    offset = host.begin;
    const uint32_t found = host.numbers(offset)[2];
    scenario::run(gpu, [&](VkCommandBuffer commands) {
      scenario::copy(commands, buffer, result.handle, {0, 0, 64});
      scenario::barrier(commands);
      vkCmdFillBuffer(commands, buffer, 16, 8192, 70 + round);
    });
    verify(result.as<uint32_t>()[2] == found, "the bytes that were there");
    host.clear();
  }
  gpu.destroy(result);
}

// Mappable memory starts out as zeros under the layer, so this write leaves no record.
SCENARIO(uploads_zeros) {
  const sample::Gpu gpu;
  const sample::Buffer zeros = gpu.create_buffer(64, scenario::kEveryUsage);
  const sample::Buffer result = gpu.create_buffer(64, scenario::kEveryUsage);
  std::ranges::fill(zeros.bytes, std::byte{});
  scenario::run(gpu, [&](VkCommandBuffer commands) {
    scenario::copy(commands, zeros.handle, result.handle, {0, 0, 64});
  });
  gpu.destroy(result);
  gpu.destroy(zeros);
}

// One small buffer and one small image at a time, all the way round their blocks.
// The argument is "all", or the most rounds.
SCENARIO(goes_round_a_ring, .examples = {{"1000"}}) {
  const uint64_t rounds =
      arguments[0] == std::string_view("all") ? UINT64_MAX : std::stoull(arguments[0]);
  const sample::Gpu gpu;
  Block host(gpu, buffer_types(gpu), kMappable);
  Block device(gpu, image_types(gpu), 0);
  const sample::Buffer result =
      gpu.create_buffer(kOddTexels * sizeof(uint32_t), scenario::kEveryUsage);
  for (uint32_t round = 0; round < rounds && host.end < Block::kSize - 65536; ++round) {
    VkBuffer source = host.buffer(host.end, round % 1000 == 999 ? result.bytes.size() : 16);
    VkImage image =
        device.image(device.end < Block::kSize - 131072 ? device.end : 0, VK_IMAGE_TILING_OPTIMAL);
    if (round % 1000 == 999) {
      std::iota(host.numbers(host.begin), host.numbers(host.begin) + kOddTexels, round);
      scenario::run(gpu, [&](VkCommandBuffer commands) {
        make_general(commands, image);
        vkCmdCopyBufferToImage(commands, source, image, VK_IMAGE_LAYOUT_GENERAL, 1, &kOddRegion);
        scenario::barrier(commands);
        vkCmdCopyImageToBuffer(commands, image, VK_IMAGE_LAYOUT_GENERAL, result.handle, 1,
                               &kOddRegion);
      });
    }
    host.clear();
    device.clear();
  }
  gpu.destroy(result);
}

// A buffer spans the block. With the argument "through", it is also used where the image lies.
SCENARIO(spans_a_linear_image, .examples = {{}, {"through"}}) {
  const sample::Gpu gpu;
  Block host(gpu, buffer_types(gpu) & image_types(gpu, VK_IMAGE_TILING_LINEAR), kMappable);
  VkBuffer whole = host.buffer(0, Block::kSize);
  VkImage image = host.image(Block::kSize / 2, VK_IMAGE_TILING_LINEAR);
  const VkImageSubresource colour{VK_IMAGE_ASPECT_COLOR_BIT, 0, 0};
  VkSubresourceLayout layout{};
  vkGetImageSubresourceLayout(gpu.device, image, &colour, &layout);
  std::iota(host.numbers(0), host.numbers(0) + kOddTexels, 1);
  scenario::run(gpu, [&](VkCommandBuffer commands) {
    make_general(commands, image);
    vkCmdCopyBufferToImage(commands, whole, image, VK_IMAGE_LAYOUT_GENERAL, 1, &kOddRegion);
    scenario::copy(commands, whole, whole,
                   {arguments.empty() ? 0 : host.begin + layout.offset, 4096, 16});
  });
}

SCENARIO(aliases) {
  const sample::Gpu gpu;
  const sample::Kernel kernel = scenario::create_tripler(gpu);
  const sample::Buffer result = gpu.create_buffer(1024, scenario::kEveryUsage);
  Block buffers(gpu, buffer_types(gpu), 0);
  Block images(gpu, image_types(gpu, VK_IMAGE_TILING_OPTIMAL, VK_IMAGE_CREATE_ALIAS_BIT), 0);
  // Bind the small buffer first, while the resource that it aliases is not yet known.
  VkBuffer inner = buffers.buffer(256, 512);
  const VkDeviceSize inset = buffers.begin;
  VkBuffer whole = buffers.buffer(0, inset + 512);
  VkBuffer twin = buffers.buffer(0, 64);
  VkImage written = images.image(0, VK_IMAGE_TILING_OPTIMAL, VK_IMAGE_CREATE_ALIAS_BIT);
  VkImage read = images.image(0, VK_IMAGE_TILING_OPTIMAL, VK_IMAGE_CREATE_ALIAS_BIT);
  gpu.bind_storage(kernel, 0, {twin, 0, VK_WHOLE_SIZE});
  gpu.bind_storage(kernel, 1, {inner, 0, VK_WHOLE_SIZE});

  scenario::run(gpu, [&](VkCommandBuffer commands) {
    vkCmdFillBuffer(commands, whole, 0, VK_WHOLE_SIZE, 5);
    scenario::barrier(commands);
    sample::dispatch(commands, kernel, 1);
    scenario::barrier(commands);
    vkCmdFillBuffer(commands, inner, 64, 4, 99);
    scenario::copy(commands, whole, result.handle, {inset, 0, 128});
    scenario::copy(commands, inner, result.handle, {60, 128, 12});
    make_general(commands, read);
    make_general(commands, written);
    vkCmdCopyBufferToImage(commands, inner, written, VK_IMAGE_LAYOUT_GENERAL, 1, &kOddRegion);
    scenario::barrier(commands);
    VkBufferImageCopy region = kOddRegion;
    region.bufferOffset = 512;
    vkCmdCopyImageToBuffer(commands, read, VK_IMAGE_LAYOUT_GENERAL, result.handle, 1, &region);
  });
  const auto numbers = result.as<uint32_t>();
  verify(numbers[0] == 15 && numbers[16] == 99 && numbers[17] == 5 && numbers[128 + 16] == 99,
         "each write, through its alias");
  gpu.destroy(result);
  gpu.destroy(kernel);
}

// The host writes one linear image and reads another.
SCENARIO(linear_rows) {
  const sample::Gpu gpu;
  const sample::Buffer tight =
      gpu.create_buffer(kOddTexels * sizeof(uint32_t), scenario::kEveryUsage);
  Block host(gpu, image_types(gpu, VK_IMAGE_TILING_LINEAR), kMappable);
  std::array<VkImage, 2> images{};
  std::array<VkSubresourceLayout, 2> layouts{};
  for (size_t i = 0; i < images.size(); ++i) {
    images[i] = host.image(host.end, VK_IMAGE_TILING_LINEAR);
    const VkImageSubresource colour{VK_IMAGE_ASPECT_COLOR_BIT, 0, 0};
    vkGetImageSubresourceLayout(gpu.device, images[i], &colour, &layouts[i]);
    layouts[i].offset += host.begin;
  }
  const auto row = [&](size_t image, uint32_t y) {
    return host.numbers(layouts[image].offset + y * layouts[image].rowPitch);
  };
  for (uint32_t round = 0; round < 3; ++round) {
    for (uint32_t y = 2 * round; y < kOddSize.height; ++y) {
      std::iota(row(0, y), row(0, y) + kOddSize.width, 10000 * round + 100 * y);
    }
    scenario::run(gpu, [&](VkCommandBuffer commands) {
      for (VkImage image : std::span(images).first(round == 0 ? 2 : 0)) {
        make_general(commands, image, VK_IMAGE_LAYOUT_PREINITIALIZED);
      }
      vkCmdCopyImageToBuffer(commands, images[0], VK_IMAGE_LAYOUT_GENERAL, tight.handle, 1,
                             &kOddRegion);
      scenario::barrier(commands);
      vkCmdCopyBufferToImage(commands, tight.handle, images[1], VK_IMAGE_LAYOUT_GENERAL, 1,
                             &kOddRegion);
    });
    verify(tight.as<uint32_t>().back() == 10000 * round + 612 && row(1, 1)[3] == 103,
           "the rows as they were written");
  }
  gpu.destroy(tight);
}

// A counter that the host sets back to zero without ever seeing it, and a result that it reads.
SCENARIO(flushes_and_invalidates) {
  const sample::Gpu gpu;
  Block host(gpu, buffer_types(gpu) & scenario::least_coherent_types(gpu),
             VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT);
  VkBuffer counter = host.buffer(0, 256);
  VkBuffer result = host.buffer(host.end, 256);
  const VkMappedMemoryRange first{VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, nullptr, host.memory, 0,
                                  256};
  const VkMappedMemoryRange second{VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, nullptr, host.memory,
                                   host.begin, 256};
  for (uint32_t round = 1; round <= 4; ++round) {
    std::fill_n(host.numbers(0), 64, 0);
    host.numbers(0)[63] = round;
    check(vkFlushMappedMemoryRanges(gpu.device, 1, &first), "vkFlushMappedMemoryRanges");
    scenario::run(gpu, [&](VkCommandBuffer commands) {
      scenario::copy(commands, counter, result, {0, 0, 256});
      scenario::barrier(commands);
      vkCmdFillBuffer(commands, counter, 0, 4, 77);
    });
    check(vkInvalidateMappedMemoryRanges(gpu.device, 1, &second), "vkInvalidateMappedMemoryRanges");
    verify(host.numbers(host.begin)[0] == 0 && host.numbers(host.begin)[63] == round,
           "what was flushed");
  }
}
