// What one submit leaves behind for a later one, of every kind that a trim must restore.
#include <algorithm>
#include <array>
#include <numeric>

#include "tests/scenarios/engine/drawing.h"

namespace scenario::engine {
namespace {

constexpr VkImageLayout kAnyUse = VK_IMAGE_LAYOUT_GENERAL;
constexpr VkImageUsageFlags kCopies =
    VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;

sample::Buffer counting_buffer(const sample::Gpu& gpu, size_t words) {
  const sample::Buffer buffer = gpu.create_buffer(words * sizeof(uint32_t), kEveryUsage);
  std::iota(buffer.as<uint32_t>().begin(), buffer.as<uint32_t>().end(), 0x01020304);
  return buffer;
}

// Uploads the last level of every layer in one submit, and fetches it in another.
void go_through(const sample::Gpu& gpu, VkImageCreateInfo info, uint32_t words) {
  info.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO;
  info.samples = VK_SAMPLE_COUNT_1_BIT;
  info.usage = kCopies;
  VkImage image = create_image(gpu, info);
  gpu.bind_memory(image);
  const uint32_t level = info.mipLevels - 1;
  const VkBufferImageCopy region{
      .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, level, 0, info.arrayLayers},
      .imageExtent = {info.extent.width >> level, info.extent.height >> level, info.extent.depth}};
  const auto change_layout = [&](VkCommandBuffer commands, VkImageLayout from, VkImageLayout to) {
    const VkImageMemoryBarrier change{
        .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
        .oldLayout = from,
        .newLayout = to,
        .image = image,
        .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, level, 1, 0, VK_REMAINING_ARRAY_LAYERS}};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                         VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, nullptr, 0, nullptr, 1, &change);
  };
  const sample::Buffer source = counting_buffer(gpu, words);
  const sample::Buffer result = gpu.create_buffer(words * sizeof(uint32_t), kEveryUsage);
  run(gpu, [&](VkCommandBuffer commands) {
    change_layout(commands, VK_IMAGE_LAYOUT_UNDEFINED, kAnyUse);
    vkCmdCopyBufferToImage(commands, source.handle, image, kAnyUse, 1, &region);
    change_layout(commands, kAnyUse, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
  });
  run(gpu, [&](VkCommandBuffer commands) {
    vkCmdCopyImageToBuffer(commands, image, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, result.handle, 1,
                           &region);
  });
  verify(std::ranges::equal(result.bytes, source.bytes), "the texels that were uploaded");
}

}  // namespace

// Each pass draws to other samples, behind or before the last one's, where the stencil allows.
SCENARIO(engine_lasting_attachments, .examples = {{"1", "129"}, {"4", "130"}}) {
  const sample::Gpu gpu(options_with());
  const auto samples = static_cast<VkSampleCountFlagBits>(std::atoi(arguments[0]));
  const auto depth_format = static_cast<VkFormat>(std::atoi(arguments[1]));
  const bool has_stencil = depth_format > VK_FORMAT_S8_UINT;
  const VkImageAspectFlags stencil = has_stencil ? VK_IMAGE_ASPECT_STENCIL_BIT : 0;
  const Image colour(
      gpu, {.usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT,
            .samples = samples});
  const Image depth(gpu, {VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT, depth_format,
                          VK_IMAGE_ASPECT_DEPTH_BIT | stencil, samples});
  const Image resolved(gpu, {kCopies});
  const sample::Buffer result = gpu.create_buffer(sizeof(Pixel) * kSide * kSide, kEveryUsage);
  VkPipelineLayout layout = create_paint_layout(gpu);
  constexpr std::array<VkSampleMask, 5> kMasks{0b0011, 0b1111, 0b0101, 0b1001, 0b1111};
  constexpr std::array kDepths{0.4F, 0.6F, 0.5F, 0.3F, 0.45F};
  for (uint32_t pass = 0; pass < kMasks.size(); ++pass) {
    DrawingState state;
    state.formats.depthAttachmentFormat = depth_format;
    state.formats.stencilAttachmentFormat = has_stencil ? depth_format : VK_FORMAT_UNDEFINED;
    state.samples.rasterizationSamples = samples;
    state.samples.pSampleMask = &kMasks[pass];
    state.depth.depthTestEnable = state.depth.depthWriteEnable = VK_TRUE;
    state.depth.depthCompareOp = VK_COMPARE_OP_LESS;
    state.depth.stencilTestEnable = has_stencil ? VK_TRUE : VK_FALSE;
    state.depth.front = state.depth.back = {VK_STENCIL_OP_KEEP,
                                            VK_STENCIL_OP_INCREMENT_AND_CLAMP,
                                            VK_STENCIL_OP_KEEP,
                                            VK_COMPARE_OP_GREATER,
                                            0xFF,
                                            0xFF,
                                            0x82};
    VkPipeline pipeline = create_painter(gpu, layout, state);
    VkRenderingAttachmentInfo colour_use = cleared_to(0, colour);
    VkRenderingAttachmentInfo depth_use = cleared_to(0, depth);
    depth_use.clearValue.depthStencil = {1, 0x80};
    colour_use.loadOp = depth_use.loadOp =
        pass == 0 ? VK_ATTACHMENT_LOAD_OP_CLEAR : VK_ATTACHMENT_LOAD_OP_LOAD;
    VkRenderingInfo rendering = rendering_to(colour_use);
    rendering.pDepthAttachment = &depth_use;
    rendering.pStencilAttachment = has_stencil ? &depth_use : nullptr;
    run(gpu, [&](VkCommandBuffer commands) {
      const auto is = [&](VkImageLayout later) {
        return pass == 0 ? VK_IMAGE_LAYOUT_UNDEFINED : later;
      };
      colour.change_layout(commands, is(kAnyUse), VK_IMAGE_LAYOUT_ATTACHMENT_OPTIMAL);
      depth.change_layout(commands, is(VK_IMAGE_LAYOUT_ATTACHMENT_OPTIMAL),
                          VK_IMAGE_LAYOUT_ATTACHMENT_OPTIMAL);
      vkCmdBeginRendering(commands, &rendering);
      vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
      const auto corner = static_cast<int32_t>(pass);
      paint(commands, layout, {{2 * corner, corner}, {8, 10}},
            std::array{kRed, kGreen, kBlue}[pass % 3], kDepths[pass]);
      vkCmdEndRendering(commands);
      colour.change_layout(commands, VK_IMAGE_LAYOUT_ATTACHMENT_OPTIMAL, kAnyUse);
      const VkImageSubresourceLayers all{VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
      if (samples != VK_SAMPLE_COUNT_1_BIT) {
        const VkImageResolve region{all, {}, all, {}, {kSide, kSide, 1}};
        resolved.change_layout(commands, VK_IMAGE_LAYOUT_UNDEFINED, kAnyUse);
        vkCmdResolveImage(commands, colour.handle, kAnyUse, resolved.handle, kAnyUse, 1, &region);
        barrier(commands);
      }
      const VkBufferImageCopy region{.imageSubresource = all, .imageExtent = {kSide, kSide, 1}};
      vkCmdCopyImageToBuffer(commands,
                             (samples != VK_SAMPLE_COUNT_1_BIT ? resolved : colour).handle, kAnyUse,
                             result.handle, 1, &region);
    });
    vkDestroyPipeline(gpu.device, pipeline, nullptr);
  }
  vkDestroyPipelineLayout(gpu.device, layout, nullptr);
  gpu.destroy(result);
}

SCENARIO(engine_lasting_textures) {
  VkPhysicalDeviceFeatures2 features{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2};
  features.features.textureCompressionBC = VK_TRUE;
  const sample::Gpu gpu(options_with({}, &features));
  constexpr VkImageType kFlat = VK_IMAGE_TYPE_2D;
  go_through(gpu, {{}, {}, 0, kFlat, VK_FORMAT_BC1_RGB_UNORM_BLOCK, {20, 12, 1}, 2, 3}, 3 * 6 * 2);
  go_through(gpu, {{}, {}, 0, kFlat, VK_FORMAT_BC7_UNORM_BLOCK, {16, 16, 1}, 4, 1}, 4);
  go_through(gpu, {{}, {}, 0, VK_IMAGE_TYPE_3D, VK_FORMAT_R16_UINT, {6, 4, 3}, 1, 1}, 36);
  go_through(
      gpu, {{}, {}, 0, kFlat, VK_FORMAT_R32_UINT, {5, 3, 1}, 1, 1, {}, VK_IMAGE_TILING_LINEAR}, 15);
  gpu.submit(gpu.record(barrier));
  vkDeviceWaitIdle(gpu.device);
  exit_without_cleaning_up();
}

// A command buffer is recorded once, and its results reach mapped memory only a submit later.
SCENARIO(engine_lasting_state, .driver = Driver::Executing) {
  const sample::Gpu gpu(options_with());
  constexpr VkDeviceSize kBytes = 64;
  const sample::Buffer input = counting_buffer(gpu, 256);
  const sample::Buffer result = gpu.create_buffer(2 * kBytes, kEveryUsage);
  VkBuffer hidden = create_unbound_buffer(
      gpu, kBytes, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
  VkMemoryRequirements needs;
  vkGetBufferMemoryRequirements(gpu.device, hidden, &needs);
  const VkDeviceSize offset = std::max<VkDeviceSize>(needs.alignment, 256);
  needs.size += offset;
  vkBindBufferMemory(gpu.device, hidden, gpu.allocate(needs, 0), offset);
  gpu.name(VK_OBJECT_TYPE_BUFFER, hidden, "loaded from /home/ada/secret project/level.bin");
  const sample::Kernel kernel = create_tripler(gpu);
  gpu.bind_storage(kernel, 0, {input.handle, 256, kBytes});
  gpu.bind_storage(kernel, 1, {hidden, 0, kBytes});
  VkCommandBuffer triple = gpu.allocate_commands();
  const VkCommandBufferBeginInfo again{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
  vkBeginCommandBuffer(triple, &again);
  sample::dispatch(triple, kernel, 1);
  vkEndCommandBuffer(triple);

  VkQueryPool queries =
      make(gpu, vkCreateQueryPool,
           {VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, nullptr, 0, VK_QUERY_TYPE_OCCLUSION, 2});
  VkEvent event = make(gpu, vkCreateEvent, {VK_STRUCTURE_TYPE_EVENT_CREATE_INFO});
  VkSemaphore binary = gpu.create_semaphore();
  VkSemaphore timeline = gpu.create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
  VkFence fence = gpu.create_fence();
  constexpr VkPipelineStageFlags kStage = VK_PIPELINE_STAGE_TRANSFER_BIT;
  for (uint64_t round = 1; round <= 3; ++round) {
    input.as<uint32_t>()[64 + round] = static_cast<uint32_t>(round);
    const std::array first{triple, gpu.record([&](VkCommandBuffer commands) {
                             vkCmdResetQueryPool(commands, queries, 0, 2);
                             vkCmdBeginQuery(commands, queries, 0, 0);
                             vkCmdEndQuery(commands, queries, 0);
                           })};
    const std::array signalled{binary, timeline};
    const std::array<uint64_t, 2> values{0, round};
    VkTimelineSemaphoreSubmitInfo signals{
        VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO, nullptr, 0, nullptr, 2, values.data()};
    const VkSubmitInfo producing{VK_STRUCTURE_TYPE_SUBMIT_INFO,
                                 &signals,
                                 0,
                                 nullptr,
                                 nullptr,
                                 2,
                                 first.data(),
                                 2,
                                 signalled.data()};
    vkQueueSubmit(gpu.queue, 1, &producing, fence);
    VkCommandBuffer second = gpu.record([&](VkCommandBuffer commands) {
      copy(commands, hidden, result.handle, {0, 0, kBytes});
      vkCmdBeginQuery(commands, queries, 1, 0);
      vkCmdEndQuery(commands, queries, 1);
      vkCmdSetEvent(commands, event, kStage);
    });
    const std::array stages{kStage, kStage};
    const VkTimelineSemaphoreSubmitInfo waits{VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
                                              nullptr, 2, values.data()};
    const VkSubmitInfo consuming{
        VK_STRUCTURE_TYPE_SUBMIT_INFO, &waits, 2, signalled.data(), stages.data(), 1, &second};
    vkQueueSubmit(gpu.queue, 1, &consuming, VK_NULL_HANDLE);
    gpu.wait(fence);
    vkResetFences(gpu.device, 1, &fence);
    uint32_t passed = 1;
    vkGetQueryPoolResults(gpu.device, queries, 0, 1, 4, &passed, 4, VK_QUERY_RESULT_WAIT_BIT);
    vkQueueWaitIdle(gpu.queue);
    verify(passed == 0 && result.as<uint32_t>()[round] == 3 * round, "this round's results");
    run(gpu, [&](VkCommandBuffer commands) {
      vkCmdWaitEvents(commands, 1, &event, kStage, kStage, 0, nullptr, 0, nullptr, 0, nullptr);
      vkCmdCopyQueryPoolResults(commands, queries, 1, 1, result.handle, kBytes + 8 * round, 8,
                                VK_QUERY_RESULT_WAIT_BIT | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT);
    });
    vkResetEvent(gpu.device, event);
  }
  gpu.submit(gpu.record(barrier));
  vkDeviceWaitIdle(gpu.device);
  exit_without_cleaning_up();
}

}  // namespace scenario::engine
