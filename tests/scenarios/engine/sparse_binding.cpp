#include <algorithm>
#include <array>

#include "tests/scenarios/engine/drawing.h"

namespace scenario::engine {
namespace {

constexpr VkDeviceSize kSparsePage = 65536;
constexpr VkExtent3D kTile{128, 128, 1};

// Sparse binds and uses alternate on one timeline semaphore, as in texture streaming.
class Turns {
 public:
  explicit Turns(const sample::Gpu& gpu)
      : gpu_(gpu), timeline_(gpu.create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE)) {}
  Turns(const Turns&) = delete;
  Turns& operator=(const Turns&) = delete;
  ~Turns() { vkDestroySemaphore(gpu_.device, timeline_, nullptr); }

  // Returns once the work is done.
  void bind_then_run(VkBindSparseInfo binds, const std::function<void(VkCommandBuffer)>& fill) {
    const std::array values{value_, value_ + 1, value_ + 2};
    value_ += 2;
    VkTimelineSemaphoreSubmitInfo turn{
        VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO, nullptr, 1, values.data(), 1, &values[1]};
    binds.sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO;
    binds.pNext = &turn;
    binds.waitSemaphoreCount = binds.signalSemaphoreCount = 1;
    binds.pWaitSemaphores = binds.pSignalSemaphores = &timeline_;
    sample::check(vkQueueBindSparse(gpu_.queue, 1, &binds, VK_NULL_HANDLE), "vkQueueBindSparse");

    ++turn.pWaitSemaphoreValues;
    ++turn.pSignalSemaphoreValues;
    VkCommandBuffer commands = gpu_.record(fill);
    const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    const VkSubmitInfo work{
        VK_STRUCTURE_TYPE_SUBMIT_INFO, &turn, 1, &timeline_, &stage, 1, &commands, 1, &timeline_};
    sample::check(vkQueueSubmit(gpu_.queue, 1, &work, VK_NULL_HANDLE), "vkQueueSubmit");
    const VkSemaphoreWaitInfo done{
        VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, nullptr, 0, 1, &timeline_, &value_};
    sample::check(vkWaitSemaphores(gpu_.device, &done, UINT64_MAX), "vkWaitSemaphores");
  }

 private:
  const sample::Gpu& gpu_;
  VkSemaphore timeline_;
  uint64_t value_ = 0;
};

}  // namespace

// Pages of a buffer, and a tile and the mip tail of an image, share one allocation. They then move
// to another or are unbound, and the first is freed before the resources are used again.
SCENARIO(engine_sparse_binding) {
  VkPhysicalDeviceFeatures2 features{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2,
                                     nullptr,
                                     {.sparseBinding = VK_TRUE,
                                      .sparseResidencyBuffer = VK_TRUE,
                                      .sparseResidencyImage2D = VK_TRUE}};
  const sample::Gpu gpu(options_with({}, &features));
  require_sparse_queue(gpu);
  VkBuffer buffer =
      make(gpu, vkCreateBuffer,
           {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, nullptr,
            VK_BUFFER_CREATE_SPARSE_BINDING_BIT | VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT,
            8 * kSparsePage, kEveryUsage});
  VkImage image =
      create_image(gpu, {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                         nullptr,
                         VK_IMAGE_CREATE_SPARSE_BINDING_BIT | VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT,
                         VK_IMAGE_TYPE_2D,
                         sample::kImageFormat,
                         {256, 256, 1},
                         9,
                         1,
                         VK_SAMPLE_COUNT_1_BIT,
                         VK_IMAGE_TILING_OPTIMAL,
                         VK_IMAGE_USAGE_TRANSFER_DST_BIT});
  const VkMemoryRequirements image_needs = needs_of(gpu, image);
  VkMemoryRequirements pool = for_both(needs_of(gpu, buffer), image_needs);
  VkSparseImageMemoryRequirements tiling{};
  uint32_t count = 1;
  vkGetImageSparseMemoryRequirements(gpu.device, image, &count, &tiling);
  require(count == 1, "the image's tiling");
  const VkExtent3D granularity = tiling.formatProperties.imageGranularity;
  sample::require_support(kSparsePage % pool.alignment == 0 &&
                              kTile.width % granularity.width == 0 &&
                              kTile.height % granularity.height == 0,
                          "sparse blocks of the standard size");
  const VkDeviceSize tail_size = round_up(tiling.imageMipTailSize, kSparsePage);
  pool.size = 3 * kSparsePage + tail_size;
  // Vulkan requires an offset within the image's size, but NVK puts the mip tail beyond it.
  const bool binds_tail = tail_size != 0 && tiling.imageMipTailOffset < image_needs.size;
  VkDeviceMemory old_pages = gpu.allocate(pool, 0);
  VkDeviceMemory new_pages = gpu.allocate(pool, 0);
  const sample::Buffer staging = gpu.create_buffer(kSparsePage, kEveryUsage);

  std::array<VkSparseMemoryBind, 2> pages{
      {{0, kSparsePage, old_pages, kSparsePage}, {5 * kSparsePage, kSparsePage, old_pages, 0}}};
  VkSparseImageMemoryBind tile{
      {VK_IMAGE_ASPECT_COLOR_BIT}, {128, 0, 0}, kTile, old_pages, 2 * kSparsePage};
  VkSparseMemoryBind tail{tiling.imageMipTailOffset, tail_size, old_pages, 3 * kSparsePage};
  const VkSparseBufferMemoryBindInfo buffer_binds{buffer, 2, pages.data()};
  const VkSparseImageOpaqueMemoryBindInfo tail_binds{image, 1, &tail};
  const VkSparseImageMemoryBindInfo tile_binds{image, 1, &tile};
  const VkBindSparseInfo all{.bufferBindCount = 1,
                             .pBufferBinds = &buffer_binds,
                             .imageOpaqueBindCount = binds_tail ? 1U : 0U,
                             .pImageOpaqueBinds = &tail_binds,
                             .imageBindCount = 1,
                             .pImageBinds = &tile_binds};
  const auto stream_in = [&](VkCommandBuffer commands) {
    const VkBufferImageCopy region{0,           0,    0, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                   tile.offset, kTile};
    copy(commands, staging.handle, buffer, {0, 0, kSparsePage});
    sample::transition(commands, image, VK_IMAGE_LAYOUT_GENERAL);
    barrier(commands);
    vkCmdCopyBufferToImage(commands, buffer, image, VK_IMAGE_LAYOUT_GENERAL, 1, &region);
  };

  Turns turns(gpu);
  std::ranges::fill(staging.as<Pixel>().first(kTile.width), kRed);
  turns.bind_then_run(all, stream_in);
  pages[0].memory = tile.memory = tail.memory = new_pages;
  pages[1].memory = VK_NULL_HANDLE;
  std::ranges::fill(staging.as<Pixel>().first(kTile.width), kGreen);
  turns.bind_then_run(all, stream_in);
  vkFreeMemory(gpu.device, old_pages, nullptr);
  turns.bind_then_run({}, stream_in);

  vkDestroyImage(gpu.device, image, nullptr);
  vkDestroyBuffer(gpu.device, buffer, nullptr);
  vkFreeMemory(gpu.device, new_pages, nullptr);
  gpu.destroy(staging);
}

}  // namespace scenario::engine
