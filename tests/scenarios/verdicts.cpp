// Programs whose replay must not pass for right when it is not.
#include <sys/stat.h>
#include <unistd.h>

#include "tests/scenarios/engine/drawing.h"
#include "tests/scenarios/external_memory.h"

namespace scenario::engine {
namespace {

VkQueryPool create_queries(const sample::Gpu& gpu, VkQueryType type) {
  return make(gpu, vkCreateQueryPool,
              VkQueryPoolCreateInfo{VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, nullptr, 0, type, 1});
}

// Vulkan does not say what reading or writing an opaque file does.
bool exports_plain_files(const sample::Gpu& gpu) {
  const SharedMemory probe = allocate_exportable(gpu);
  probe.words[0] = 0x5EED;
  const int file = export_file(gpu, probe.handle);
  struct stat status{};
  uint32_t first = 0;
  const bool is_plain = fstat(file, &status) == 0 && S_ISREG(status.st_mode) &&
                        pread(file, &first, sizeof first, 0) == sizeof first &&
                        first == probe.words[0];
  close(file);
  vkFreeMemory(gpu.device, probe.handle, nullptr);
  return is_plain;
}

}  // namespace

// counts_samples SIDE host|device: an occlusion query around a square, which the host reads or the
// device copies to mapped memory. Nothing else shows what was drawn.
SCENARIO(counts_samples, .examples = {{"4", "host"}, {"4", "device"}},
         .driver = Driver::Executing) {
  VkPhysicalDeviceFeatures2 features{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2};
  features.features.occlusionQueryPrecise = VK_TRUE;
  const sample::Gpu gpu(options_with({}, &features));
  const auto side = static_cast<uint32_t>(std::stoul(arguments[0]));
  const bool copies = arguments[1] == std::string_view("device");
  const Image image(gpu, {VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT});
  const sample::Buffer result = gpu.create_buffer(8, kEveryUsage);
  VkPipelineLayout layout = create_paint_layout(gpu);
  VkPipeline pipeline = create_painter(gpu, layout, {});
  VkQueryPool pool = create_queries(gpu, VK_QUERY_TYPE_OCCLUSION);
  constexpr VkQueryResultFlags kFlags = VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT;
  run(gpu, [&](VkCommandBuffer commands) {
    image.change_layout(commands, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_ATTACHMENT_OPTIMAL);
    vkCmdResetQueryPool(commands, pool, 0, 1);
    const VkRenderingAttachmentInfo colour = cleared_to(kBlue, image);
    const VkRenderingInfo rendering = rendering_to(colour);
    vkCmdBeginRendering(commands, &rendering);
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
    vkCmdBeginQuery(commands, pool, 0, VK_QUERY_CONTROL_PRECISE_BIT);
    paint(commands, layout, {{}, {side, side}}, kRed);
    vkCmdEndQuery(commands, pool, 0);
    vkCmdEndRendering(commands);
    if (copies) {
      vkCmdCopyQueryPoolResults(commands, pool, 0, 1, result.handle, 0, 8, kFlags);
    }
  });
  uint64_t samples = result.as<uint64_t>()[0];
  if (!copies) {
    sample::check(vkGetQueryPoolResults(gpu.device, pool, 0, 1, 8, &samples, 8, kFlags), "reading");
  }
  verify(samples == uint64_t{side} * side, "a sample for each pixel of the square");
  exit_without_cleaning_up();
}

// A timestamp is read by the host, and reaches mapped memory directly and by a copy of that. Then
// the device fills another buffer, which is the same on every run.
SCENARIO(reads_the_clock, .driver = Driver::Executing) {
  const sample::Gpu gpu;
  const sample::Buffer times = gpu.create_buffer(16, kEveryUsage);
  const sample::Buffer filled = gpu.create_buffer(16, kEveryUsage);
  VkQueryPool pool = create_queries(gpu, VK_QUERY_TYPE_TIMESTAMP);
  constexpr VkQueryResultFlags kFlags = VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT;
  run(gpu, [&](VkCommandBuffer commands) {
    vkCmdResetQueryPool(commands, pool, 0, 1);
    vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, 0);
    vkCmdCopyQueryPoolResults(commands, pool, 0, 1, times.handle, 0, 8, kFlags);
    copy(commands, times.handle, times.handle, {0, 8, 8});
  });
  uint64_t time = 0;
  sample::check(vkGetQueryPoolResults(gpu.device, pool, 0, 1, 8, &time, 8, kFlags), "reading");
  run(gpu, [&](VkCommandBuffer commands) { vkCmdFillBuffer(commands, filled.handle, 0, 16, 7); });
  exit_without_cleaning_up();
}

// computes_words WORD...: the device writes these hexadecimal words, as one result.
SCENARIO(computes_words, .examples = {{"1"}}) {
  const sample::Gpu gpu;
  std::vector<uint32_t> words;
  for (const char* word : arguments) {
    words.push_back(static_cast<uint32_t>(std::stoul(word, nullptr, 16)));
  }
  const sample::Buffer buffer = gpu.create_buffer(4 * words.size(), kEveryUsage);
  run(gpu, [&](VkCommandBuffer commands) {
    vkCmdUpdateBuffer(commands, buffer.handle, 0, 4 * words.size(), words.data());
  });
  exit_without_cleaning_up();
}

// Exported memory is written through its file, as another API would, and the device copies that.
SCENARIO(exports_memory, .driver = Driver::SwiftShader) {
  const sample::Gpu gpu({.device_extensions = {VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME}});
  sample::require_support(exports_plain_files(gpu), "exported files that hold just the bytes");
  VkBuffer shared = create_external_buffer(gpu, kOpaqueFile, 4096);
  const VkExportMemoryAllocateInfo exported{VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO, nullptr,
                                            kOpaqueFile};
  VkDeviceMemory memory = gpu.allocate(needs_of(gpu, shared), sample::kMappable, &exported);
  sample::check(vkBindBufferMemory(gpu.device, shared, memory, 0), "vkBindBufferMemory");
  const int file = export_file(gpu, memory);
  const uint32_t word = 42;
  require(pwrite(file, &word, sizeof word, 0) == sizeof word, "a file that can be written");
  const sample::Buffer result = gpu.create_buffer(4, kEveryUsage);
  run(gpu, [&](VkCommandBuffer commands) { copy(commands, shared, result.handle, {0, 0, 4}); });
  verify(result.as<uint32_t>()[0] == word, "what was written outside");
  exit_without_cleaning_up();
}

// maps_sparse_pages source|destination: a sparse buffer for transfers lies in mapped memory.
SCENARIO(maps_sparse_pages, .examples = {{"source"}, {"destination"}}) {
  const VkPhysicalDeviceFeatures2 features{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, nullptr, {.sparseBinding = VK_TRUE}};
  const sample::Gpu gpu({.features = &features});
  require_sparse_queue(gpu);
  const VkBufferUsageFlags usage = arguments[0] == std::string_view("source")
                                       ? VK_BUFFER_USAGE_TRANSFER_SRC_BIT
                                       : VK_BUFFER_USAGE_TRANSFER_DST_BIT;
  VkBuffer buffer = make(gpu, vkCreateBuffer,
                         {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, nullptr,
                          VK_BUFFER_CREATE_SPARSE_BINDING_BIT, 65536, usage});
  const VkMemoryRequirements needs = needs_of(gpu, buffer);
  const VkSparseMemoryBind page{0, needs.size, gpu.allocate(needs, sample::kMappable)};
  void* data = nullptr;
  sample::check(vkMapMemory(gpu.device, page.memory, 0, VK_WHOLE_SIZE, 0, &data), "vkMapMemory");
  const VkSparseBufferMemoryBindInfo pages{buffer, 1, &page};
  const VkBindSparseInfo binds{
      .sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO, .bufferBindCount = 1, .pBufferBinds = &pages};
  sample::check(vkQueueBindSparse(gpu.queue, 1, &binds, VK_NULL_HANDLE), "vkQueueBindSparse");
  vkQueueWaitIdle(gpu.queue);
  exit_without_cleaning_up();
}

// The fill is invalid, but does no harm on a driver.
SCENARIO(fills_without_usage, .fault = "The buffer lacks the usage for a fill.") {
  const sample::Gpu gpu;
  const sample::Buffer buffer = gpu.create_buffer(16, VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT);
  run(gpu, [&](VkCommandBuffer commands) { vkCmdFillBuffer(commands, buffer.handle, 0, 16, 7); });
  gpu.destroy(buffer);
}

}  // namespace scenario::engine
