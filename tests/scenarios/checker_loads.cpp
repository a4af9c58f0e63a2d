// Benchmark loads on which a naive checker would take quadratic time, or a naive timeline too long.
// The first argument is a size. A table of buffers must fit the driver's descriptor limit, unless
// the last argument is "unlimited", which only the mock driver survives.
#include <array>
#include <cstdlib>
#include <utility>

#include "tests/scenarios/scenario.h"

using sample::check;

namespace {

constexpr uint32_t kTableShader[] = {
#include "shaders/empty.comp.inc"
};

uint32_t size_of(scenario::Arguments arguments) {
  return static_cast<uint32_t>(std::strtoul(arguments[0], nullptr, 10));
}

uint32_t table_size(const sample::Gpu& gpu, scenario::Arguments arguments, uint32_t divisor = 1) {
  const uint32_t size = size_of(arguments) / divisor;
  sample::require_support(arguments.back() == std::string_view("unlimited") ||
                              size <= scenario::limits_of(gpu).maxPerStageDescriptorStorageBuffers,
                          "room for that many storage buffers");
  return size;
}

// A descriptor set with `size` descriptors, each of a different buffer.
struct Table {
  Table(const sample::Gpu& owner, uint32_t size)
      : gpu(owner),
        kernel(gpu.create_kernel(kTableShader, {{0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, size,
                                                 VK_SHADER_STAGE_COMPUTE_BIT}})),
        buffers(size) {
    VkBuffer probe = scenario::create_unbound_buffer(gpu, 64, scenario::kEveryUsage);
    VkMemoryRequirements needs = scenario::needs_of(gpu, probe);
    vkDestroyBuffer(gpu.device, probe, nullptr);
    stride = scenario::round_up(needs.size, needs.alignment);
    needs.size = size * stride;
    // The layer need not follow memory that cannot be mapped.
    const uint32_t hidden =
        needs.memoryTypeBits & gpu.memory_types(0, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT);
    needs.memoryTypeBits = hidden != 0 ? hidden : needs.memoryTypeBits;
    memory = gpu.allocate(needs, 0);
    for (uint32_t i = 0; i < size; ++i) {
      replace(i);
    }
  }

  ~Table() {
    vkDeviceWaitIdle(gpu.device);
    for (VkBuffer buffer : buffers) {
      vkDestroyBuffer(gpu.device, buffer, nullptr);
    }
    vkFreeMemory(gpu.device, memory, nullptr);
    gpu.destroy(kernel);
  }

  void replace(uint32_t index) {
    const VkDescriptorBufferInfo range{
        scenario::create_unbound_buffer(gpu, 64, scenario::kEveryUsage), 0, VK_WHOLE_SIZE};
    check(vkBindBufferMemory(gpu.device, range.buffer, memory, index * stride),
          "vkBindBufferMemory");
    const VkWriteDescriptorSet write{.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                     .dstSet = kernel.set,
                                     .dstArrayElement = index,
                                     .descriptorCount = 1,
                                     .descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                                     .pBufferInfo = &range};
    vkUpdateDescriptorSets(gpu.device, 1, &write, 0, nullptr);
    if (VkBuffer old = std::exchange(buffers[index], range.buffer)) {
      vkDestroyBuffer(gpu.device, old, nullptr);
    }
  }

  const sample::Gpu& gpu;
  sample::Kernel kernel;
  std::vector<VkBuffer> buffers;
  VkDeviceMemory memory = VK_NULL_HANDLE;
  VkDeviceSize stride = 0;
};

void present(const sample::Gpu& gpu, VkSwapchainKHR swapchain, VkSemaphore acquired) {
  uint32_t image = 0;
  vkAcquireNextImageKHR(gpu.device, swapchain, UINT64_MAX, acquired, VK_NULL_HANDLE, &image);
  const VkPresentInfoKHR info{
      VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, nullptr, 1, &acquired, 1, &swapchain, &image};
  vkQueuePresentKHR(gpu.queue, &info);
}

}  // namespace

// As many draws as descriptors, each binding the set. Every frame has a new command buffer.
SCENARIO(load_large_set, .examples = {{"200"}}) {
  const sample::Gpu gpu;
  const uint32_t size = table_size(gpu, arguments);
  Table table(gpu, size);
  for (uint32_t frame = 0; frame < size / 100; ++frame) {
    gpu.submit(gpu.record([&](VkCommandBuffer commands) {
      for (int draw = 0; draw < 100; ++draw) {
        sample::dispatch(commands, table.kernel, 1);
      }
    }));
    check(vkQueueWaitIdle(gpu.queue), "vkQueueWaitIdle");
    table.replace(frame);
  }
}

// One command buffer has many secondaries, and is submitted once per secondary, with a destroy each
// time.
SCENARIO(load_resubmits, .examples = {{"50"}}) {
  const sample::Gpu gpu;
  Table table(gpu, table_size(gpu, arguments, 5));
  VkCommandBuffer commands = gpu.record([&](VkCommandBuffer each) {
    for (VkBuffer buffer : table.buffers) {
      VkCommandBuffer secondary = gpu.allocate_commands(VK_COMMAND_BUFFER_LEVEL_SECONDARY);
      sample::begin(secondary);
      vkCmdFillBuffer(secondary, buffer, 0, 4, 0);
      vkEndCommandBuffer(secondary);
      vkCmdExecuteCommands(each, 1, &secondary);
    }
  });
  for (size_t frame = 0; frame < table.buffers.size(); ++frame) {
    gpu.submit(commands);
    vkDestroyBuffer(gpu.device, scenario::create_unbound_buffer(gpu, 64), nullptr);
    check(vkQueueWaitIdle(gpu.queue), "vkQueueWaitIdle");
  }
}

// Ever more pending command buffers bind one set, and each destroy is a finding.
SCENARIO(load_never_waits, .examples = {{"50", "unlimited"}},
         .fault = "It destroys buffers that are in use.", .driver = scenario::Driver::Mock) {
  const sample::Gpu gpu;
  Table table(gpu, table_size(gpu, arguments, 5));
  for (uint32_t frame = 0; frame < table.buffers.size(); ++frame) {
    gpu.submit(gpu.record([&](VkCommandBuffer each) { sample::dispatch(each, table.kernel, 1); }));
    table.replace(frame);
  }
}

// Waits for either of two queues. That proves neither has finished, so all work stays pending.
SCENARIO(load_waits_for_any, .examples = {{"10"}}) {
  sample::Options options = scenario::modern();
  options.second_queue = true;
  const sample::Gpu gpu(options);
  const std::array timelines{gpu.create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE),
                             gpu.create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE)};
  for (uint64_t value = 1; value <= size_of(arguments) / 2; ++value) {
    const std::array values{value, value};
    for (size_t i = 0; i < timelines.size(); ++i) {
      const VkTimelineSemaphoreSubmitInfo signal{
          VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO, nullptr, 0, nullptr, 1, &value};
      const VkSubmitInfo info{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                              .pNext = &signal,
                              .signalSemaphoreCount = 1,
                              .pSignalSemaphores = &timelines[i]};
      vkQueueSubmit(i == 0 ? gpu.queue : gpu.second_queue, 1, &info, VK_NULL_HANDLE);
    }
    const VkSemaphoreWaitInfo wait{VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO,
                                   nullptr,
                                   VK_SEMAPHORE_WAIT_ANY_BIT,
                                   2,
                                   timelines.data(),
                                   values.data()};
    vkWaitSemaphores(gpu.device, &wait, UINT64_MAX);
  }
  scenario::exit_without_cleaning_up();
}

// Ten calls for each buffer, a thousand buffers a frame, and one buffer destroyed too early. With a
// second argument, no other buffer is destroyed before the end.
SCENARIO(load_many_objects, .examples = {{"1000"}},
         .fault = "It destroys a buffer that is in use, and sets up only what the timeline shows.",
         .driver = scenario::Driver::Mock) {
  constexpr uint32_t kPerFrame = 1000;
  constexpr VkDeviceSize kSize = 256;
  const sample::Gpu gpu(sample::headless());
  VkSwapchainKHR swapchain = gpu.create_swapchain();
  VkSemaphore acquired = gpu.create_semaphore();
  const uint32_t frames = size_of(arguments) / kPerFrame;
  const bool keeps_all = arguments.size() > 1;
  const sample::Kernel kernel = scenario::create_tripler(gpu);
  VkCommandBuffer commands = gpu.allocate_commands();
  VkFence fence = gpu.create_fence();
  const VkMemoryAllocateInfo info{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, nullptr, kSize << 20U};
  VkDeviceMemory memory = VK_NULL_HANDLE;
  check(vkAllocateMemory(gpu.device, &info, nullptr, &memory), "vkAllocateMemory");
  std::vector<VkBuffer> buffers;
  for (uint32_t frame = 0; frame < frames; ++frame) {
    sample::begin(commands);
    for (uint32_t i = 0; i < kPerFrame; ++i) {
      VkBuffer buffer = scenario::create_unbound_buffer(gpu, kSize);
      vkBindBufferMemory(gpu.device, buffer, memory, buffers.size() * kSize);
      buffers.push_back(buffer);
      vkCmdFillBuffer(commands, buffer, 0, kSize, frame);
      sample::dispatch(commands, kernel, 1);
      sample::dispatch(commands, kernel, 2);
    }
    vkEndCommandBuffer(commands);
    gpu.submit(commands, fence);
    present(gpu, swapchain, acquired);
    if (frame == frames / 2) {
      vkDestroyBuffer(gpu.device, buffers.back(), nullptr);
      buffers.pop_back();
    }
    check(vkWaitForFences(gpu.device, 1, &fence, VK_TRUE, UINT64_MAX), "vkWaitForFences");
    vkResetFences(gpu.device, 1, &fence);
    for (; !buffers.empty() && (!keeps_all || frame + 1 == frames); buffers.pop_back()) {
      vkDestroyBuffer(gpu.device, buffers.back(), nullptr);
    }
  }
  scenario::exit_without_cleaning_up();
}
