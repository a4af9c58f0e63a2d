// What another machine's GPU has, so that a program can be kept from using more.
#pragma once

#include <map>
#include <set>
#include <vector>

#include "trace_format/api/description.h"

namespace vkreel::api {

inline constexpr VkFormatFeatureFlags kAttachmentFeatures =
    VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT | VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT;

inline constexpr std::pair<VkImageUsageFlags, VkFormatFeatureFlags> kUsageFeatures[] = {
    {VK_IMAGE_USAGE_SAMPLED_BIT, VK_FORMAT_FEATURE_SAMPLED_IMAGE_BIT},
    {VK_IMAGE_USAGE_STORAGE_BIT, VK_FORMAT_FEATURE_STORAGE_IMAGE_BIT},
    {VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT, VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT},
    {VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT, VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT},
    {VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT, kAttachmentFeatures}};

struct ImageKind {
  VkFormat format;
  VkImageType type;
  VkImageTiling tiling;
  VkImageUsageFlags usage;
  VkImageCreateFlags flags;
};

VkFormatFeatureFlags features_for(VkImageTiling tiling, const VkFormatProperties& format);
// Those of its usages that a format with these features does not allow.
VkImageUsageFlags unsupported_usage(const ImageKind& image, const VkFormatProperties& format);

struct Profile {
  // For the variable that hands it to the layer. Parsing throws Error.
  std::string to_text() const;
  static Profile parse(std::string_view text);

  // These narrow the driver's answer to what both GPUs support.
  void narrow(VkPhysicalDeviceProperties& properties) const;
  void narrow_shader_properties(void* chain) const;  // That of a VkPhysicalDeviceProperties2.
  bool narrow(const ImageKind& image,
              VkImageFormatProperties& properties) const;  // False if there are none.
  VkFormatProperties format_features(VkFormat format) const;

  uint32_t version = VK_HEADER_VERSION_COMPLETE;
  std::set<std::string, std::less<>> names;  // Of extensions and features.
  // The float controls and subgroup operations that the GPU lacks.
  std::set<std::string, std::less<>> missing_properties;
  // A limit's name, and its elements.
  std::map<std::string, std::vector<double>, std::less<>> limits;
  std::map<VkFormat, VkFormatProperties> formats;  // Empty allows every format.
};

// The elements of one of VkPhysicalDeviceLimits' fields.
std::vector<double> limit_values(const Field& field, const VkPhysicalDeviceLimits& limits);

}  // namespace vkreel::api
