// A correct program that uses device addresses: a shader walks a linked list whose nodes lie in
// two buffers, and hands back their sum and a pointer to the largest. The addresses are different
// on every run, so a replay has to find and change them.
#include <array>
#include <cstdio>

#include "samples/support/addresses.h"

namespace {

constexpr uint32_t kShader[] = {
#include "shaders/walk.comp.inc"
};
constexpr uint32_t kNodes = 100;

struct Node {
  VkDeviceAddress next;
  uint32_t value;
};

struct Result {
  VkDeviceAddress largest;
  uint32_t sum;
};

}  // namespace

int main() {
  const sample::Gpu gpu(sample::with_addresses());
  const std::array pools{sample::create_addressed_buffer(gpu, kNodes / 2 * sizeof(Node)),
                         sample::create_addressed_buffer(gpu, kNodes / 2 * sizeof(Node))};
  const sample::AddressedBuffer answer = sample::create_addressed_buffer(gpu, sizeof(Result));

  VkDeviceAddress first = 0;
  for (uint32_t i = 0; i < kNodes; ++i) {
    const sample::AddressedBuffer& pool = pools[i % 2];
    pool.as<Node>()[i / 2] = {first, i * 37 % kNodes};
    first = pool.address + i / 2 * sizeof(Node);
  }

  const sample::Kernel kernel = sample::create_pushing_kernel(gpu, kShader);
  gpu.submit(gpu.record([&](VkCommandBuffer commands) {
    sample::push(commands, kernel, std::array{first, answer.address});
    sample::dispatch(commands, kernel, 1);
  }));
  sample::check(vkQueueWaitIdle(gpu.queue), "vkQueueWaitIdle");

  const Result result = answer.as<Result>()[0];
  for (const sample::AddressedBuffer& pool : pools) {
    if (const VkDeviceAddress offset = result.largest - pool.address; offset < pool.bytes.size()) {
      std::printf("the sum is %u, and the largest is %u\n", result.sum,
                  pool.as<Node>()[offset / sizeof(Node)].value);
    }
    gpu.destroy(pool);
  }
  gpu.destroy(answer);
  gpu.destroy(kernel);
}
