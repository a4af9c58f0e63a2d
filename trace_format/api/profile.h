// What another machine's GPU has, so that a program can be kept from using more.
#pragma once

#include <map>
#include <set>
#include <vector>

#include "trace_format/api/description.h"

namespace vkreel::api {

struct Profile {
  // For the variable that hands it to the layer. Parsing throws Error.
  std::string to_text() const;
  static Profile parse(std::string_view text);

  // These lower an answer to what both GPUs have.
  void narrow(VkPhysicalDeviceProperties& properties) const;
  VkFormatProperties format_features(VkFormat format) const;

  uint32_t version = VK_HEADER_VERSION_COMPLETE;
  std::set<std::string, std::less<>> names;  // Of extensions and features.
  // A limit's name, and its elements.
  std::map<std::string, std::vector<double>, std::less<>> limits;
  std::map<VkFormat, VkFormatProperties> formats;  // If there are none, any will do.
};

// The elements of one of VkPhysicalDeviceLimits' fields.
std::vector<double> limit_values(const Field& field, const VkPhysicalDeviceLimits& limits);

}  // namespace vkreel::api
