#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <numeric>

#include "tests/scenarios/scenario.h"

using sample::check;
using scenario::require;
using scenario::verify;

namespace {

constexpr VkBufferUsageFlags kUsage = scenario::kEveryUsage;
constexpr VkDeviceSize kBytes = 16 * sizeof(uint32_t);
constexpr VkDeviceSize kSecondHalf = 256;

// One page, with the kernel's source at its start and its target a little further on.
struct Page {
  explicit Page(VkDeviceSize target_size = kBytes) {
    std::ranges::fill(buffer.bytes, std::byte{});
    gpu.bind_storage(kernel, 0, {buffer.handle, 0, VK_WHOLE_SIZE});
    gpu.bind_storage(kernel, 1, {buffer.handle, kSecondHalf, target_size});
  }
  ~Page() {
    gpu.destroy(kernel);
    gpu.destroy(buffer);
  }

  std::span<uint32_t> source() const { return buffer.as<uint32_t>().first(16); }
  std::span<uint32_t> target() const { return buffer.as<uint32_t>().subspan(kSecondHalf / 4); }
  void fill_source(uint32_t first) const { std::iota(source().begin(), source().end(), first); }
  VkCommandBuffer triple() const {
    return gpu.record([&](VkCommandBuffer commands) { sample::dispatch(commands, kernel, 1); });
  }
  void finish(uint32_t first) const {
    vkQueueWaitIdle(gpu.queue);
    verify(target()[0] == 3 * first && target()[15] == 3 * (first + 15), "the source, tripled");
  }

  sample::Gpu gpu{scenario::modern()};
  sample::Kernel kernel = scenario::create_tripler(gpu);
  sample::Buffer buffer = gpu.create_buffer(512, kUsage);
};

VkEvent create_event(const sample::Gpu& gpu) {
  const VkEventCreateInfo info{VK_STRUCTURE_TYPE_EVENT_CREATE_INFO};
  VkEvent event = VK_NULL_HANDLE;
  check(vkCreateEvent(gpu.device, &info, nullptr, &event), "vkCreateEvent");
  return event;
}

}  // namespace

SCENARIO(read_into_mapping) {
  const Page page;
  std::array<int, 2> ends{};
  require(pipe(ends.data()) == 0, "a pipe");
  for (uint32_t first = 10; first < 40; first += 10) {
    std::array<uint32_t, 16> numbers{};
    std::iota(numbers.begin(), numbers.end(), first);
    require(write(ends[1], numbers.data(), kBytes) == kBytes, "write() to work");
    require(read(ends[0], page.source().data(), kBytes) == kBytes,
            "read() into the mapping to work");
    page.gpu.submit(page.triple());
    page.finish(first);
  }
}

SCENARIO(owns_sigsegv) {
  const auto on_fault = [](int) { _exit(EXIT_FAILURE); };
  const Page page;
  std::signal(SIGSEGV, on_fault);
  page.fill_source(5);
  page.gpu.submit(page.triple());
  page.finish(5);

  sigset_t faults;
  sigemptyset(&faults);
  sigaddset(&faults, SIGSEGV);
  pthread_sigmask(SIG_BLOCK, &faults, nullptr);
  page.fill_source(50);
  page.gpu.submit(page.triple());
  page.finish(50);
  require(std::signal(SIGSEGV, SIG_DFL) == +on_fault, "the handler to be untouched");
}

SCENARIO(remaps) {
  Page page;
  const auto map = [&](VkDeviceSize offset) {
    void* data = nullptr;
    check(vkMapMemory(page.gpu.device, page.buffer.memory, offset, VK_WHOLE_SIZE, 0, &data),
          "vkMapMemory");
    return static_cast<std::byte*>(data);
  };
  for (uint32_t frame = 1; frame <= 12; ++frame) {
    page.fill_source(frame % 3);
    vkUnmapMemory(page.gpu.device, page.buffer.memory);
    page.gpu.submit(page.triple());
    vkQueueWaitIdle(page.gpu.queue);
    // The result is overwritten through a partial mapping, so the next frame has to compute it.
    auto* result = reinterpret_cast<uint32_t*>(map(kSecondHalf));
    verify(result[1] == 3 * (frame % 3 + 1), "the result through a partial mapping");
    result[1] = 0;
    vkUnmapMemory(page.gpu.device, page.buffer.memory);
    page.buffer.bytes = {map(0), page.buffer.bytes.size()};
    vkQueueWaitIdle(page.gpu.queue);
  }
}

// While the device writes its part of the page, the host writes right beside it.
SCENARIO(shares_a_page) {
  const Page page;
  for (uint32_t frame = 1; frame <= 12; ++frame) {
    page.fill_source(frame);
    page.gpu.submit(page.gpu.record([&](VkCommandBuffer commands) {
      sample::dispatch(commands, page.kernel, 1);
      vkCmdFillBuffer(commands, page.buffer.handle, 128, 4, frame);
    }));
    page.target()[16] = 1000 + frame;
    page.buffer.as<uint32_t>()[33] = 2000 + frame;
    page.finish(frame);
  }
}

// Here the host writes inside the very range that the shader is given, though not where it writes.
SCENARIO(shares_a_descriptor) {
  const Page page(VK_WHOLE_SIZE);
  for (uint32_t frame = 1; frame <= 20; ++frame) {
    page.fill_source(frame);
    page.gpu.submit(page.triple());
    page.target()[20] = 1000 + frame;
    page.finish(frame);
  }
}

SCENARIO(writes_before_semaphore) {
  const Page page;
  VkSemaphore timeline = page.gpu.create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
  scenario::submit_held(page.gpu, page.triple(), timeline);
  page.fill_source(7);
  page.target()[3] = 0xDEAD;
  scenario::release(page.gpu, timeline);
  page.finish(7);
  vkDestroySemaphore(page.gpu.device, timeline, nullptr);
}

// The command buffer resets the event itself, so that it can be submitted again.
SCENARIO(
    writes_before_event,
    .fault = "It sets an event that pending work waits for, as older versions of Vulkan allowed.") {
  const Page page;
  VkEvent event = create_event(page.gpu);
  VkCommandBuffer commands = page.gpu.record([&](VkCommandBuffer each) {
    const VkMemoryBarrier barrier{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr,
                                  VK_ACCESS_HOST_WRITE_BIT, VK_ACCESS_SHADER_READ_BIT};
    vkCmdWaitEvents(each, 1, &event, VK_PIPELINE_STAGE_HOST_BIT,
                    VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, 1, &barrier, 0, nullptr, 0, nullptr);
    sample::dispatch(each, page.kernel, 1);
    vkCmdResetEvent(each, event, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
  });
  for (const uint32_t first : {9, 19}) {
    page.gpu.submit(commands);
    page.fill_source(first);
    page.target()[3] = 0xDEAD;
    check(vkSetEvent(page.gpu.device, event), "vkSetEvent");
    page.finish(first);
  }
  vkDestroyEvent(page.gpu.device, event, nullptr);
}

// The host writes a range as soon as an event says that the device is done with it, while the rest
// of the submission still runs.
SCENARIO(polls_events, .driver = scenario::Driver::Executing) {
  const Page page;
  const sample::Buffer large = page.gpu.create_buffer(64 << 20, kUsage);
  VkEvent event = create_event(page.gpu);
  const auto poll = [&](VkResult wanted) {
    while (vkGetEventStatus(page.gpu.device, event) != wanted) {
      usleep(100);
    }
  };
  const auto take_a_while = [&](VkCommandBuffer commands) {
    vkCmdFillBuffer(commands, large.handle, 0, VK_WHOLE_SIZE, 1);
  };
  page.gpu.submit(page.gpu.record([&](VkCommandBuffer commands) {
    vkCmdFillBuffer(commands, page.buffer.handle, 0, kBytes, 1);
    sample::make_visible_to_host(commands);
    vkCmdSetEvent(commands, event, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
    take_a_while(commands);
  }));
  poll(VK_EVENT_SET);
  page.fill_source(4);
  page.gpu.submit(page.gpu.record([&](VkCommandBuffer commands) {
    scenario::barrier(commands);
    take_a_while(commands);
    const VkBufferCopy region{0, kSecondHalf, kBytes};
    vkCmdCopyBuffer(commands, page.buffer.handle, page.buffer.handle, 1, &region);
    vkCmdResetEvent(commands, event, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
  }));
  poll(VK_EVENT_RESET);
  page.fill_source(40);
  check(vkQueueSubmit(page.gpu.queue, 0, nullptr, VK_NULL_HANDLE), "vkQueueSubmit");
  vkQueueWaitIdle(page.gpu.queue);
  verify(page.target()[0] == 4, "the copy of the first numbers");
  vkDestroyEvent(page.gpu.device, event, nullptr);
  page.gpu.destroy(large);
}

// An optimal image and a buffer take turns at one mapped range. The host writes zeros, which is
// also what the range held when it was last compared.
SCENARIO(shares_with_an_image) {
  constexpr VkDeviceSize kShared = 512;
  const sample::Gpu gpu;
  const VkImageCreateInfo info =
      scenario::plain_image(VK_FORMAT_R8G8B8A8_UNORM, VK_IMAGE_USAGE_TRANSFER_DST_BIT, {4, 4});
  const std::array images{scenario::create_image(gpu, info), scenario::create_image(gpu, info)};
  sample::Buffer buffer{scenario::create_unbound_buffer(gpu, kShared)};
  buffer.memory = gpu.allocate(scenario::for_both(scenario::needs_of(gpu, buffer.handle),
                                                  scenario::needs_of(gpu, images[0])),
                               sample::kMappable);
  void* data = nullptr;
  check(vkMapMemory(gpu.device, buffer.memory, 0, kShared, 0, &data), "vkMapMemory");
  buffer.bytes = {static_cast<std::byte*>(data), kShared};
  std::ranges::fill(buffer.bytes, std::byte{});
  const auto clear_and_destroy = [&](VkImage image, float value) {
    check(vkBindImageMemory(gpu.device, image, buffer.memory, 0), "vkBindImageMemory");
    scenario::run(gpu, [&](VkCommandBuffer commands) {
      const VkClearColorValue colour{{value, value, value, value}};
      sample::transition(commands, image, VK_IMAGE_LAYOUT_GENERAL);
      vkCmdClearColorImage(commands, image, VK_IMAGE_LAYOUT_GENERAL, &colour, 1,
                           &sample::kWholeImage);
    });
    vkDestroyImage(gpu.device, image, nullptr);
  };

  clear_and_destroy(images[0], 1);
  std::ranges::fill(buffer.bytes, std::byte{});
  check(vkBindBufferMemory(gpu.device, buffer.handle, buffer.memory, 0), "vkBindBufferMemory");
  clear_and_destroy(images[1], 2.0F / 3);
  scenario::run(gpu, [](VkCommandBuffer) {});
  gpu.destroy(buffer);
}

// This matters most on the mock driver, whose cached memory is not coherent.
SCENARIO(flushes_then_invalidates) {
  const sample::Gpu gpu;
  VkBuffer buffer = scenario::create_unbound_buffer(gpu, 256);
  VkDeviceMemory memory =
      gpu.allocate(scenario::needs_of(gpu, buffer),
                   VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT);
  vkBindBufferMemory(gpu.device, buffer, memory, 0);
  void* data = nullptr;
  vkMapMemory(gpu.device, memory, 0, 256, 0, &data);
  gpu.submit(
      gpu.record([&](VkCommandBuffer commands) { vkCmdFillBuffer(commands, buffer, 0, 256, 1); }));
  vkQueueWaitIdle(gpu.queue);
  const VkMappedMemoryRange all{VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, nullptr, memory, 0,
                                VK_WHOLE_SIZE};
  std::fill_n(static_cast<uint8_t*>(data), 256, 0x11);  // As the device would.
  vkInvalidateMappedMemoryRanges(gpu.device, 1, &all);
  *static_cast<uint32_t*>(data) = 0xFEEDF00D;
  vkFlushMappedMemoryRanges(gpu.device, 1, &all);
  vkInvalidateMappedMemoryRanges(gpu.device, 1, &all);
  vkUnmapMemory(gpu.device, memory);
  gpu.destroy(sample::Buffer{buffer, memory});
}

SCENARIO(dies_before_signalling, .status = 137) {
  const Page page;
  scenario::submit_held(page.gpu, page.triple(),
                        page.gpu.create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE));
  std::raise(SIGKILL);
}

// Its only waits are polls. Each is followed by a host write, which spoils the result if a replay
// makes it too early.
SCENARIO(polls) {
  const Page page;
  for (uint32_t frame = 1; frame <= 20; ++frame) {
    VkFence fence = page.gpu.create_fence();
    page.fill_source(frame);
    page.gpu.submit(page.triple(), fence);
    while (vkGetFenceStatus(page.gpu.device, fence) == VK_NOT_READY) {
      usleep(100);
    }
    verify(page.target()[0] == 3 * frame, "the result after the poll");
    vkDestroyFence(page.gpu.device, fence, nullptr);
  }
}

// The same as `polls`, with a query. It also polls a query that is never written, and gives up.
SCENARIO(polls_queries, .driver = scenario::Driver::Executing) {
  const Page page;
  const sample::Gpu& gpu = page.gpu;
  const VkQueryPoolCreateInfo info{VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, nullptr, 0,
                                   VK_QUERY_TYPE_TIMESTAMP, 8};
  VkQueryPool pool = VK_NULL_HANDLE;
  check(vkCreateQueryPool(gpu.device, &info, nullptr, &pool), "vkCreateQueryPool");
  scenario::run(gpu, [&](VkCommandBuffer commands) { vkCmdResetQueryPool(commands, pool, 0, 8); });
  const auto poll = [&](uint32_t query) {
    uint32_t time = 0;
    return vkGetQueryPoolResults(gpu.device, pool, query, 1, sizeof time, &time, sizeof time, 0);
  };
  for (uint32_t frame = 1; frame < 8; ++frame) {
    page.fill_source(frame);
    gpu.submit(gpu.record([&](VkCommandBuffer commands) {
      scenario::copy(commands, page.buffer.handle, page.buffer.handle,
                     {0, kSecondHalf + 4 * frame, 4});
      sample::make_visible_to_host(commands);
      vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, frame);
    }));
    while (poll(frame) == VK_NOT_READY) {
      usleep(100);
    }
    verify(poll(0) == VK_NOT_READY && page.target()[frame] == frame, "the result after the poll");
  }
  vkQueueWaitIdle(gpu.queue);
  vkDestroyQueryPool(gpu.device, pool, nullptr);
}
