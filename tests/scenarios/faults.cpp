// Faults that depend on threads or on signals, and so are not among tests/lifetimes.
#include <array>
#include <atomic>
#include <chrono>
#include <thread>

#include "tests/scenarios/scenario.h"

using sample::check;

// destroys_during_wait overlaps|joins. Run it under a layer that keeps destroyed objects alive.
SCENARIO(destroys_during_wait, .examples = {{"joins"}}) {
  const sample::Gpu gpu;
  VkFence fence = gpu.create_fence();
  std::atomic<bool> started = false;
  std::jthread waiter([&] {
    pthread_setname_np(pthread_self(), "waiter");
    started = true;
    vkWaitForFences(gpu.device, 1, &fence, VK_TRUE, 2'000'000'000);
  });
  while (!started) {
    std::this_thread::yield();
  }
  std::this_thread::sleep_for(std::chrono::milliseconds(500));
  if (arguments[0] == std::string("joins")) {
    waiter.join();
  }
  vkDestroyFence(gpu.device, fence, nullptr);
}

// never_signals timeline|binary|event. Under a layer that drops submits, so that the waits end.
SCENARIO(never_signals, .examples = {{"timeline"}}, .fault = "Its work waits for ever.",
         .driver = scenario::Driver::None) {
  const std::string what = arguments[0];
  const sample::Gpu gpu(scenario::modern());
  VkSemaphore semaphore = gpu.create_semaphore(what == "binary" ? VK_SEMAPHORE_TYPE_BINARY
                                                                : VK_SEMAPHORE_TYPE_TIMELINE);
  const VkEventCreateInfo info{VK_STRUCTURE_TYPE_EVENT_CREATE_INFO};
  VkEvent event = VK_NULL_HANDLE;
  check(vkCreateEvent(gpu.device, &info, nullptr, &event), "vkCreateEvent");
  VkCommandBuffer commands = gpu.record([&](VkCommandBuffer each) {
    if (what == "event") {
      vkCmdWaitEvents(each, 1, &event, VK_PIPELINE_STAGE_HOST_BIT,
                      VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, nullptr, 0, nullptr, 0, nullptr);
    }
  });
  if (what == "event") {
    gpu.submit(commands);
  } else {
    scenario::submit_held(gpu, commands, semaphore);
  }
  check(vkQueueWaitIdle(gpu.queue), "vkQueueWaitIdle");
  vkDestroyEvent(gpu.device, event, nullptr);
  vkDestroySemaphore(gpu.device, semaphore, nullptr);
}

// The recursion stands for the destructors of nested owners.
static void release_nested(const sample::Gpu& gpu, VkFence fence, int depth) {
  if (depth == 0) {
    vkDestroyFence(gpu.device, fence, nullptr);
  } else {
    release_nested(gpu, fence, depth - 1);
  }
}

// destroys_deep_down DEPTH: destroys three pending fences from one line.
SCENARIO(destroys_deep_down, .examples = {{"2"}}, .fault = "The fences are pending.",
         .driver = scenario::Driver::Mock) {
  const sample::Gpu gpu;
  for (const char* name : {"first", "second", "third"}) {
    VkFence fence = gpu.create_fence();
    gpu.name(VK_OBJECT_TYPE_FENCE, fence, name);
    check(vkQueueSubmit(gpu.queue, 0, nullptr, fence), "vkQueueSubmit");
    release_nested(gpu, fence, std::stoi(arguments[0]));
  }
  check(vkQueueWaitIdle(gpu.queue), "vkQueueWaitIdle");
}

// The work has finished, though the program has not learnt that from Vulkan.
SCENARIO(destroys_after_lucky_finish, .fault = "The buffer counts as in use.",
         .driver = scenario::Driver::Executing) {
  const sample::Gpu gpu;
  const sample::Buffer buffer = gpu.create_buffer(64, VK_BUFFER_USAGE_TRANSFER_DST_BIT);
  const VkEventCreateInfo info{VK_STRUCTURE_TYPE_EVENT_CREATE_INFO};
  VkEvent event = VK_NULL_HANDLE;
  check(vkCreateEvent(gpu.device, &info, nullptr, &event), "vkCreateEvent");
  gpu.submit(
      gpu.record([&](VkCommandBuffer each) { vkCmdFillBuffer(each, buffer.handle, 0, 4, 1); }));
  gpu.submit(gpu.record([&](VkCommandBuffer each) {
    vkCmdSetEvent(each, event, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
  }));
  while (vkGetEventStatus(gpu.device, event) != VK_EVENT_SET) {
  }
  vkDestroyBuffer(gpu.device, buffer.handle, nullptr);
  check(vkQueueWaitIdle(gpu.queue), "vkQueueWaitIdle");
  vkDestroyEvent(gpu.device, event, nullptr);
  vkFreeMemory(gpu.device, buffer.memory, nullptr);
}

// destroys_labelled_work NAME: every debug name and label is NAME followed by a word.
SCENARIO(destroys_labelled_work, .examples = {{"sky"}}, .fault = "The buffer is in use.",
         .driver = scenario::Driver::Mock) {
  const sample::Gpu gpu;
  const std::string name = arguments[0];
  pthread_setname_np(pthread_self(), name.substr(0, 15).c_str());
  const sample::Buffer buffer = gpu.create_buffer(4096, VK_BUFFER_USAGE_TRANSFER_DST_BIT);
  VkFence fence = gpu.create_fence();
  gpu.name(VK_OBJECT_TYPE_BUFFER, buffer.handle, name + " buffer");
  gpu.name(VK_OBJECT_TYPE_FENCE, fence, name + " fence");
  gpu.name(VK_OBJECT_TYPE_QUEUE, gpu.queue, name + " queue");
  const std::array texts{name + " frame", name + " pass"};
  VkDebugUtilsLabelEXT label{VK_STRUCTURE_TYPE_DEBUG_UTILS_LABEL_EXT, nullptr, texts[0].c_str()};
  DEVICE_FUNCTION(gpu, vkQueueBeginDebugUtilsLabelEXT)(gpu.queue, &label);
  label.pLabelName = texts[1].c_str();
  VkCommandBuffer secondary = gpu.allocate_commands(VK_COMMAND_BUFFER_LEVEL_SECONDARY);
  sample::begin(secondary);
  DEVICE_FUNCTION(gpu, vkCmdBeginDebugUtilsLabelEXT)(secondary, &label);
  vkCmdFillBuffer(secondary, buffer.handle, 0, 4, 1);
  DEVICE_FUNCTION(gpu, vkCmdEndDebugUtilsLabelEXT)(secondary);
  vkEndCommandBuffer(secondary);
  gpu.submit(gpu.record([&](VkCommandBuffer each) { vkCmdExecuteCommands(each, 1, &secondary); }),
             fence);
  DEVICE_FUNCTION(gpu, vkQueueEndDebugUtilsLabelEXT)(gpu.queue);
  std::this_thread::sleep_for(std::chrono::milliseconds(250));
  vkDestroyBuffer(gpu.device, buffer.handle, nullptr);
  std::this_thread::sleep_for(std::chrono::milliseconds(250));
  gpu.wait(fence);
  check(vkQueueSubmit(gpu.queue, 0, nullptr, VK_NULL_HANDLE), "vkQueueSubmit");
  vkDestroyFence(gpu.device, fence, nullptr);
  vkFreeMemory(gpu.device, buffer.memory, nullptr);
}

static void load_terrain(const sample::Gpu& gpu) { gpu.create_fence(); }
static void load_sky(const sample::Gpu& gpu) { gpu.create_fence(true); }

SCENARIO(leaks_through_one_helper, .fault = "It leaks two fences.") {
  const sample::Gpu gpu;
  load_terrain(gpu);
  load_sky(gpu);
}
