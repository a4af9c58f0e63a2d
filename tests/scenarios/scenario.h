// Small Vulkan programs, one for each behaviour under test: `scenario NAME [ARGUMENT...]`.
// One that can tell whether it behaved correctly fails if it did not.
#pragma once

#include <cstdlib>
#include <map>

#include "samples/support/gpu.h"

namespace scenario {

using Arguments = std::span<char* const>;
using Function = void (*)(Arguments);

std::map<std::string, Function>& all();

inline void require(bool condition, const char* what) {
  if (!condition) {
    sample::fail(std::string("expected: ") + what);
  }
}

// Reading through this crashes, and as a handle it names nothing.
template <typename Pointer>
Pointer garbage() {
  return reinterpret_cast<Pointer>(0xBAD0);  // NOLINT(performance-no-int-to-ptr)
}

// A program that just exits has leaked nothing.
[[noreturn]] inline void exit_without_cleaning_up() { std::exit(EXIT_SUCCESS); }

// With timeline semaphores and inline uniform blocks.
sample::Options modern(std::vector<const char*> extensions = {});

// Multiplies 16 numbers of binding 0 by 3 into binding 1.
sample::Kernel create_tripler(const sample::Gpu& gpu, VkDescriptorSetLayoutCreateFlags flags = 0);

inline constexpr VkBufferUsageFlags kEveryUsage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT |
                                                  VK_BUFFER_USAGE_TRANSFER_SRC_BIT |
                                                  VK_BUFFER_USAGE_TRANSFER_DST_BIT;

// Records, submits and waits.
void run(const sample::Gpu& gpu, const std::function<void(VkCommandBuffer)>& fill);
void barrier(VkCommandBuffer commands);

// After a barrier.
void copy(VkCommandBuffer commands, VkBuffer source, VkBuffer target, VkBufferCopy region);

// Those that are mappable but not coherent; all, if there are none.
uint32_t least_coherent_types(const sample::Gpu& gpu);

VkSampler create_sampler(const sample::Gpu& gpu, const VkAllocationCallbacks* allocator = nullptr);
VkBuffer create_unbound_buffer(const sample::Gpu& gpu, VkDeviceSize size,
                               VkBufferUsageFlags usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT);
const VkAllocationCallbacks* heap();

// Submits work that starts only once `timeline` reaches 1, and then takes it to 2.
void submit_held(const sample::Gpu& gpu, VkCommandBuffer commands, VkSemaphore timeline,
                 VkFence fence = VK_NULL_HANDLE);
void release(const sample::Gpu& gpu, VkSemaphore timeline);

}  // namespace scenario

#define SCENARIO(name)                                              \
  static void name([[maybe_unused]] scenario::Arguments arguments); \
  [[maybe_unused]] static const bool name##_registered =            \
      scenario::all().emplace(#name, name).second;                  \
  static void name([[maybe_unused]] scenario::Arguments arguments)
