// Stands in for the window system. A swapchain is a set of plain images, so a replay needs no
// display, and every acquire returns the image that the recording got.
#pragma once

#include <functional>
#include <set>

#include "gpu_support/readback.h"
#include "replay/engine/replay_call.h"

namespace vkreel::replay {

bool concerns_window_system(const ReplayCall& step);

class Swapchains {
 public:
  struct Viewer {
    std::function<bool(FrameNumber)> wants;
    std::function<void(PictureId, gpu::RgbImage)> take;
  };

  explicit Swapchains(Viewer viewer) : viewer_(std::move(viewer)) {}

  // Returns whether it has dealt with the call.
  bool handle(const ReplayCall& step);

  void release(ObjectId swapchain) { swapchains_.erase(swapchain); }
  void release_device(const Device& device);

 private:
  struct Image {
    VkImage handle = VK_NULL_HANDLE;
    VkDeviceMemory memory = VK_NULL_HANDLE;
    std::shared_ptr<gpu::QueueFence> last_present;
    lifetime::BatchId presented_at;
  };

  struct Swapchain {
    Swapchain(const Device& owner, const VkSwapchainCreateInfoKHR& create);
    Swapchain(const Swapchain&) = delete;
    Swapchain& operator=(const Swapchain&) = delete;
    ~Swapchain();

    Image& image(uint32_t index);

    const Device& device;
    VkImageCreateInfo info;
    VkImageUsageFlags2KHR own_usage;  // As the program gave it.
    VkImageLayout presented_layout;
    std::vector<uint32_t> families;
    std::vector<VkFormat> view_formats;
    std::map<uint32_t, Image> images;
    std::set<ObjectId> image_ids;  // With those that the program creates as their aliases.
    VkQueue last_queue = VK_NULL_HANDLE;
  };

  Swapchain& find(const ReplayCall& step, const VkSwapchainKHR& location);
  void create(const ReplayCall& step, std::span<const VkSwapchainCreateInfoKHR> infos,
              const VkSwapchainKHR* outputs);
  void get_images(const ReplayCall& step);
  void keep_own_usage(const ReplayCall& step) const;
  template <typename Acquire>
  void acquire(const ReplayCall& step, const Acquire& info, const uint32_t* index);
  void present(const ReplayCall& step);
  void bind_aliases(const ReplayCall& step);

  Viewer viewer_;
  std::map<ObjectId, Swapchain> swapchains_;
};

}  // namespace vkreel::replay
