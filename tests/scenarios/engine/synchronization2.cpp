#include <array>
#include <numeric>

#include "tests/scenarios/engine/drawing.h"

namespace scenario::engine {
namespace {

VkDependencyInfo dependency_on(const VkMemoryBarrier2& barrier) {
  return {VK_STRUCTURE_TYPE_DEPENDENCY_INFO, nullptr, 0, 1, &barrier};
}

VkSemaphoreSubmitInfo at_every_stage(VkSemaphore semaphore, uint64_t value) {
  return {VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, nullptr, semaphore, value,
          VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
}

std::vector<uint32_t> multiples_of(uint32_t factor) {
  std::vector<uint32_t> numbers;
  for (uint32_t each = 1; each <= 16; ++each) {
    numbers.push_back(each * factor);
  }
  return numbers;
}

}  // namespace

// Two batches of one submit, which waits for the host: the input is written only after it. They
// are joined by a semaphore, and their commands by events. The only wait is for a timeline value.
SCENARIO(engine_synchronization2) {
  const sample::Gpu gpu(options_with({VK_KHR_SYNCHRONIZATION_2_EXTENSION_NAME}));
  const sample::Kernel tripler = create_tripler(gpu);
  const sample::Buffer input = gpu.create_buffer(64, kEveryUsage);
  const sample::Buffer output = gpu.create_buffer(64, kEveryUsage);
  const sample::Buffer early = gpu.create_buffer(64, kEveryUsage);
  gpu.bind_storage(tripler, 0, {input.handle, 0, VK_WHOLE_SIZE});
  gpu.bind_storage(tripler, 1, {output.handle, 0, VK_WHOLE_SIZE});
  VkEvent uploaded = make(gpu, vkCreateEvent, {VK_STRUCTURE_TYPE_EVENT_CREATE_INFO});
  VkEvent computed =
      make(gpu, vkCreateEvent,
           {VK_STRUCTURE_TYPE_EVENT_CREATE_INFO, nullptr, VK_EVENT_CREATE_DEVICE_ONLY_BIT});
  VkQueryPool clock =
      make(gpu, vkCreateQueryPool,
           {VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, nullptr, 0, VK_QUERY_TYPE_TIMESTAMP, 1});
  const VkMemoryBarrier2 host_to_shader{
      VK_STRUCTURE_TYPE_MEMORY_BARRIER_2,     nullptr,
      VK_PIPELINE_STAGE_2_HOST_BIT,           VK_ACCESS_2_HOST_WRITE_BIT,
      VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT, VK_ACCESS_2_SHADER_STORAGE_READ_BIT};
  const VkMemoryBarrier2 shader_to_copy{
      VK_STRUCTURE_TYPE_MEMORY_BARRIER_2,     nullptr,
      VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT, VK_ACCESS_2_SHADER_STORAGE_WRITE_BIT,
      VK_PIPELINE_STAGE_2_COPY_BIT,           VK_ACCESS_2_TRANSFER_READ_BIT};
  const VkDependencyInfo after_upload = dependency_on(host_to_shader);
  const VkDependencyInfo after_shader = dependency_on(shader_to_copy);

  VkCommandBuffer first = gpu.record([&](VkCommandBuffer commands) {
    vkCmdWaitEvents2(commands, 1, &uploaded, &after_upload);
    // The event covers only the host writes that were made before the host set it.
    vkCmdPipelineBarrier2(commands, &after_upload);
    sample::dispatch(commands, tripler, 1);
    vkCmdSetEvent2(commands, computed, &after_shader);
    vkCmdResetQueryPool(commands, clock, 0, 1);
    DEVICE_FUNCTION(gpu, vkCmdWaitEvents2KHR)(commands, 1, &computed, &after_shader);
    const VkBufferCopy all{0, 0, 64};
    vkCmdCopyBuffer(commands, output.handle, input.handle, 1, &all);
    vkCmdCopyBuffer(commands, output.handle, early.handle, 1, &all);
  });
  VkCommandBuffer second = gpu.record([&](VkCommandBuffer commands) {
    vkCmdResetEvent2(commands, computed, VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT);
    sample::dispatch(commands, tripler, 1);
    vkCmdWriteTimestamp2(commands, VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT, clock, 0);
  });

  VkSemaphore timeline = gpu.create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
  const std::array semaphores{at_every_stage(timeline, 1), at_every_stage(timeline, 2),
                              at_every_stage(timeline, 3)};
  const std::array<VkCommandBufferSubmitInfo, 2> work{
      {{VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, nullptr, first},
       {VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, nullptr, second}}};
  const auto batch = [&](size_t index) {
    return VkSubmitInfo2{
        VK_STRUCTURE_TYPE_SUBMIT_INFO_2, nullptr, 0, 1, &semaphores[index], 1, &work[index], 1,
        &semaphores[index + 1]};
  };
  const std::array batches{batch(0), batch(1)};
  sample::check(vkSetEvent(gpu.device, uploaded), "vkSetEvent");
  sample::check(vkQueueSubmit2(gpu.queue, 2, batches.data(), VK_NULL_HANDLE), "vkQueueSubmit2");
  std::iota(input.as<uint32_t>().begin(), input.as<uint32_t>().end(), 1);
  release(gpu, timeline);
  const VkSemaphoreWaitInfo end{
      VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, nullptr, 0, 1, &timeline, &semaphores[2].value};
  sample::check(vkWaitSemaphores(gpu.device, &end, UINT64_MAX), "vkWaitSemaphores");
  expect_result(early.as<uint32_t>(), multiples_of(3));
  expect_result(output.as<uint32_t>(), multiples_of(9));

  for (const sample::Buffer& buffer : {input, output, early}) {
    gpu.destroy(buffer);
  }
  gpu.destroy(tripler);
  vkDestroyQueryPool(gpu.device, clock, nullptr);
  vkDestroyEvent(gpu.device, uploaded, nullptr);
  vkDestroyEvent(gpu.device, computed, nullptr);
  vkDestroySemaphore(gpu.device, timeline, nullptr);
}

}  // namespace scenario::engine
