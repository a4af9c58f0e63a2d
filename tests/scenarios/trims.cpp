// Programs that are hard to trim, or whose trims cannot stand for their whole recordings.
#include <algorithm>
#include <atomic>
#include <thread>

#include "samples/support/tensors.h"
#include "tests/scenarios/scenario.h"

namespace {

// The work has finished before the destroy, so the driver survives, but nothing has waited for it.
void destroy_pending_buffer(const sample::Gpu& gpu) {
  const sample::Buffer buffer = gpu.create_buffer(4, scenario::kEveryUsage);
  const std::atomic_ref word(buffer.as<uint32_t>()[0]);
  word = 0;
  VkCommandBuffer commands = gpu.allocate_commands();
  sample::begin(commands);
  vkCmdFillBuffer(commands, buffer.handle, 0, VK_WHOLE_SIZE, 1);
  vkEndCommandBuffer(commands);
  gpu.submit(commands, VK_NULL_HANDLE);
  while (word == 0) {
    std::this_thread::yield();
  }
  vkDestroyBuffer(gpu.device, buffer.handle, nullptr);
  vkQueueWaitIdle(gpu.queue);
}

void write_time(VkCommandBuffer commands, VkQueryPool clock, VkBuffer target) {
  vkCmdResetQueryPool(commands, clock, 0, 1);
  vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, clock, 0);
  vkCmdCopyQueryPoolResults(commands, clock, 0, 1, target, 0, sizeof(uint64_t),
                            VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT);
  scenario::barrier(commands);
}

}  // namespace

// presents FRAMES [FLAW]: each frame shows a device result of its own. With "early-bug" there is an
// error before the first. With "clock" each also shows the time, so no two replays agree.
SCENARIO(presents, .examples = {{"3"}, {"3", "clock"}}) {
  const std::string flaw = arguments.size() > 1 ? arguments[1] : "";
  const sample::Gpu gpu(sample::headless());
  if (flaw == "early-bug") {
    destroy_pending_buffer(gpu);
  }
  VkSwapchainKHR swapchain = gpu.create_swapchain({4, 4}, VK_IMAGE_USAGE_TRANSFER_DST_BIT);
  const std::vector<VkImage> images = scenario::images_of(gpu, swapchain);
  const sample::Buffer input = gpu.create_buffer(64, scenario::kEveryUsage);
  const sample::Buffer result = gpu.create_buffer(64, scenario::kEveryUsage);
  const sample::Kernel tripler = scenario::create_tripler(gpu);
  gpu.bind_storage(tripler, 0, {input.handle, 0, VK_WHOLE_SIZE});
  gpu.bind_storage(tripler, 1, {result.handle, 0, VK_WHOLE_SIZE});
  const VkQueryPoolCreateInfo clock_info{VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, nullptr, 0,
                                         VK_QUERY_TYPE_TIMESTAMP, 1};
  VkQueryPool clock = VK_NULL_HANDLE;
  sample::check(vkCreateQueryPool(gpu.device, &clock_info, nullptr, &clock), "vkCreateQueryPool");
  VkFence acquired = gpu.create_fence();
  for (uint32_t frame = 1; frame <= std::stoul(arguments[0]); ++frame) {
    const uint32_t index = scenario::acquire(gpu, swapchain, acquired);
    std::ranges::fill(input.as<uint32_t>(), frame);
    scenario::run(gpu, [&](VkCommandBuffer commands) {
      const VkBufferImageCopy whole{0, 0, 0, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, {}, {4, 4, 1}};
      sample::dispatch(commands, tripler, 1);
      scenario::barrier(commands);
      sample::transition(commands, images.at(index), VK_IMAGE_LAYOUT_GENERAL);
      if (flaw == "clock") {
        write_time(commands, clock, result.handle);
      }
      vkCmdCopyBufferToImage(commands, result.handle, images.at(index), VK_IMAGE_LAYOUT_GENERAL, 1,
                             &whole);
      sample::transition(commands, images.at(index), VK_IMAGE_LAYOUT_PRESENT_SRC_KHR,
                         VK_IMAGE_LAYOUT_GENERAL);
    });
    const VkPresentInfoKHR present{
        VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, nullptr, 0, nullptr, 1, &swapchain, &index};
    sample::check(vkQueuePresentKHR(gpu.queue, &present), "vkQueuePresentKHR");
  }
  scenario::exit_without_cleaning_up();
}

// Each submit copies what the one before has left in an optimal tensor.
SCENARIO(passes_tensors_on, .driver = scenario::Driver::Mock) {
  const sample::Gpu gpu(sample::with_graphs());
  std::array<VkTensorARM, 2> tensors{};
  for (VkTensorARM& tensor : tensors) {
    tensor = sample::create_tensor(gpu, VK_TENSOR_TILING_OPTIMAL_ARM);
    // The mock driver reports no memory requirements for a tensor.
    const VkMemoryRequirements needs = sample::requirements_of(gpu, tensor);
    sample::bind_tensor(
        gpu, tensor,
        gpu.allocate(needs.size != 0 ? needs : VkMemoryRequirements{4096, 1, UINT32_MAX}, 0), 0);
  }
  for (size_t round = 0; round < 3; ++round) {
    scenario::run(gpu, [&](VkCommandBuffer commands) {
      sample::copy_tensor(gpu, commands, tensors[round % 2], tensors[(round + 1) % 2]);
    });
  }
  scenario::exit_without_cleaning_up();
}

// Another submit comes between the one that waits and the host's signal. It sets the event too, but
// cannot run before the first.
SCENARIO(
    secondary_waits_for_host,
    .fault = "It sets an event that pending work waits for, as older versions of Vulkan allowed.") {
  const sample::Gpu gpu;
  const sample::Buffer numbers = gpu.create_buffer(8, scenario::kEveryUsage);
  const auto event =
      scenario::make(gpu, vkCreateEvent, VkEventCreateInfo{VK_STRUCTURE_TYPE_EVENT_CREATE_INFO});
  VkCommandBuffer secondary = gpu.allocate_commands(VK_COMMAND_BUFFER_LEVEL_SECONDARY);
  sample::begin(secondary);
  vkCmdWaitEvents(secondary, 1, &event, VK_PIPELINE_STAGE_HOST_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT,
                  0, nullptr, 0, nullptr, 0, nullptr);
  scenario::copy(secondary, numbers.handle, numbers.handle, {0, 4, 4});
  vkEndCommandBuffer(secondary);
  gpu.submit(
      gpu.record([&](VkCommandBuffer commands) { vkCmdExecuteCommands(commands, 1, &secondary); }));
  gpu.submit(gpu.record([&](VkCommandBuffer commands) {
    vkCmdSetEvent(commands, event, VK_PIPELINE_STAGE_TRANSFER_BIT);
  }));
  numbers.as<uint32_t>()[0] = 7;
  sample::check(vkSetEvent(gpu.device, event), "vkSetEvent");
  sample::check(vkQueueWaitIdle(gpu.queue), "vkQueueWaitIdle");
  scenario::verify(numbers.as<uint32_t>()[1] == 7, "what the host wrote before it set the event");
  vkDestroyEvent(gpu.device, event, nullptr);
  gpu.destroy(numbers);
}
