// Ways of carrying data from one submit to the next that a trim could easily overlook.
#include <array>

#include "tests/scenarios/engine/drawing.h"

namespace scenario::engine {
namespace {

constexpr VkImageLayout kShared = VK_IMAGE_LAYOUT_GENERAL;
constexpr VkImageSubresourceLayers kFirstLayer{VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
constexpr VkDeviceSize kRoom = 1U << 17U;

struct Bench {
  Bench() {
    for (uint32_t next = 1; uint32_t& word : noise.as<uint32_t>()) {
      word = next *= 2654435761U;
    }
  }

  // A submit's results show only at a later submit, so one more follows the last.
  [[noreturn]] void end() const {
    run(gpu, barrier);
    exit_without_cleaning_up();
  }

  VkImage unbound_image(VkFormat format) const {
    return create_image(gpu, plain_image(format, VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
                                                     VK_IMAGE_USAGE_TRANSFER_DST_BIT));
  }

  VkImage image(VkFormat format) const {
    VkImage made = unbound_image(format);
    gpu.bind_memory(made);
    return made;
  }

  void upload(VkCommandBuffer commands, VkImage target, VkImageAspectFlags aspect = 1,
              uint32_t side = kSide) const {
    const VkBufferImageCopy region{.imageSubresource = {aspect, 0, 0, 1},
                                   .imageExtent = {side, side, 1}};
    const VkImageMemoryBarrier discard{.sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                       .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
                                       .dstAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
                                       .newLayout = kShared,
                                       .image = target,
                                       .subresourceRange = {aspect, 0, 1, 0, 1}};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                         VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, nullptr, 0, nullptr, 1,
                         &discard);
    vkCmdCopyBufferToImage(commands, noise.handle, target, kShared, 1, &region);
    barrier(commands);
  }

  // Copies each image to its own offset, so that each is a new device result.
  void fetch(VkCommandBuffer commands, VkImage source, VkImageLayout layout = kShared,
             VkImageAspectFlags aspect = 1, uint32_t side = kSide) {
    const VkBufferImageCopy region{.bufferOffset = next_place(),
                                   .imageSubresource = {aspect, 0, 0, 1},
                                   .imageExtent = {side, side, 1}};
    barrier(commands);
    vkCmdCopyImageToBuffer(commands, source, layout, result.handle, 1, &region);
  }

  VkDeviceSize next_place() { return 2048 * (places++ % 64); }

  static sample::Options options() {
    static VkPhysicalDeviceFeatures2 features{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2};
    features.features.textureCompressionBC = VK_TRUE;
    return options_with({}, &features);
  }

  const sample::Gpu gpu{options()};
  const sample::Buffer noise = gpu.create_buffer(4096, kEveryUsage);
  const sample::Buffer result = gpu.create_buffer(kRoom, kEveryUsage);
  VkDeviceSize places = 0;
};

}  // namespace

// Two images alias. The later one is scratch, and reading and writing its texels does not preserve
// their bytes.
SCENARIO(engine_lasting_aliases) {
  Bench bench;
  VkImage lasting = bench.unbound_image(sample::kImageFormat);
  VkImage scratch = bench.unbound_image(VK_FORMAT_X8_D24_UNORM_PACK32);
  VkDeviceMemory memory =
      bench.gpu.allocate(for_both(needs_of(bench.gpu, lasting), needs_of(bench.gpu, scratch)), 0);
  for (VkImage image : {lasting, scratch}) {
    sample::check(vkBindImageMemory(bench.gpu.device, image, memory, 0), "vkBindImageMemory");
  }
  for (int round = 0; round < 3; ++round) {
    run(bench.gpu, [&](VkCommandBuffer commands) {
      if (round > 0) {
        bench.fetch(commands, lasting);
      }
      bench.upload(commands, scratch, VK_IMAGE_ASPECT_DEPTH_BIT, kSide / 2);
      bench.fetch(commands, scratch, kShared, VK_IMAGE_ASPECT_DEPTH_BIT, kSide / 2);
      bench.upload(commands, lasting);
    });
  }
  bench.end();
}

SCENARIO(engine_lasting_bytes_in_new_buffers) {
  Bench bench;
  VkDeviceMemory memory = VK_NULL_HANDLE;
  for (int round = 0; round < 3; ++round) {
    run(bench.gpu, barrier);
    VkBuffer buffer = create_unbound_buffer(
        bench.gpu, 256, VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT);
    if (round == 0) {
      memory = bench.gpu.allocate(needs_of(bench.gpu, buffer), 0);
    }
    vkBindBufferMemory(bench.gpu.device, buffer, memory, 0);
    run(bench.gpu, [&](VkCommandBuffer commands) {
      round == 0 ? copy(commands, bench.noise.handle, buffer, {0, 0, 256})
                 : copy(commands, buffer, bench.result.handle, {0, bench.next_place(), 256});
    });
    vkDestroyBuffer(bench.gpu.device, buffer, nullptr);
  }
  bench.end();
}

// The copy has the extent of its target, but fills a sixteenth of it.
SCENARIO(engine_lasting_blocks) {
  Bench bench;
  VkImage blocks = bench.image(VK_FORMAT_BC1_RGBA_UNORM_BLOCK);
  VkImage texels = bench.image(VK_FORMAT_R32G32_UINT);
  run(bench.gpu, [&](VkCommandBuffer commands) {
    bench.upload(commands, blocks);
    bench.upload(commands, texels);
  });
  run(bench.gpu, [&](VkCommandBuffer commands) {
    const VkImageCopy region{kFirstLayer, {}, kFirstLayer, {}, {kSide, kSide, 1}};
    vkCmdCopyImage(commands, blocks, kShared, texels, kShared, 1, &region);
    bench.fetch(commands, texels);
  });
  bench.end();
}

// Each round takes a layout, a query and an event from the one before. It also repeats calls on
// objects that a trim needs early.
SCENARIO(engine_lasting_chains, .examples = {{"3"}}) {
  Bench bench;
  const sample::Gpu& gpu = bench.gpu;
  constexpr VkImageLayout kSource = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL;
  constexpr VkPipelineStageFlags kStage = VK_PIPELINE_STAGE_TRANSFER_BIT;
  VkImage image = bench.image(sample::kImageFormat);
  VkEvent event = make(gpu, vkCreateEvent, {VK_STRUCTURE_TYPE_EVENT_CREATE_INFO});
  VkQueryPool queries =
      make(gpu, vkCreateQueryPool,
           {VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, nullptr, 0, VK_QUERY_TYPE_OCCLUSION, 3});
  const auto query = [&](VkCommandBuffer commands, uint32_t index) {
    vkCmdResetQueryPool(commands, queries, index, 1);
    vkCmdBeginQuery(commands, queries, index, 0);
    vkCmdEndQuery(commands, queries, index);
  };
  VkCommandBuffer secondary = gpu.allocate_commands(VK_COMMAND_BUFFER_LEVEL_SECONDARY);
  const auto inherited =
      VkCommandBufferInheritanceInfo{VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO};
  const VkCommandBufferBeginInfo often{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, nullptr,
                                       VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT, &inherited};
  vkBeginCommandBuffer(secondary, &often);
  sample::transition(secondary, image, kSource, kShared);
  vkEndCommandBuffer(secondary);
  run(gpu, [&](VkCommandBuffer commands) {
    bench.upload(commands, image);
    vkCmdExecuteCommands(commands, 1, &secondary);
    query(commands, 1);
    query(commands, 2);
    vkCmdSetEvent(commands, event, kStage);
  });
  for (uint32_t round = 0; round < std::stoul(arguments[0]); ++round) {
    gpu.name(VK_OBJECT_TYPE_IMAGE, image, "round " + std::to_string(round));
    run(gpu, [&](VkCommandBuffer commands) {
      vkCmdWaitEvents(commands, 1, &event, kStage, kStage, 0, nullptr, 0, nullptr, 0, nullptr);
      bench.fetch(commands, image, kSource);
      for (const uint32_t index : {(round + 1) % 2, 2U}) {
        vkCmdCopyQueryPoolResults(commands, queries, index, 1, bench.result.handle,
                                  bench.next_place(), 8,
                                  VK_QUERY_RESULT_WAIT_BIT | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT);
      }
      for (int time = 0; time < 2; ++time) {
        sample::transition(commands, image, kShared, kSource);
        vkCmdExecuteCommands(commands, 1, &secondary);
      }
      query(commands, round % 2);
      vkCmdResetEvent(commands, event, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
      barrier(commands);
      vkCmdSetEvent(commands, event, kStage);
    });
  }
  bench.end();
}

}  // namespace scenario::engine
