#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <numeric>

#include "tests/scenarios/scenario.h"

using sample::check;
using scenario::require;

namespace {

constexpr VkBufferUsageFlags kUsage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT |
                                      VK_BUFFER_USAGE_TRANSFER_SRC_BIT |
                                      VK_BUFFER_USAGE_TRANSFER_DST_BIT;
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
    require(target()[0] == 3 * first && target()[15] == 3 * (first + 15), "the source, tripled");
  }

  sample::Gpu gpu{scenario::modern()};
  sample::Kernel kernel = scenario::create_tripler(gpu);
  sample::Buffer buffer = gpu.create_buffer(512, kUsage);
};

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
    require(result[1] == 3 * (frame % 3 + 1), "the result through a partial mapping");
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

SCENARIO(writes_before_event) {
  const Page page;
  const VkEventCreateInfo info{VK_STRUCTURE_TYPE_EVENT_CREATE_INFO};
  VkEvent event = VK_NULL_HANDLE;
  check(vkCreateEvent(page.gpu.device, &info, nullptr, &event), "vkCreateEvent");
  page.gpu.submit(page.gpu.record([&](VkCommandBuffer commands) {
    const VkMemoryBarrier barrier{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr,
                                  VK_ACCESS_HOST_WRITE_BIT, VK_ACCESS_SHADER_READ_BIT};
    vkCmdWaitEvents(commands, 1, &event, VK_PIPELINE_STAGE_HOST_BIT,
                    VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, 1, &barrier, 0, nullptr, 0, nullptr);
    sample::dispatch(commands, page.kernel, 1);
  }));
  page.fill_source(9);
  page.target()[3] = 0xDEAD;
  check(vkSetEvent(page.gpu.device, event), "vkSetEvent");
  page.finish(9);
  vkDestroyEvent(page.gpu.device, event, nullptr);
}

// Its only waits are polls, and each is followed by a write that too early a replay would spoil.
SCENARIO(polls) {
  const Page page;
  for (uint32_t frame = 1; frame <= 20; ++frame) {
    VkFence fence = page.gpu.create_fence();
    page.fill_source(frame);
    page.gpu.submit(page.triple(), fence);
    while (vkGetFenceStatus(page.gpu.device, fence) == VK_NOT_READY) {
      usleep(100);
    }
    require(page.target()[0] == 3 * frame, "the result after the poll");
    vkDestroyFence(page.gpu.device, fence, nullptr);
  }
}
