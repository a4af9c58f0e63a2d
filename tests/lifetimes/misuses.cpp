// Resets and frees under pending work, invalid handles, and leaks.
#include <array>
#include <cstdlib>
#include <utility>

#include "tests/lifetimes/world.h"

using lifetimes::Texture;
using lifetimes::World;
using sample::check;

namespace {

struct Held {
  sample::Kernel kernel;
  Texture texture;
  VkCommandBuffer commands;
  VkFence fence;
};

// Makes the mistake while work is pending, and then goes on to use every object involved.
void while_held(World& world, const std::function<void(Held&)>& mistake) {
  Held held{world.kernel(), world.texture()};
  world.write(held.kernel.set, held.texture);
  held.commands = world.dispatch(held.kernel);
  held.fence = world.hold(held.commands);
  mistake(held);
  world.release();
  check(vkQueueWaitIdle(world.queue), "vkQueueWaitIdle");
  sample::begin(held.commands);
  sample::dispatch(held.commands, held.kernel, 1);
  check(vkEndCommandBuffer(held.commands), "vkEndCommandBuffer");
  world.submit(held.commands);
}

void allocate_another_set(World& world, Held& held) {
  held.kernel.set = world.allocate_set(held.kernel);
  world.write(held.kernel.set, held.texture);
}

VkCommandPool create_pool(World& world) {
  return world.make(vkCreateCommandPool, vkDestroyCommandPool,
                    {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr, 0, world.queue_family});
}

VkCommandBuffer record_secondary(World& world, VkCommandBuffer secondary = VK_NULL_HANDLE) {
  secondary =
      secondary != nullptr ? secondary : world.allocate_commands(VK_COMMAND_BUFFER_LEVEL_SECONDARY);
  const VkCommandBufferInheritanceInfo nothing{VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO};
  const VkCommandBufferBeginInfo info{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, nullptr, 0,
                                      &nothing};
  check(vkBeginCommandBuffer(secondary, &info), "vkBeginCommandBuffer");
  check(vkEndCommandBuffer(secondary), "vkEndCommandBuffer");
  return secondary;
}

VkCommandBuffer execute(World& world, VkCommandBuffer secondary) {
  return world.record([&](VkCommandBuffer each) { vkCmdExecuteCommands(each, 1, &secondary); });
}

void dispatch_with_stale_descriptor(World& world, bool is_read) {
  const sample::Kernel kernel = world.kernel({.is_read = is_read});
  const Texture texture = world.texture();
  world.write(kernel.set, texture);
  world.end(texture.view);
  world.submit(world.dispatch(kernel));
}

}  // namespace

CASE(held_command_buffer_begun, Nothing, "error:00049") {
  while_held(world, [&](Held& held) {
    sample::begin(held.commands);
    vkEndCommandBuffer(held.commands);
  });
}

CASE(held_command_buffer_reset, Nothing, "error:00045") {
  while_held(world, [&](Held& held) { vkResetCommandBuffer(held.commands, 0); });
}

CASE(held_command_buffer_freed, Nothing, "error:00047") {
  while_held(world, [&](Held& held) {
    vkFreeCommandBuffers(world.device, world.pool, 1, &held.commands);
    held.commands = world.allocate_commands();
  });
}

CASE(held_secondary_reset, Nothing, "error:00045") {
  VkCommandBuffer secondary = record_secondary(world);
  world.hold(execute(world, secondary));
  vkResetCommandBuffer(secondary, 0);
  world.release();
}

CASE(held_command_pool_reset, Nothing, "error:00040") {
  while_held(world, [&](Held&) { vkResetCommandPool(world.device, world.pool, 0); });
}

CASE(held_command_pool_destroyed, Nothing, "error:00041") {
  VkCommandPool first = std::exchange(world.pool, create_pool(world));
  world.hold(world.record([](VkCommandBuffer) {}));
  world.end(std::exchange(world.pool, first));
  world.release();
}

CASE(held_set_freed, Nothing, "error:00309") {
  while_held(world, [&](Held& held) {
    vkFreeDescriptorSets(world.device, held.kernel.pool, 1, &held.kernel.set);
    allocate_another_set(world, held);
  });
}

CASE(held_descriptor_pool_reset, Nothing, "error:00313") {
  while_held(world, [&](Held& held) {
    vkResetDescriptorPool(world.device, held.kernel.pool, 0);
    allocate_another_set(world, held);
  });
}

CASE(held_fence_reset, Nothing, "error:01123") {
  while_held(world, [&](Held& held) { vkResetFences(world.device, 1, &held.fence); });
}

CASE(held_fence_destroyed, Nothing, "error:01120") {
  while_held(world, [&](Held& held) { world.end(held.fence); });
}

CASE(held_semaphore_destroyed, Nothing, "error:05149") {
  while_held(world, [&](Held&) {
    VkSemaphore signalled = world.binary();
    world.submit({.signal = {signalled}});
    world.end(signalled);
  });
}

CASE(held_view_image_and_memory_destroyed, Nothing, "error:01026 error:01000 error:00677") {
  const sample::Kernel kernel = world.kernel();
  const Texture texture = world.texture();
  world.write(kernel.set, texture);
  world.hold(world.dispatch(kernel));
  world.end(texture.view);
  world.end(texture.image);
  world.end(texture.memory);
  world.release();
}

CASE(idle_objects_reset, Nothing, "") {
  const sample::Kernel kernel = world.kernel();
  world.write(kernel.set, world.texture());
  VkCommandBuffer commands = world.dispatch(kernel);
  VkFence done = world.fence();
  world.submit(commands, done);
  world.wait(done);
  vkResetFences(world.device, 1, &done);
  vkResetCommandBuffer(commands, 0);
  vkResetCommandPool(world.device, world.pool, 0);
  vkFreeCommandBuffers(world.device, world.pool, 1, &commands);
  vkFreeDescriptorSets(world.device, kernel.pool, 1, &kernel.set);
  vkResetDescriptorPool(world.device, kernel.pool, 0);
}

CASE(destroyed_buffer_recorded, Nothing, "error:dstBuffer-parameter") {
  VkBuffer buffer = world.buffer().handle;
  world.end(buffer);
  world.submit(world.fill(buffer));
}

CASE(destroyed_memory_used, Nothing, "error:use-after-destroy") {
  const sample::Buffer buffer = world.buffer();
  world.end(buffer.memory);
  world.submit(world.fill(buffer.handle));
}

CASE(destroyed_fence_submitted, Nothing, "error:fence-parameter error:pFences-parameter") {
  VkFence fence = world.fence();
  world.end(fence);
  world.submit(world.fill(world.buffer().handle), fence);
  world.wait(fence);
}

CASE(destroyed_view_written, Nothing, "error:02996 error:08114") {
  const sample::Kernel kernel = world.kernel();
  const Texture texture = world.texture();
  world.end(texture.view);
  world.write(kernel.set, texture);
  world.submit(world.dispatch(kernel));
}

CASE(destroyed_view_read_by_shader, Nothing, "error:08114") {
  dispatch_with_stale_descriptor(world, true);
}

CASE(destroyed_view_ignored_by_shader, Nothing, "") {
  dispatch_with_stale_descriptor(world, false);
}

CASE(destroyed_while_recording, Nothing, "error:00059") {
  VkBuffer buffer = world.buffer().handle;
  world.record([&](VkCommandBuffer each) {
    vkCmdFillBuffer(each, buffer, 0, 4, 1);
    world.end(buffer);
  });
}

CASE(layout_destroyed_while_recording, Nothing, "warning:destroy-while-recording") {
  const sample::Kernel kernel = world.kernel();
  world.write(kernel.set, world.texture());
  world.submit(world.record([&](VkCommandBuffer each) {
    sample::dispatch(each, kernel, 1);
    world.end(kernel.layout);
  }));
}

CASE(secondary_recorded_again_before_submit, Nothing, "error:03874") {
  VkCommandBuffer secondary = record_secondary(world);
  VkCommandBuffer primary = execute(world, secondary);
  record_secondary(world, secondary);
  world.submit({.commands = primary});
}

CASE(secondary_executed_after_reset, Nothing, "error:00089") {
  VkCommandBuffer secondary = record_secondary(world);
  vkResetCommandBuffer(secondary, 0);
  execute(world, secondary);
}

CASE(submitted_after_pool_reset, Nothing, "error:00070") {
  VkCommandBuffer commands = world.fill(world.buffer().handle);
  vkResetCommandPool(world.device, world.pool, 0);
  world.submit(commands);
}

CASE(set_updated_after_its_layout, Bindless, "error:00320") {
  const sample::Kernel kernel = world.kernel();
  world.end(kernel.set_layout);
  world.write(kernel.set, world.texture());
  world.submit(world.dispatch(kernel));
}

CASE(held_with_a_fence_that_was_not_reset, Nothing, "error:00922") {
  VkBuffer buffer = world.buffer().handle;
  world.hold(VK_NULL_HANDLE);
  world.submit(world.fill(buffer), world.own(world.create_fence(true), vkDestroyFence));
  world.end(buffer);
  world.release();
}

CASE(destroyed_fence_reset_with_another, Nothing, "error:pFences-parameter") {
  const std::array fences{world.own(world.create_fence(true), vkDestroyFence), world.fence()};
  world.end(fences[1]);
  vkResetFences(world.device, fences.size(), fences.data());
  world.submit(world.fill(world.buffer().handle), fences[0]);
  world.wait(fences[0]);
}

CASE(destroyed_timeline_signalled, Nothing, "error:05149 error:semaphore-parameter") {
  VkSemaphore gate = world.timeline();
  world.submit({.commands = world.fill(world.buffer().handle), .wait = {gate, 1}});
  world.end(gate);
  const VkSemaphoreSignalInfo signal{VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, nullptr, gate, 1};
  vkSignalSemaphore(world.device, &signal);
}

// Replay skips the first submit, which must not block the second. SwiftShader really waits for
// queries.
CASE(invalid_work_that_later_work_waits_for, Bindless, "error:00070") {
  VkEvent event = world.make(vkCreateEvent, vkDestroyEvent, {VK_STRUCTURE_TYPE_EVENT_CREATE_INFO});
  VkQueryPool pool = world.make(
      vkCreateQueryPool, vkDestroyQueryPool,
      {VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, nullptr, 0, VK_QUERY_TYPE_TIMESTAMP, 1});
  vkResetQueryPool(world.device, pool, 0, 1);
  constexpr VkPipelineStageFlags kAll = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
  VkBuffer buffer = world.buffer().handle;
  VkCommandBuffer first = world.record([&](VkCommandBuffer each) {
    vkCmdFillBuffer(each, buffer, 0, 4, 1);
    vkCmdWriteTimestamp(each, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, 0);
    vkCmdSetEvent(each, event, kAll);
  });
  world.end(buffer);
  world.submit(first);
  world.submit(world.record([&](VkCommandBuffer each) {
    vkCmdWaitEvents(each, 1, &event, kAll, kAll, 0, nullptr, 0, nullptr, 0, nullptr);
  }));
  world.submit(world.record([&](VkCommandBuffer each) {
    vkCmdCopyQueryPoolResults(each, pool, 0, 1, world.buffer().handle, 0, 8,
                              VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT);
  }));
}

CASE(buffer_destroyed_twice, Nothing, "error:buffer-parameter") {
  VkBuffer buffer = world.buffer().handle;
  world.end(buffer);
  vkDestroyBuffer(world.device, buffer, nullptr);
}

CASE(set_freed_after_pool_reset, Nothing, "error:00310") {
  const sample::Kernel kernel = world.kernel();
  vkResetDescriptorPool(world.device, kernel.pool, 0);
  vkFreeDescriptorSets(world.device, kernel.pool, 1, &kernel.set);
}

CASE(set_freed_to_pool_that_cannot, Nothing, "error:00312") {
  sample::Kernel kernel = world.kernel();
  const VkDescriptorPoolSize size{VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 1};
  kernel.pool =
      world.make(vkCreateDescriptorPool, vkDestroyDescriptorPool,
                 {VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, nullptr, 0, 1, 1, &size});
  kernel.set = world.allocate_set(kernel);
  vkFreeDescriptorSets(world.device, kernel.pool, 1, &kernel.set);
}

CASE(command_buffer_freed_to_other_pool, Nothing, "error:pCommandBuffers-parent") {
  VkCommandBuffer commands = world.allocate_commands();
  vkFreeCommandBuffers(world.device, create_pool(world), 1, &commands);
}

CASE(buffer_of_other_device_recorded, MockDriver, "error:commonparent") {
  World other(lifetimes::Needs::Nothing);
  world.fill(other.buffer().handle);
}

CASE(null_buffer_recorded, MockDriver, "error:dstBuffer-parameter") { world.fill(VK_NULL_HANDLE); }

CASE(unknown_buffer_recorded, MockDriver, "error:dstBuffer-parameter") {
  world.fill(reinterpret_cast<VkBuffer>(&world));
}

CASE(null_where_allowed, Nothing, "") {
  VkCommandBuffer none = VK_NULL_HANDLE;
  vkFreeCommandBuffers(world.device, world.pool, 1, &none);
  vkDestroyBuffer(world.device, VK_NULL_HANDLE, nullptr);
  vkFreeMemory(world.device, VK_NULL_HANDLE, nullptr);
  DEVICE_FUNCTION(world, vkDestroyDevice)(VK_NULL_HANDLE, nullptr);
}

CASE(memory_freed_without_its_allocator, Nothing, "error:allocator-mismatch") {
  const VkAllocationCallbacks heap{
      nullptr,
      [](void*, size_t size, size_t, VkSystemAllocationScope) { return std::malloc(size); },
      [](void*, void* block, size_t size, size_t, VkSystemAllocationScope) {
        return std::realloc(block, size);
      },
      [](void*, void* block) { std::free(block); }};
  const VkMemoryAllocateInfo info{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, nullptr, 256};
  VkDeviceMemory memory = VK_NULL_HANDLE;
  check(vkAllocateMemory(world.device, &info, &heap, &memory), "vkAllocateMemory");
  vkFreeMemory(world.device, memory, nullptr);
}

CASE(leaks_of_device, Nothing, "error:05137 error:05137") {
  for (int i = 0; i < 20; ++i) {
    world.create_semaphore();
  }
  world.create_fence();
}

CASE(leak_of_instance, Swapchain, "error:00629") { world.surface = VK_NULL_HANDLE; }

CASE(surface_before_swapchain, Swapchain, "error:01266") {
  world.create_swapchain();
  vkDestroySurfaceKHR(world.instance, world.surface, nullptr);
  std::exit(0);
}

CASE(exit_without_destroying, Nothing, "") {
  world.submit(world.fill(world.buffer().handle));
  vkQueueWaitIdle(world.queue);
  std::exit(0);
}
