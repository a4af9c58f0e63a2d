// The function that the loader looks for in each test layer.
#include <string_view>

#include "tests/layers/plumbing.h"

namespace vkreel::test {
namespace {

PFN_vkVoidFunction get_device_proc_addr(VkDevice device, const char* name) {
  return name == std::string_view("vkGetDeviceProcAddr") ? erased(get_device_proc_addr)
                                                         : kLayer.device_lookup(device, name);
}

PFN_vkVoidFunction get_instance_proc_addr(VkInstance instance, const char* name) {
  const std::string_view wanted = name;
  return wanted == "vkGetInstanceProcAddr" ? erased(get_instance_proc_addr)
         : wanted == "vkCreateInstance"    ? erased(kLayer.create_instance)
         : wanted == "vkCreateDevice"      ? erased(kLayer.create_device)
                                           : kLayer.instance_lookup(instance, name);
}

}  // namespace
}  // namespace vkreel::test

extern "C" [[gnu::visibility("default")]] VkResult vkNegotiateLoaderLayerInterfaceVersion(
    VkNegotiateLayerInterface* pVersionStruct) {  // NOLINT(*-naming)
  pVersionStruct->pfnGetInstanceProcAddr = vkreel::test::get_instance_proc_addr;
  pVersionStruct->pfnGetDeviceProcAddr = vkreel::test::get_device_proc_addr;
  return VK_SUCCESS;
}
