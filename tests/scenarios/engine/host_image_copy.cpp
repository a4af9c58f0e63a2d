#include <algorithm>
#include <numeric>

#include "tests/scenarios/engine/drawing.h"

namespace scenario::engine {
namespace {

constexpr VkImageLayout kGeneral = VK_IMAGE_LAYOUT_GENERAL;
constexpr Image::Kind kTwoLayers{.usage = VK_IMAGE_USAGE_HOST_TRANSFER_BIT |
                                          VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
                                          VK_IMAGE_USAGE_TRANSFER_DST_BIT,
                                 .layers = 2};
constexpr VkImageSubresourceLayers kBothLayers{VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 2};
constexpr size_t kLayerPixels = size_t{kSide} * kSide;

sample::Options with_host_copies() {
  static VkPhysicalDeviceHostImageCopyFeatures feature{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_HOST_IMAGE_COPY_FEATURES, nullptr, VK_TRUE};
  return options_with({VK_EXT_HOST_IMAGE_COPY_EXTENSION_NAME}, &feature);
}

void download(const sample::Gpu& gpu, const Image& image, const VkImageToMemoryCopy& region,
              VkHostImageCopyFlags flags = 0) {
  const VkCopyImageToMemoryInfo info{VK_STRUCTURE_TYPE_COPY_IMAGE_TO_MEMORY_INFO,
                                     nullptr,
                                     flags,
                                     image.handle,
                                     kGeneral,
                                     1,
                                     &region};
  sample::check(DEVICE_FUNCTION(gpu, vkCopyImageToMemoryEXT)(gpu.device, &info), "downloading");
}

}  // namespace

// Memory goes to one image, and a part of that to another, which the device had cleared. Both the
// host and the device then read it. Rows and layers have gaps between them in memory.
SCENARIO(engine_host_image_copy) {
  const sample::Gpu gpu(with_host_copies());
  const Image first(gpu, kTwoLayers);
  const Image second(gpu, kTwoLayers);
  second.clear(kBlue);
  const VkHostImageLayoutTransitionInfo transition{
      VK_STRUCTURE_TYPE_HOST_IMAGE_LAYOUT_TRANSITION_INFO,
      nullptr,
      first.handle,
      VK_IMAGE_LAYOUT_UNDEFINED,
      kGeneral,
      first.whole};
  sample::check(DEVICE_FUNCTION(gpu, vkTransitionImageLayoutEXT)(gpu.device, 1, &transition),
                "vkTransitionImageLayoutEXT");

  constexpr VkExtent3D kPart{5, 3, 1};
  constexpr size_t kRow = 7;
  constexpr size_t kRows = 4;
  // The source ends at the last texel, without the last row's padding.
  Pixels source((kRows + kPart.height - 1) * kRow + kPart.width);
  std::iota(source.begin(), source.end(), 0xA0000000);
  const VkMemoryToImageCopy up{VK_STRUCTURE_TYPE_MEMORY_TO_IMAGE_COPY,
                               nullptr,
                               source.data(),
                               kRow,
                               kRows,
                               kBothLayers,
                               {2, 1, 0},
                               kPart};
  const VkCopyMemoryToImageInfo upload{
      VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INFO, nullptr, 0, first.handle, kGeneral, 1, &up};
  sample::check(DEVICE_FUNCTION(gpu, vkCopyMemoryToImageEXT)(gpu.device, &upload), "uploading");
  const VkImageCopy2 part{VK_STRUCTURE_TYPE_IMAGE_COPY_2,
                          nullptr,
                          kBothLayers,
                          {2, 1, 0},
                          kBothLayers,
                          {9, 12, 0},
                          kPart};
  const VkCopyImageToImageInfo across{VK_STRUCTURE_TYPE_COPY_IMAGE_TO_IMAGE_INFO,
                                      nullptr,
                                      0,
                                      first.handle,
                                      kGeneral,
                                      second.handle,
                                      kGeneral,
                                      1,
                                      &part};
  sample::check(DEVICE_FUNCTION(gpu, vkCopyImageToImageEXT)(gpu.device, &across), "copying");

  // The copy back to the host includes one more column, which holds what the device wrote.
  Pixels whole(2 * kLayerPixels, kBlue);
  Pixels back(source.size() + 1);
  Pixels expected_back = back;
  for (size_t layer = 0; layer < 2; ++layer) {
    for (size_t y = 0; y < kPart.height; ++y) {
      const size_t row = (layer * kRows + y) * kRow;
      std::copy_n(&source[row], kPart.width, &whole[layer * kLayerPixels + (12 + y) * kSide + 9]);
      *std::copy_n(&source[row], kPart.width, &expected_back[row]) = kBlue;
    }
  }
  download(gpu, second,
           {VK_STRUCTURE_TYPE_IMAGE_TO_MEMORY_COPY,
            nullptr,
            back.data(),
            kRow,
            kRows,
            kBothLayers,
            {9, 12, 0},
            {kPart.width + 1, kPart.height, 1}});
  expect_result(back, expected_back);
  second.expect(kGeneral, whole);
}

// Takes a screenshot by host image copy, so there is no buffer and no result in mapped memory.
SCENARIO(engine_drawn_download) {
  const sample::Gpu gpu(with_host_copies());
  const Image target(gpu, {VK_IMAGE_USAGE_HOST_TRANSFER_BIT | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT});
  VkPipelineLayout layout = create_paint_layout(gpu);
  VkPipeline pipeline = create_painter(gpu, layout, DrawingState());
  run(gpu, [&](VkCommandBuffer commands) {
    const VkRenderingAttachmentInfo attachment = cleared_to(kBlue, target);
    const VkRenderingInfo rendering = rendering_to(attachment);
    target.change_layout(commands, VK_IMAGE_LAYOUT_UNDEFINED, attachment.imageLayout);
    vkCmdBeginRendering(commands, &rendering);
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
    paint(commands, layout, kEverywhere, kRed);
    vkCmdEndRendering(commands);
    target.change_layout(commands, attachment.imageLayout, kGeneral);
  });
  Pixels pixels(kLayerPixels);
  download(gpu, target,
           {VK_STRUCTURE_TYPE_IMAGE_TO_MEMORY_COPY,
            nullptr,
            pixels.data(),
            0,
            0,
            {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
            {},
            {kSide, kSide, 1}});
  expect_result(pixels, Pixels(kLayerPixels, kRed));
  vkDestroyPipeline(gpu.device, pipeline, nullptr);
  vkDestroyPipelineLayout(gpu.device, layout, nullptr);
}

// engine_raw_download LAYERS: reads the last layer in the driver's own layout, whose size only that
// driver knows. Older validation layers mistake a second array layer for depth.
SCENARIO(engine_raw_download, .examples = {{"1"}}) {
  const sample::Gpu gpu(with_host_copies());
  const uint32_t last = std::stoul(arguments[0]) - 1;
  const Image image(gpu, {.usage = kTwoLayers.usage, .layers = last + 1});
  image.clear(kGreen);
  VkSubresourceHostMemcpySize raw{VK_STRUCTURE_TYPE_SUBRESOURCE_HOST_MEMCPY_SIZE};
  VkSubresourceLayout2 layout{VK_STRUCTURE_TYPE_SUBRESOURCE_LAYOUT_2, &raw};
  const VkImageSubresource2 layer{
      VK_STRUCTURE_TYPE_IMAGE_SUBRESOURCE_2, nullptr, {VK_IMAGE_ASPECT_COLOR_BIT, 0, last}};
  DEVICE_FUNCTION(gpu, vkGetImageSubresourceLayout2EXT)(gpu.device, image.handle, &layer, &layout);
  Pixels pixels(round_up(raw.size, sizeof(Pixel)) / sizeof(Pixel));
  require(pixels.size() >= kLayerPixels, "room for a layer");
  download(gpu, image,
           {VK_STRUCTURE_TYPE_IMAGE_TO_MEMORY_COPY,
            nullptr,
            pixels.data(),
            0,
            0,
            {VK_IMAGE_ASPECT_COLOR_BIT, 0, last, 1},
            {},
            {kSide, kSide, 1}},
           VK_HOST_IMAGE_COPY_MEMCPY_BIT);
  expect_result(std::span(pixels).first(kSide), Pixels(kSide, kGreen));
}

}  // namespace scenario::engine
