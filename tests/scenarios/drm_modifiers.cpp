#include <numeric>
#include <string_view>

#include "tests/scenarios/scenario.h"

// An image in mapped memory, with a list of one DRM format modifier: "linear", or the first other
// one that the driver offers. The "host" or the "device" fills it, and the device copies it out.
SCENARIO(lists_a_drm_modifier, .examples = {{"linear", "host"}}) {
  constexpr VkFormat kFormat = VK_FORMAT_R8G8B8A8_UNORM;
  constexpr VkExtent2D kSize{13, 7};
  const bool is_linear = arguments[0] == std::string_view("linear");
  const bool host_fills = arguments[1] == std::string_view("host");
  const sample::Gpu gpu(scenario::modern({VK_EXT_IMAGE_DRM_FORMAT_MODIFIER_EXTENSION_NAME}));

  std::vector<VkDrmFormatModifierPropertiesEXT> offered(64);
  VkDrmFormatModifierPropertiesListEXT offer{
      VK_STRUCTURE_TYPE_DRM_FORMAT_MODIFIER_PROPERTIES_LIST_EXT, nullptr,
      static_cast<uint32_t>(offered.size()), offered.data()};
  VkFormatProperties2 format{VK_STRUCTURE_TYPE_FORMAT_PROPERTIES_2, &offer, {}};
  vkGetPhysicalDeviceFormatProperties2(gpu.physical_device, kFormat, &format);
  offered.resize(offer.drmFormatModifierCount);
  std::erase_if(offered,
                [&](const auto& each) { return (each.drmFormatModifier == 0) != is_linear; });
  sample::require_support(!offered.empty(), "such a modifier");

  const VkImageDrmFormatModifierListCreateInfoEXT list{
      VK_STRUCTURE_TYPE_IMAGE_DRM_FORMAT_MODIFIER_LIST_CREATE_INFO_EXT, nullptr, 1,
      &offered[0].drmFormatModifier};
  VkImageCreateInfo info = scenario::plain_image(
      kFormat, VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT, kSize);
  info.pNext = &list;
  info.tiling = VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT;
  VkImage image = scenario::make(gpu, vkCreateImage, info);
  const VkMemoryDedicatedAllocateInfo dedicated{VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO,
                                                nullptr, image, VK_NULL_HANDLE};
  VkDeviceMemory memory =
      gpu.allocate(scenario::needs_of(gpu, image), sample::kMappable, &dedicated);
  sample::check(vkBindImageMemory(gpu.device, image, memory, 0), "vkBindImageMemory");

  scenario::run(gpu, [&](VkCommandBuffer commands) {
    sample::transition(commands, image, VK_IMAGE_LAYOUT_GENERAL);
  });
  if (host_fills) {
    const VkImageSubresource plane{VK_IMAGE_ASPECT_MEMORY_PLANE_0_BIT_EXT, 0, 0};
    VkSubresourceLayout layout{};
    vkGetImageSubresourceLayout(gpu.device, image, &plane, &layout);
    void* data = nullptr;
    sample::check(vkMapMemory(gpu.device, memory, 0, VK_WHOLE_SIZE, 0, &data), "vkMapMemory");
    for (uint32_t y = 0; y < kSize.height; ++y) {
      uint32_t* row = static_cast<uint32_t*>(data) + (layout.offset + y * layout.rowPitch) / 4;
      std::iota(row, row + kSize.width, 100 * y);
    }
  }
  const sample::Buffer texels =
      gpu.create_buffer(sizeof(uint32_t) * kSize.width * kSize.height, scenario::kEveryUsage);
  scenario::run(gpu, [&](VkCommandBuffer commands) {
    if (!host_fills) {
      const VkClearColorValue white{{1, 1, 1, 1}};
      vkCmdClearColorImage(commands, image, VK_IMAGE_LAYOUT_GENERAL, &white, 1,
                           &sample::kWholeImage);
      scenario::barrier(commands);
    }
    const VkBufferImageCopy region{.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                   .imageExtent = info.extent};
    vkCmdCopyImageToBuffer(commands, image, VK_IMAGE_LAYOUT_GENERAL, texels.handle, 1, &region);
  });
  // Where the host's texels land in a vendor's tiling is unknown.
  if (is_linear || !host_fills) {
    scenario::verify(texels.as<uint32_t>().back() == (host_fills ? 612 : UINT32_MAX),
                     "the last texel");
  }
  gpu.destroy(texels);
  vkDestroyImage(gpu.device, image, nullptr);
  vkFreeMemory(gpu.device, memory, nullptr);
}
