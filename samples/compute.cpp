// A correct program that presents nothing: it finds the longest Collatz sequence that starts at
// 1 to 256, and reads the answer from mapped memory.
#include <algorithm>
#include <cstdio>
#include <numeric>

#include "samples/support/gpu.h"

namespace {

constexpr uint32_t kShader[] = {
#include "shaders/collatz.comp.inc"
};
constexpr uint32_t kCount = 256;
constexpr uint32_t kGroupSize = 64;

}  // namespace

int main() {
  const sample::Gpu gpu;
  const sample::Buffer starts =
      gpu.create_buffer(kCount * sizeof(uint32_t), VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
  const sample::Buffer lengths =
      gpu.create_buffer(kCount * sizeof(uint32_t), VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
  std::iota(starts.as<uint32_t>().begin(), starts.as<uint32_t>().end(), 1);

  const sample::Kernel kernel =
      gpu.create_kernel(kShader, {sample::storage_binding(0), sample::storage_binding(1)});
  gpu.bind_storage(kernel, 0, {starts.handle, 0, VK_WHOLE_SIZE});
  gpu.bind_storage(kernel, 1, {lengths.handle, 0, VK_WHOLE_SIZE});
  gpu.submit(gpu.record(
      [&](VkCommandBuffer commands) { sample::dispatch(commands, kernel, kCount / kGroupSize); }));
  sample::check(vkQueueWaitIdle(gpu.queue), "vkQueueWaitIdle");

  const auto results = lengths.as<const uint32_t>();
  const auto longest = std::ranges::max_element(results);
  std::printf("%u takes %u steps\n", starts.as<uint32_t>()[longest - results.begin()], *longest);

  gpu.destroy(kernel);
  gpu.destroy(starts);
  gpu.destroy(lengths);
}
