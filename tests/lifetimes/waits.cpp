// What counts as knowing that work has finished, and what does not.
#include <array>
#include <thread>

#include "tests/lifetimes/world.h"

using lifetimes::Semaphore;
using lifetimes::World;
using sample::check;

namespace {

constexpr const char* kPending = "error:00922";

// Submits a use of a buffer as `how` says, and destroys the buffer after `then`.
void use_then(World& world, lifetimes::Submit how, const std::function<void()>& then) {
  VkBuffer buffer = world.buffer().handle;
  how.commands = world.fill(buffer);
  world.submit(how);
  then();
  world.end(buffer);
}

void wait_for_empty_submit(World& world, VkQueue queue, Semaphore after = {}) {
  VkFence done = world.fence();
  world.submit({.wait = after, .fence = done, .queue = queue});
  world.wait(done);
}

struct Frame {
  VkSwapchainKHR swapchain;
  VkSemaphore drawn;
  uint32_t image;
};

uint32_t acquire(World& world, VkSwapchainKHR swapchain, VkFence fence) {
  uint32_t index = 0;
  check(vkAcquireNextImageKHR(world.device, swapchain, UINT64_MAX, VK_NULL_HANDLE, fence, &index),
        "vkAcquireNextImageKHR");
  return index;
}

// Presents an image that has been acquired, and waits for the drawing alone.
Frame present(World& world, VkSwapchainKHR swapchain, uint32_t index,
              VkFence presented = VK_NULL_HANDLE) {
  std::array<VkImage, 8> images{};
  uint32_t count = 0;
  vkGetSwapchainImagesKHR(world.device, swapchain, &count, nullptr);
  vkGetSwapchainImagesKHR(world.device, swapchain, &count, images.data());
  const Frame frame{swapchain, world.binary(), index};
  VkFence done = world.fence();
  world.submit({.commands = world.record([&](VkCommandBuffer each) {
                  sample::transition(each, images.at(index), VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
                }),
                .signal = {frame.drawn},
                .fence = done});
  const VkSwapchainPresentFenceInfoKHR fences{VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_FENCE_INFO_KHR,
                                              nullptr, 1, &presented};
  const VkPresentInfoKHR info{VK_STRUCTURE_TYPE_PRESENT_INFO_KHR,
                              presented != VK_NULL_HANDLE ? &fences : nullptr,
                              1,
                              &frame.drawn,
                              1,
                              &swapchain,
                              &index};
  check(vkQueuePresentKHR(world.queue, &info), "vkQueuePresentKHR");
  world.wait(done);
  return frame;
}

uint32_t acquire_and_wait(World& world, VkSwapchainKHR swapchain) {
  VkFence acquired = world.fence();
  const uint32_t index = acquire(world, swapchain, acquired);
  world.wait(acquired);
  return index;
}

Frame first_frame(World& world, VkFence presented = VK_NULL_HANDLE) {
  VkSwapchainKHR swapchain = world.own(world.create_swapchain(), vkDestroySwapchainKHR);
  return present(world, swapchain, acquire_and_wait(world, swapchain), presented);
}

// Two timestamps, of which the first `read` are read.
VkQueryPool write_timestamps(World& world, uint32_t read) {
  VkQueryPool pool = world.make(
      vkCreateQueryPool, vkDestroyQueryPool,
      {VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, nullptr, 0, VK_QUERY_TYPE_TIMESTAMP, 2});
  vkResetQueryPool(world.device, pool, 0, 2);
  world.submit(world.record([&](VkCommandBuffer each) {
    vkCmdWriteTimestamp(each, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, 0);
    vkCmdWriteTimestamp(each, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, 1);
  }));
  std::array<uint64_t, 2> times{};
  while (vkGetQueryPoolResults(world.device, pool, 0, read, sizeof times, times.data(), 8,
                               VK_QUERY_RESULT_64_BIT) == VK_NOT_READY) {
  }
  return pool;
}

}  // namespace

CASE(wait_by_polling, Nothing, "") {
  VkFence done = world.fence();
  use_then(world, {.fence = done}, [&] {
    while (vkGetFenceStatus(world.device, done) == VK_NOT_READY) {
    }
  });
}

CASE(wait_for_queue, Nothing, "") {
  use_then(world, {}, [&] { vkQueueWaitIdle(world.queue); });
}

CASE(wait_for_device, Nothing, "") {
  use_then(world, {}, [&] { vkDeviceWaitIdle(world.device); });
}

CASE(wait_for_later_submit, Nothing, "") {
  use_then(world, {}, [&] { wait_for_empty_submit(world, world.queue); });
}

CASE(wait_on_another_thread, Nothing, "") {
  VkFence done = world.fence();
  use_then(world, {.fence = done}, [&] { std::thread([&] { world.wait(done); }).join(); });
}

CASE(wait_for_higher_value, Nothing, "") {
  VkSemaphore timeline = world.timeline();
  use_then(world, {.signal = {timeline, 1}}, [&] {
    world.submit({.signal = {timeline, 5}});
    world.wait_for({timeline, 4});
  });
}

CASE(wait_for_linked_queue, TwoQueues, "") {
  const Semaphore link{world.binary()};
  use_then(world, {.signal = link},
           [&] { wait_for_empty_submit(world, world.second_queue, link); });
}

CASE(wait_for_unlinked_queue, TwoQueues, kPending) {
  use_then(world, {}, [&] { wait_for_empty_submit(world, world.second_queue); });
}

CASE(wait_for_earlier_submit, Nothing, kPending) {
  VkFence earlier = world.fence();
  world.submit({.fence = earlier});
  use_then(world, {}, [&] { world.wait(earlier); });
}

CASE(wait_for_lower_value, Nothing, kPending) {
  VkSemaphore timeline = world.timeline();
  world.submit({.signal = {timeline, 1}});
  use_then(world, {.signal = {timeline, 2}}, [&] { world.wait_for({timeline, 1}); });
}

CASE(wait_for_any_fence, Nothing, kPending) {
  const std::array fences{world.fence(), world.fence()};
  world.submit({.fence = fences[0]});
  use_then(world, {.fence = fences[1]}, [&] {
    vkWaitForFences(world.device, fences.size(), fences.data(), VK_FALSE, UINT64_MAX);
  });
}

CASE(wait_then_submit_again, Nothing, kPending) {
  VkBuffer buffer = world.buffer().handle;
  VkCommandBuffer commands = world.fill(buffer);
  world.submit(commands);
  vkQueueWaitIdle(world.queue);
  world.submit(commands);
  world.end(buffer);
}

CASE(wait_for_narrow_signal, Nothing, "warning:00922") {
  const Semaphore narrow{world.timeline(), 1, VK_PIPELINE_STAGE_2_VERTEX_SHADER_BIT};
  use_then(world, {.signal = narrow}, [&] { world.wait_for(narrow); });
}

CASE(never_submitted, Nothing, "") {
  VkBuffer buffer = world.buffer().handle;
  world.fill(buffer);
  world.end(buffer);
}

CASE(recorded_again_without_it, Nothing, "") {
  VkBuffer buffer = world.buffer().handle;
  VkCommandBuffer commands = world.fill(buffer);
  sample::begin(commands);
  check(vkEndCommandBuffer(commands), "vkEndCommandBuffer");
  world.submit(commands);
  world.end(buffer);
}

CASE(memory_before_idle_buffer, Nothing, "") {
  const sample::Buffer buffer = world.buffer();
  world.submit(world.fill(buffer.handle));
  vkQueueWaitIdle(world.queue);
  world.end(buffer.memory);
}

CASE(present_fence_waited_for, Swapchain, "") {
  VkFence presented = world.fence();
  const Frame frame = first_frame(world, presented);
  world.wait(presented);
  world.end(frame.drawn);
  world.end(frame.swapchain);
}

CASE(present_image_acquired_again, Swapchain, "") {
  const Frame first = first_frame(world);
  for (uint32_t next = 0; (next = acquire_and_wait(world, first.swapchain)) != first.image;) {
    present(world, first.swapchain, next);
  }
  world.end(first.drawn);
}

CASE(present_semaphore_too_soon, Swapchain, "error:05149") { world.end(first_frame(world).drawn); }

CASE(present_swapchain_too_soon, Swapchain, "error:01282") {
  world.end(first_frame(world).swapchain);
}

CASE(acquire_fence_too_soon, Swapchain, "warning:01120") {
  VkFence acquired = world.fence();
  acquire(world, world.own(world.create_swapchain(), vkDestroySwapchainKHR), acquired);
  world.end(acquired);
}

CASE(queries_all_read, Nothing, "") { world.end(write_timestamps(world, 2)); }

CASE(queries_partly_read, Nothing, "error:00793") { world.end(write_timestamps(world, 1)); }

CASE(queries_reset_once_read, Nothing, "") {
  vkResetQueryPool(world.device, write_timestamps(world, 1), 0, 1);
}

CASE(queries_reset_unread, Nothing, "error:02741") {
  VkQueryPool pool = write_timestamps(world, 1);
  // The next frame's use of the object must not hide this frame's.
  world.record([&](VkCommandBuffer each) {
    vkCmdWriteTimestamp(each, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, 1);
  });
  vkResetQueryPool(world.device, pool, 1, 1);
}

CASE(queries_reset_under_a_copy, Nothing, "error:02741") {
  VkQueryPool pool = write_timestamps(world, 2);
  world.hold(world.record([&](VkCommandBuffer each) {
    vkCmdCopyQueryPoolResults(each, pool, 0, 2, world.buffer().handle, 0, 8,
                              VK_QUERY_RESULT_64_BIT);
  }));
  vkResetQueryPool(world.device, pool, 1, 1);
  world.release();
}
