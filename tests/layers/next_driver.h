#pragma once

#include <vulkan/vulkan.h>

namespace vkreel::test {

// The features of a made-up extension that no registry has.
struct NewerFeatures {
  static constexpr auto kType = static_cast<VkStructureType>(1999999001);

  VkStructureType type = kType;
  void* next = nullptr;
  VkBool32 feature = VK_FALSE;
};

}  // namespace vkreel::test
