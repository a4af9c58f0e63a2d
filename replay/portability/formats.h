// What the GPU can do with each format, against what the trace does with it.
#pragma once

#include "replay/portability/unmet_requirements.h"

namespace vkreel::portability {

// For each depth format that cannot be an attachment, the nearest with the same aspects that can.
std::map<VkFormat, VkFormat> depth_fallbacks(const GpuCapabilities& gpu);

// The usages that the image's format does not allow here. Many programs ask for all that their own
// GPU allows, so these are dropped, and count as missing only once the image is used that way.
VkImageUsageFlags unsupported_usage(const GpuCapabilities& gpu, const VkImageCreateInfo& info);

// Never 0, since an image must have some usage.
inline VkImageUsageFlags usage_without(VkImageUsageFlags usage, VkImageUsageFlags dropped) {
  return (usage & ~dropped) != 0 ? usage & ~dropped
                                 : VkImageUsageFlags{VK_IMAGE_USAGE_TRANSFER_SRC_BIT};
}

// Another GPU has other DRM format modifiers. So an image that has one becomes linear if the
// modifier is, and optimal otherwise. This must come before the modifier's struct is taken out of
// the chain.
void replace_modifier_tiling(const api::StructInfo& type, void* arguments);

// An image that can stand in for a swapchain's. The caller adds the list of queue families.
VkImageCreateInfo image_for(const VkSwapchainCreateInfoKHR& swapchain);

class FormatRequirements {
 public:
  explicit FormatRequirements(const UnmetReporter& report) : plan_(report.plan), report_(report) {}

  // Is given every struct in a call's decoded arguments, and the arguments themselves.
  void visit(const api::StructInfo& type, void* value);

  // Is given every call.
  void check_transfers(api::Command command, const void* arguments);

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

  const DevicePlan& plan_;
  const UnmetReporter& report_;
  std::set<ObjectId> filtering_samplers_;
  std::optional<VkFormat> replaced_depth_;
  bool biases_depth_ = false;
  std::map<ObjectId, MissingFeatures> missing_;  // By image, view or swapchain.
};

}  // namespace vkreel::portability
