// Gives the mock driver a feature that is newer than the registry, and shader binaries. A binary is
// the text of NEXT_DRIVER_VERSION, and any other is incompatible.
#include "tests/layers/next_driver.h"

#include <cstdio>
#include <cstdlib>

#include "tests/layers/plumbing.h"

namespace vkreel::test {
namespace {

struct Below : NextLayer {
  PFN_vkGetPhysicalDeviceFeatures2 get_features = nullptr;
};

Below& below() {
  static Below functions;
  return functions;
}

std::string_view own_binary() {
  const char* version = std::getenv("NEXT_DRIVER_VERSION");
  return version != nullptr ? version : "1.0";
}

void require_aligned(const void* binary) {
  if (reinterpret_cast<uintptr_t>(binary) % 16 != 0) {
    std::fputs("a shader binary is not aligned to 16 bytes\n", stderr);
    std::abort();
  }
}

VkResult get_binary(VkDevice /*device*/, VkShaderEXT /*shader*/, size_t* size, void* data) {
  require_aligned(data);
  if (data != nullptr && *size < own_binary().size()) {
    return VK_INCOMPLETE;
  }
  *size =
      data != nullptr ? own_binary().copy(static_cast<char*>(data), *size) : own_binary().size();
  return VK_SUCCESS;
}

VkResult create_shaders(VkDevice device, uint32_t count, const VkShaderCreateInfoEXT* infos,
                        const VkAllocationCallbacks* allocator, VkShaderEXT* shaders) {
  for (const VkShaderCreateInfoEXT& info : api::items(infos, count)) {
    if (info.codeType == VK_SHADER_CODE_TYPE_BINARY_EXT) {
      require_aligned(info.pCode);
      if (std::string_view(static_cast<const char*>(info.pCode), info.codeSize) != own_binary()) {
        std::fill_n(shaders, count, VK_NULL_HANDLE);
        return VK_INCOMPATIBLE_SHADER_BINARY_EXT;
      }
    }
  }
  return reinterpret_cast<PFN_vkCreateShadersEXT>(below().device_lookup(
      device, "vkCreateShadersEXT"))(device, count, infos, allocator, shaders);
}

void get_features(VkPhysicalDevice gpu, VkPhysicalDeviceFeatures2* features) {
  below().get_features(gpu, features);
  for (const void* link = features; link != nullptr; link = api::next_link(link)) {
    if (api::structure_type(link) == NewerFeatures::kType) {
      static_cast<NewerFeatures*>(const_cast<void*>(link))->feature = VK_TRUE;
    }
  }
}

VkResult create_instance(const VkInstanceCreateInfo* info, const VkAllocationCallbacks* allocator,
                         VkInstance* instance) {
  const VkResult result = below().create_instance(info, allocator, instance);
  if (result == VK_SUCCESS) {
    below().get_features =
        below().instance_function<PFN_vkGetPhysicalDeviceFeatures2>("vkGetPhysicalDeviceFeatures2");
  }
  return result;
}

VkResult create_device(VkPhysicalDevice gpu, const VkDeviceCreateInfo* info,
                       const VkAllocationCallbacks* allocator, VkDevice* device) {
  return below().create_device(gpu, info, allocator, device);
}

PFN_vkVoidFunction device_lookup(VkDevice device, const char* name) {
  const std::string_view wanted = name;
  return wanted == "vkCreateShadersEXT"         ? erased(create_shaders)
         : wanted == "vkGetShaderBinaryDataEXT" ? erased(get_binary)
                                                : below().device_lookup(device, name);
}

PFN_vkVoidFunction instance_lookup(VkInstance instance, const char* name) {
  const std::string_view wanted = name;
  return wanted == "vkGetPhysicalDeviceFeatures2" ? erased(get_features)
                                                  : below().instance_lookup(instance, name);
}

}  // namespace

const Layer kLayer{create_instance, create_device, instance_lookup, device_lookup};

}  // namespace vkreel::test
