// The set-up that every sample needs, so that each can show one thing. Errors end the program.
#pragma once

#include <vulkan/vulkan.h>

#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace sample {

// The exit status of a program that needs something which the driver lacks.
inline constexpr int kUnsupported = 77;

[[noreturn]] void fail(const std::string& message, int status = 1);
void check(VkResult result, const char* what);
void require_support(bool is_supported, const char* what);

// For allocation callbacks. Unlike realloc, it keeps the alignment.
void* allocate_aligned(size_t size, size_t alignment);
void* reallocate_aligned(void* block, size_t size, size_t alignment);

inline constexpr VkMemoryPropertyFlags kMappable =
    VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;

// For the images and swapchains that a Gpu makes.
inline constexpr VkFormat kImageFormat = VK_FORMAT_B8G8R8A8_UNORM;
inline constexpr VkExtent2D kImageSize{16, 16};
inline constexpr VkImageSubresourceRange kWholeImage{VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};

struct Options {
  uint32_t api_version = VK_API_VERSION_1_1;
  bool debug_names = true;
  std::vector<const char*> instance_extensions;
  std::vector<const char*> device_extensions;
  std::vector<const char*> optional_extensions;  // Device extensions, enabled if offered.
  const void* features = nullptr;
  bool second_queue = false;  // From the next queue family.
  bool every_queue = false;   // Of each family that has one of every_queue_flags.
  VkQueueFlags every_queue_flags = VK_QUEUE_FLAG_BITS_MAX_ENUM;
  std::function<VkSurfaceKHR(VkInstance)> create_surface;
  std::optional<uint32_t> gpu_index;  // By default, the first suitable GPU.
  VkQueueFlags queue_flags = VK_QUEUE_GRAPHICS_BIT;
};

// Host-visible, and mapped for as long as it lives.
struct Buffer {
  VkBuffer handle = VK_NULL_HANDLE;
  VkDeviceMemory memory = VK_NULL_HANDLE;
  std::span<std::byte> bytes;

  template <typename T>
  std::span<T> as() const {
    return {reinterpret_cast<T*>(bytes.data()), bytes.size() / sizeof(T)};
  }
};

// A pipeline, usually a compute shader, whose bindings are all in set 0.
struct Kernel {
  VkDescriptorSetLayout set_layout = VK_NULL_HANDLE;
  VkPipelineLayout layout = VK_NULL_HANDLE;
  VkPipeline pipeline = VK_NULL_HANDLE;
  VkDescriptorPool pool = VK_NULL_HANDLE;
  VkDescriptorSet set = VK_NULL_HANDLE;
};

struct Constants {
  uint32_t pushed_bytes = 0;
  const VkSpecializationInfo* specialized = nullptr;
};

class Gpu {
 public:
  explicit Gpu(Options wanted = {});
  Gpu(const Gpu&) = delete;
  Gpu& operator=(const Gpu&) = delete;
  ~Gpu();

  // In a 32-bit program, most handles are numbers rather than pointers.
  void name(VkObjectType type, uint64_t handle, const std::string& text) const;
  void name(VkObjectType type, void* handle, const std::string& text) const {
    name(type, reinterpret_cast<uintptr_t>(handle), text);
  }

  std::vector<VkQueueFamilyProperties> queue_families() const;

  // A bit for each type of memory that has all of `flags` and none of `without`, and needs no
  // feature.
  uint32_t memory_types(VkMemoryPropertyFlags flags, VkMemoryPropertyFlags without = 0) const;
  VkDeviceMemory allocate(const VkMemoryRequirements& needs, VkMemoryPropertyFlags flags,
                          const void* chain = nullptr) const;
  Buffer create_buffer(VkDeviceSize size, VkBufferUsageFlags usage,
                       const VkAllocationCallbacks* allocator = nullptr) const;
  Buffer create_buffer(const VkBufferCreateInfo& info,
                       const VkAllocationCallbacks* allocator = nullptr) const;
  void destroy(const Buffer& buffer) const;
  VkFence create_fence(bool signalled = false) const;
  VkSemaphore create_semaphore(VkSemaphoreType type = VK_SEMAPHORE_TYPE_BINARY) const;
  VkImage create_image(VkImageUsageFlags usage, const VkAllocationCallbacks* allocator = nullptr,
                       VkFormat format = kImageFormat, VkExtent2D size = kImageSize) const;
  VkDeviceMemory bind_memory(VkImage image) const;
  VkImageView create_view(VkImage image, VkFormat format = kImageFormat) const;
  VkSwapchainKHR create_swapchain(VkExtent2D size = kImageSize,
                                  VkImageUsageFlags usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
                                  VkSwapchainKHR old = VK_NULL_HANDLE) const;
  VkShaderModule create_shader(std::span<const uint32_t> spirv) const;

  Kernel create_kernel(std::span<const uint32_t> spirv,
                       const std::vector<VkDescriptorSetLayoutBinding>& bindings,
                       VkDescriptorSetLayoutCreateFlags flags = 0,
                       const Constants& constants = {}) const;
  // The first and the last step of create_kernel, for a pipeline of another kind.
  Kernel create_layouts(const std::vector<VkDescriptorSetLayoutBinding>& bindings,
                        VkDescriptorSetLayoutCreateFlags flags = 0,
                        uint32_t pushed_bytes = 0) const;
  void allocate_set(Kernel& kernel,
                    const std::vector<VkDescriptorSetLayoutBinding>& bindings) const;

  void bind_storage(const Kernel& kernel, uint32_t binding, VkDescriptorBufferInfo range) const;
  // To binding 0, with a new sampler, which it returns.
  VkSampler bind_texture(const Kernel& kernel, VkImageView view, VkImageLayout layout) const;
  void destroy(const Kernel& kernel) const;

  VkCommandBuffer allocate_commands(
      VkCommandBufferLevel level = VK_COMMAND_BUFFER_LEVEL_PRIMARY) const;

  // Allocates a command buffer, lets `fill` record it, and makes its writes visible to the host.
  VkCommandBuffer record(const std::function<void(VkCommandBuffer)>& fill) const;
  void submit(VkCommandBuffer commands, VkFence fence = VK_NULL_HANDLE) const;
  void wait(VkFence fence) const;

  const Options options;
  VkInstance instance = VK_NULL_HANDLE;
  VkSurfaceKHR surface = VK_NULL_HANDLE;
  VkPhysicalDevice physical_device = VK_NULL_HANDLE;
  uint32_t queue_family = 0;
  VkDevice device = VK_NULL_HANDLE;
  VkQueue queue = VK_NULL_HANDLE;
  VkQueue second_queue = VK_NULL_HANDLE;
  VkCommandPool pool = VK_NULL_HANDLE;

 private:
  void choose_device();
  std::vector<const char*> choose_extensions() const;
};

// Begins a command buffer. A secondary one gets empty inheritance info.
void begin(VkCommandBuffer commands);
void make_visible_to_host(VkCommandBuffer commands);
// The barrier waits for all earlier work, and all later work waits for it.
void transition(VkCommandBuffer commands, VkImage image, VkImageLayout layout,
                VkImageLayout from = VK_IMAGE_LAYOUT_UNDEFINED);
void dispatch(VkCommandBuffer commands, const Kernel& kernel, uint32_t groups);

VkDescriptorSetLayoutBinding storage_binding(uint32_t binding);

// For a Gpu that can make a swapchain with no window.
Options headless(Options options = {});

}  // namespace sample

// A command that the system's loader may be too old to export.
#define DEVICE_FUNCTION(gpu, name) \
  reinterpret_cast<PFN_##name>(vkGetDeviceProcAddr((gpu).device, #name))
