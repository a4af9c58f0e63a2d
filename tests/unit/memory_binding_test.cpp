// Memory binds and tilings, and the choice and division of memory for the replay's own objects.
#include "vk_common/memory_binding.h"

#include <gmock/gmock.h>

#include "gpu_support/device_memory.h"
#include "gpu_support/suballocator.h"
#include "vk_common/tiling.h"
#include "vk_common/usage.h"

namespace vkreel::common {
namespace {

std::vector<MemoryBind> memory_binds_of(api::Command command, const void* arguments) {
  std::vector<MemoryBind> binds;
  for_each_memory_bind(command, arguments, [&](const MemoryBind& bind) { binds.push_back(bind); });
  return binds;
}

TEST(MemoryBinding, CoversEveryCommandThatBindsMemory) {
  // Zeroed infos, behind arguments in which every word is a count of 1 or a pointer to them.
  const std::array<uint64_t, 16> info{};
  for (size_t i = 0; i < api::kCommandCount; ++i) {
    const auto command = static_cast<api::Command>(i);
    const std::string_view name = api::describe(command).name;
    std::array<uint64_t, 32> arguments{};
    const bool binds = name.starts_with("vkBind") && name.find("Memory") != std::string_view::npos;
    for (const api::Field& field : api::arguments_of(command).fields) {
      const bool is_pointer = field.shape == api::Shape::Pointer;
      if (binds) {
        api::store_unsigned(api::address_of(field, static_cast<void*>(&arguments)),
                            is_pointer ? sizeof(void*) : field.element_size,
                            is_pointer ? reinterpret_cast<uintptr_t>(&info) : 1);
      }
    }
    EXPECT_EQ(memory_binds_of(command, &arguments).size(), binds ? 1U : 0U) << name;
  }
}

TEST(MemoryBinding, GivesThePlaneAndWhereTheHandlesLie) {
  auto plane = api::make<VkBindImagePlaneMemoryInfo>();
  plane.planeAspect = VK_IMAGE_ASPECT_PLANE_1_BIT;
  auto info = api::make<VkBindImageMemoryInfo>(&plane);
  info.image = api::make_handle<VkImage>(7);
  info.memory = api::make_handle<VkDeviceMemory>(8);
  info.memoryOffset = 256;
  api::args::vkBindImageMemory2 call{};
  call.bindInfoCount = 1;
  EXPECT_TRUE(memory_binds_of(api::Command::vkBindImageMemory2KHR, &call).empty());
  call.pBindInfos = &info;
  const MemoryBind bind = memory_binds_of(api::Command::vkBindImageMemory2KHR, &call).at(0);
  EXPECT_EQ(bind.type, api::HandleType::VkImage);
  EXPECT_EQ(bind.object, 7U);
  EXPECT_EQ(bind.slot.plane, VK_IMAGE_ASPECT_PLANE_1_BIT);
  EXPECT_EQ(bind.memory, info.memory);
  EXPECT_EQ(bind.offset, 256U);
  EXPECT_EQ(bind.object_location, static_cast<const void*>(&info.image));
  EXPECT_EQ(bind.memory_location, static_cast<const void*>(&info.memory));
}

TEST(MemoryBinding, EditsAndRemovesBinds) {
  std::array<VkBindVideoSessionMemoryInfoKHR, 3> infos{};
  for (uint32_t i = 0; i < infos.size(); ++i) {
    infos[i].memoryBindIndex = i;
  }
  api::args::vkBindVideoSessionMemoryKHR call{};
  call.bindSessionMemoryInfoCount = infos.size();
  call.pBindSessionMemoryInfos = infos.data();
  EXPECT_EQ(edit_memory_binds(api::Command::vkBindVideoSessionMemoryKHR, &call,
                              [](MemoryBind& bind) {
                                bind.offset = 64;
                                bind.size = 32;
                                return bind.slot.index != 1;
                              }),
            2U);
  EXPECT_EQ(call.bindSessionMemoryInfoCount, 2U);
  EXPECT_EQ(infos[1].memoryBindIndex, 2U);
  EXPECT_EQ(infos[1].memoryOffset, 64U);
  EXPECT_EQ(infos[1].memorySize, 32U);
}

TEST(Tiling, OfAnImageIsLinearOnlyIfEveryModifierIs) {
  const std::array<uint64_t, 2> modifiers{kDrmFormatModLinear, 5};
  auto list = api::make<VkImageDrmFormatModifierListCreateInfoEXT>();
  list.pDrmFormatModifiers = modifiers.data();
  auto info = api::make<VkImageCreateInfo>(&list);
  EXPECT_EQ(tiling_of(info), Tiling::Opaque);
  info.tiling = VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT;
  for (const uint32_t count : {0, 1, 2}) {
    list.drmFormatModifierCount = count;
    EXPECT_EQ(tiling_of(info), count == 1 ? Tiling::Linear : Tiling::Swizzled);
  }
  auto one = api::make<VkImageDrmFormatModifierExplicitCreateInfoEXT>();
  info.pNext = &one;
  EXPECT_EQ(tiling_of(info), Tiling::Linear);
  one.drmFormatModifier = 5;
  EXPECT_EQ(tiling_of(info), Tiling::Swizzled);
}

TEST(Usage, AChainedStructReplacesTheInfosOwn) {
  VkBufferCreateInfo buffer{.usage = 1};
  VkImageCreateInfo image{.flags = 2, .usage = 4};
  const auto all = [&] { return std::array{usage_of(buffer), flags_of(image), usage_of(image)}; };
  EXPECT_THAT(all(), testing::ElementsAre(1, 2, 4));

  auto buffer_usage = api::make<VkBufferUsageFlags2CreateInfo>();
  auto image_flags = api::make<VkImageCreateFlags2CreateInfoKHR>();
  auto image_usage = api::make<VkImageUsageFlags2CreateInfoKHR>(&image_flags);
  buffer_usage.usage = 8;
  image_flags.flags = 16;
  image_usage.usage = 32;
  buffer.pNext = &buffer_usage;
  image.pNext = &image_usage;
  EXPECT_THAT(all(), testing::ElementsAre(8, 16, 32));
  EXPECT_EQ(usage_of(VkSwapchainCreateInfoKHR{.imageUsage = 1}), 1U);
  EXPECT_EQ(usage_of(VkSwapchainCreateInfoKHR{.pNext = &image_usage, .imageUsage = 1}), 32U);
}

TEST(MemoryTypes, AreRankedByUsage) {
  constexpr VkMemoryPropertyFlags kVisible = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT;
  constexpr VkMemoryPropertyFlags kLocal = VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;
  VkPhysicalDeviceMemoryProperties memory{};
  for (const VkMemoryPropertyFlags flags : std::initializer_list<VkMemoryPropertyFlags>{
           kLocal | VK_MEMORY_PROPERTY_PROTECTED_BIT, kVisible | VK_MEMORY_PROPERTY_HOST_CACHED_BIT,
           kVisible | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT, kLocal}) {
    memory.memoryTypes[memory.memoryTypeCount++].propertyFlags = flags;
  }
  const auto rank = [&](gpu::MemoryUsage usage, VkMemoryPropertyFlags resembles = 0) {
    return gpu::rank_memory_types(memory, {1, UINT32_MAX, usage, resembles});
  };
  EXPECT_THAT(rank(gpu::MemoryUsage::DeviceOnly), testing::ElementsAre(3, 2, 1));
  EXPECT_THAT(rank(gpu::MemoryUsage::Mapped), testing::ElementsAre(2, 1));
  EXPECT_THAT(rank(gpu::MemoryUsage::Staging), testing::ElementsAre(1, 2));
  EXPECT_EQ(rank(gpu::MemoryUsage::DeviceOnly, VK_MEMORY_PROPERTY_PROTECTED_BIT).at(0), 0U);
}

TEST(Suballocator, AlignsAndReusesRangesAndFreesALargeBlockWithItsLease) {
  using Block = std::shared_ptr<uint64_t>;
  gpu::Suballocator<Block> pool;
  std::vector<std::weak_ptr<uint64_t>> made;
  const auto take = [&](uint64_t size) {
    return pool.take(
        size, 256,
        [&](uint64_t block_size) {
          Block block = std::make_shared<uint64_t>(block_size);
          made.push_back(block);
          return block;
        },
        [](const Block&) { return uint64_t{16}; });
  };
  const auto first = take(1);
  EXPECT_EQ(first.offset(), 240U);
  EXPECT_EQ(take(300).offset(), 496U);
  EXPECT_EQ(take(300).offset(), 496U);
  EXPECT_GE(*take(gpu::kPoolBlockSize).block(), gpu::kPoolBlockSize + 240);
  ASSERT_EQ(made.size(), 2U);
  EXPECT_FALSE(made[0].expired());
  EXPECT_TRUE(made[1].expired());
}

}  // namespace
}  // namespace vkreel::common
