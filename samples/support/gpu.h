// The set-up that every sample needs, so that each can show one thing. Errors end the program.
#pragma once

#include <vulkan/vulkan.h>

#include <cstddef>
#include <functional>
#include <span>
#include <string>
#include <vector>

namespace sample {

[[noreturn]] void fail(const std::string& message);
void check(VkResult result, const char* what);

struct Options {
  uint32_t api_version = VK_API_VERSION_1_1;
  bool debug_names = true;
  std::vector<const char*> instance_extensions;
  std::vector<const char*> device_extensions;
  const void* features = nullptr;
  std::function<VkSurfaceKHR(VkInstance)> create_surface;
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

// A compute shader whose bindings are all in set 0.
struct Kernel {
  VkDescriptorSetLayout set_layout = VK_NULL_HANDLE;
  VkPipelineLayout layout = VK_NULL_HANDLE;
  VkPipeline pipeline = VK_NULL_HANDLE;
  VkDescriptorPool pool = VK_NULL_HANDLE;
  VkDescriptorSet set = VK_NULL_HANDLE;
};

class Gpu {
 public:
  explicit Gpu(Options options = {});
  Gpu(const Gpu&) = delete;
  Gpu& operator=(const Gpu&) = delete;
  ~Gpu();

  void name(VkObjectType type, void* handle, const std::string& text) const;

  VkDeviceMemory allocate(const VkMemoryRequirements& needs, VkMemoryPropertyFlags flags) const;
  Buffer create_buffer(VkDeviceSize size, VkBufferUsageFlags usage,
                       const VkAllocationCallbacks* allocator = nullptr) const;
  void destroy(const Buffer& buffer) const;
  VkFence create_fence(bool signalled = false) const;
  VkSemaphore create_semaphore(VkSemaphoreType type = VK_SEMAPHORE_TYPE_BINARY) const;
  VkShaderModule create_shader(std::span<const uint32_t> spirv) const;

  Kernel create_kernel(std::span<const uint32_t> spirv,
                       const std::vector<VkDescriptorSetLayoutBinding>& bindings) const;
  void bind_storage(const Kernel& kernel, uint32_t binding, VkDescriptorBufferInfo range) const;
  void destroy(const Kernel& kernel) const;

  VkCommandBuffer allocate_commands(
      VkCommandBufferLevel level = VK_COMMAND_BUFFER_LEVEL_PRIMARY) const;

  // Allocates a command buffer, lets `fill` record it, and makes its writes visible to the host.
  VkCommandBuffer record(const std::function<void(VkCommandBuffer)>& fill) const;
  void submit(VkCommandBuffer commands, VkFence fence = VK_NULL_HANDLE) const;
  void wait(VkFence fence) const;

  VkInstance instance = VK_NULL_HANDLE;
  VkSurfaceKHR surface = VK_NULL_HANDLE;
  VkPhysicalDevice physical_device = VK_NULL_HANDLE;
  uint32_t queue_family = 0;
  VkDevice device = VK_NULL_HANDLE;
  VkQueue queue = VK_NULL_HANDLE;
  VkCommandPool pool = VK_NULL_HANDLE;

 private:
  void choose_device();
};

void begin(VkCommandBuffer commands);
void dispatch(VkCommandBuffer commands, const Kernel& kernel, uint32_t groups);

VkDescriptorSetLayoutBinding storage_binding(uint32_t binding);

}  // namespace sample
