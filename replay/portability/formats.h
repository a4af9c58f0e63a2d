// What the GPU can do with each format, against what the trace does with it.
#pragma once

#include "replay/portability/device_plan.h"

namespace vkreel::portability {

// For each depth format that cannot be an attachment, the nearest with the same aspects that can.
std::map<VkFormat, VkFormat> depth_fallbacks(const GpuCapabilities& gpu);

// The usages that the image's format does not allow here. Many programs ask for all that their own
// GPU allows, so these are dropped, and count as missing only once the image is used so.
VkImageUsageFlags unsupported_usage(const GpuCapabilities& gpu, const VkImageCreateInfo& info);

// An image must have some usage.
inline VkImageUsageFlags usage_without(VkImageUsageFlags usage, VkImageUsageFlags dropped) {
  return (usage & ~dropped) != 0 ? usage & ~dropped
                                 : VkImageUsageFlags{VK_IMAGE_USAGE_TRANSFER_SRC_BIT};
}

// An image that can stand in for a swapchain's, but for its list of queue families.
VkImageCreateInfo image_for(const VkSwapchainCreateInfoKHR& swapchain);

// What is not hard does not stop the replay.
using ReportUnmet = std::function<void(const std::string& what, bool is_hard)>;

class FormatRequirements {
 public:
  FormatRequirements(const DevicePlan& fit, ReportUnmet report)
      : plan_(fit), report_(std::move(report)) {}

  // For each struct of a call, and its arguments, as they were decoded.
  void visit(const api::StructInfo& type, void* value);

 private:
  struct MissingFeatures {
    VkFormat format;
    VkFormatFeatureFlags features;
    bool is_replaced;
  };

  void create_image(VkImageCreateInfo info, ObjectId id);
  void inherit(ObjectId from, ObjectId to);
  void use_descriptors(const VkWriteDescriptorSet& write);
  void use(uint64_t image_or_view, VkFormatFeatureFlags any_of, const char* how,
           bool is_hard = true);
  void note_depth_bias(bool has_bias);
  void use_in_buffer(VkFormat format, VkFormatFeatureFlags any_of, const char* how);
  template <typename Copy>
  bool copy(const api::StructInfo& type, void* value, VkImage Copy::* image);
  template <typename Blit>
  bool blit(const api::StructInfo& type, void* value);

  const DevicePlan& plan_;
  ReportUnmet report_;
  std::set<ObjectId> filtering_samplers_;
  std::optional<VkFormat> replaced_depth_;
  bool biases_depth_ = false;
  std::map<ObjectId, MissingFeatures> missing_;  // Of images, and of views.
};

}  // namespace vkreel::portability
