// Small Vulkan programs, one for each behaviour under test: `scenario NAME [ARGUMENT...]`.
//
// Each is valid Vulkan, unless its fault is its point. It exits with sample::kUnsupported if the
// driver lacks what it needs, and with kWrongResult if the device has computed something else.
#pragma once

#include <cstdlib>
#include <map>

#include "samples/support/gpu.h"

namespace scenario {

using Arguments = std::span<char* const>;
using Function = void (*)(Arguments);

using Example = std::vector<const char*>;

// The drivers on which the tests can run a scenario under the validation layer.
enum class Driver : uint8_t {
  Any,
  Executing,    // It waits for a result, which never comes on drm-shim.
  SwiftShader,  // No driver of Mesa has what it needs.
  Mock,         // Only Khronos' mock driver has its extensions, or survives its fault.
  None,         // The validation layer does not survive it, or is not reached.
};

struct Traits {
  std::vector<Example> examples = {{}};  // It needs at least as many arguments as one example.
  const char* fault = nullptr;           // What makes those examples invalid.
  Driver driver = Driver::Any;
  int status = 0;  // 128 + the signal, if one ends it.
};

struct Entry {
  Function run;
  Traits traits;
};

std::map<std::string, Entry>& all();

inline constexpr int kWrongResult = 3;

// Checks a result that the device has computed. On failure the scenario goes on, so that all its
// calls are made even on a driver that executes nothing.
void verify(bool is_right, const char* what);
int exit_status();

// Checks a condition without which the scenario cannot go on.
inline void require(bool condition, const char* what) {
  if (!condition) {
    sample::fail(std::string("expected: ") + what);
  }
}

// Returns a garbage pointer: reading through it crashes, and as a handle it names no object.
template <typename Pointer>
Pointer garbage() {
  return reinterpret_cast<Pointer>(0xBAD0);  // NOLINT(performance-no-int-to-ptr)
}

// Objects that are alive when a program exits do not count as leaks.
[[noreturn]] inline void exit_without_cleaning_up() { std::exit(exit_status()); }

inline VkDeviceSize round_up(VkDeviceSize value, VkDeviceSize step) {
  return step != 0 ? (value + step - 1) / step * step : value;
}

template <typename Handle, typename Info>
Handle make(const sample::Gpu& gpu,
            VkResult (*function)(VkDevice, const Info*, const VkAllocationCallbacks*, Handle*),
            const Info& info) {
  Handle handle = VK_NULL_HANDLE;
  sample::check(function(gpu.device, &info, nullptr, &handle), "creating an object");
  return handle;
}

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

// Records a barrier, and then the copy.
void copy(VkCommandBuffer commands, VkBuffer source, VkBuffer target, VkBufferCopy region);

// Returns the memory types that are mappable but not coherent, or all types if there are none.
uint32_t least_coherent_types(const sample::Gpu& gpu);

VkSampler create_sampler(const sample::Gpu& gpu, const VkAllocationCallbacks* allocator = nullptr);
VkBuffer create_unbound_buffer(const sample::Gpu& gpu, VkDeviceSize size,
                               VkBufferUsageFlags usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT);
const VkAllocationCallbacks* heap();

VkPhysicalDeviceLimits limits_of(const sample::Gpu& gpu);
VkMemoryRequirements needs_of(const sample::Gpu& gpu, VkBuffer buffer);
VkMemoryRequirements needs_of(const sample::Gpu& gpu, VkImage image);
// Returns the requirements of memory to which either resource can be bound at offset 0.
VkMemoryRequirements for_both(const VkMemoryRequirements& one, const VkMemoryRequirements& other);

// These end the program if the driver lacks such an image, or sparse binds on the Gpu's queue.
VkImage create_image(const sample::Gpu& gpu, const VkImageCreateInfo& info);
void require_sparse_queue(const sample::Gpu& gpu);

// Describes a 2D image with optimal tiling, and one level, layer and sample.
VkImageCreateInfo plain_image(VkFormat format, VkImageUsageFlags usage,
                              VkExtent2D size = sample::kImageSize);

// The framebuffer has one attachment of the plain format and size. `ignored` goes in pAttachments.
VkFramebuffer create_imageless_framebuffer(const sample::Gpu& gpu, VkRenderPass pass,
                                           VkImageUsageFlags usage,
                                           const VkImageView* ignored = nullptr);

std::vector<VkImage> images_of(const sample::Gpu& gpu, VkSwapchainKHR swapchain);
// Waits for the image with that fence, and resets it.
uint32_t acquire(const sample::Gpu& gpu, VkSwapchainKHR swapchain, VkFence fence);

// A command buffer with its own pool, so that it can be recorded while other threads record.
struct OwnCommands {
  explicit OwnCommands(const sample::Gpu& gpu);
  OwnCommands(const OwnCommands&) = delete;
  OwnCommands& operator=(const OwnCommands&) = delete;
  ~OwnCommands();

  VkDevice device;
  VkCommandPool pool;
  VkCommandBuffer commands = VK_NULL_HANDLE;
};

// Submits work that starts only once `timeline` reaches 1, and then takes it to 2.
void submit_held(const sample::Gpu& gpu, VkCommandBuffer commands, VkSemaphore timeline,
                 VkFence fence = VK_NULL_HANDLE);
void release(const sample::Gpu& gpu, VkSemaphore timeline);

}  // namespace scenario

// The name may be followed by members of Traits: SCENARIO(marks, .examples = {{"1"}}).
#define SCENARIO(name, ...)                                                        \
  static void name([[maybe_unused]] scenario::Arguments arguments);                \
  [[maybe_unused]] static const bool name##_registered =                           \
      scenario::all().emplace(#name, scenario::Entry{name, {__VA_ARGS__}}).second; \
  static void name([[maybe_unused]] scenario::Arguments arguments)
