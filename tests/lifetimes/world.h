// Small programs, correct and faulty, with the findings that each must give: `lifetimes NAME`.
// With no name, it lists them. All run on the mock driver, and most on a real one too.
#pragma once

#include <map>

#include "samples/support/gpu.h"

namespace lifetimes {

enum class Needs : uint8_t {
  Nothing,
  Addresses,
  Bindless,
  Libraries,
  MockDriver,  // The fault would crash a real driver, whatever a layer did.
  PushDescriptors,
  Sparse,
  Swapchain,
  TwoQueues,
};

struct Semaphore {
  VkSemaphore handle = VK_NULL_HANDLE;
  uint64_t value = 0;
  VkPipelineStageFlags2 stages = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT;
};

struct Submit {
  VkCommandBuffer commands = VK_NULL_HANDLE;
  Semaphore wait;
  Semaphore signal;
  VkFence fence = VK_NULL_HANDLE;
  VkQueue queue = VK_NULL_HANDLE;
};

// A set of one binding, and a compute pipeline for it.
struct Binding {
  VkDescriptorType type = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
  VkDescriptorBindingFlags flags = 0;
  VkSampler immutable = VK_NULL_HANDLE;
  bool is_pushed = false;
  bool is_read = true;  // Whether the shader reads it.
};

struct Texture {
  VkImage image;
  VkDeviceMemory memory;
  VkImageView view;
  VkSampler sampler;
};

// The destructor destroys every object that the case has not destroyed.
class World : public sample::Gpu {
 public:
  explicit World(Needs needs);
  World(const World&) = delete;
  World& operator=(const World&) = delete;
  ~World();

  template <typename Handle>
  Handle own(Handle handle, void (*destroyer)(VkDevice, Handle, const VkAllocationCallbacks*)) {
    owned_.emplace_back(handle, [=, this] { destroyer(device, handle, nullptr); });
    return handle;
  }

  template <typename Handle, typename Info>
  Handle make(VkResult (*create)(VkDevice, const Info*, const VkAllocationCallbacks*, Handle*),
              void (*destroyer)(VkDevice, Handle, const VkAllocationCallbacks*), const Info& info) {
    Handle handle = VK_NULL_HANDLE;
    sample::check(create(device, &info, nullptr, &handle), "creating an object");
    return own(handle, destroyer);
  }

  void end(void* handle);
  void disown(void* handle);

  VkFence fence() { return own(create_fence(), vkDestroyFence); }
  VkSemaphore binary() { return own(create_semaphore(), vkDestroySemaphore); }
  VkSemaphore timeline() {
    return own(create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE), vkDestroySemaphore);
  }
  sample::Buffer buffer(VkBufferUsageFlags usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT);
  VkSampler sampler();
  Texture texture();  // In the general layout, and idle.
  sample::Kernel kernel(const Binding& binding = {});
  VkDescriptorSet allocate_set(const sample::Kernel& kernel) const;
  void write(VkDescriptorSet set, const Texture& texture) const;

  VkCommandBuffer fill(VkBuffer target) const;
  VkCommandBuffer dispatch(const sample::Kernel& kernel) const;
  void submit(const Submit& submit) const;
  using Gpu::submit;
  void wait_for(Semaphore timeline) const;

  // Submits work that cannot start until it is released, so that it is pending on any driver.
  VkFence hold(VkCommandBuffer commands);
  void release();

 private:
  std::vector<std::pair<void*, std::function<void()>>> owned_;
  Semaphore gate_;
};

struct Case {
  Needs needs;
  std::string
      findings;  // Each as "error:TAIL" or "warning:TAIL", with the end of a VUID or a kind.
  std::function<void(World&)> run;
};

bool add_case(const std::string& name, Case each);

VkWriteDescriptorSet write_of(VkDescriptorSet set, const VkDescriptorImageInfo& descriptor);

}  // namespace lifetimes

#define CASE(name, needs, findings)                                          \
  static void name(lifetimes::World& world);                                 \
  [[maybe_unused]] static const bool name##_added =                          \
      lifetimes::add_case(#name, {lifetimes::Needs::needs, findings, name}); \
  static void name([[maybe_unused]] lifetimes::World& world)
