// The ways in which a program may learn of an extension. For the mock driver.
#include <cstdio>

#include "tests/layers/next_driver.h"
#include "tests/scenarios/engine/drawing.h"
#include "trace_format/api/availability.h"

namespace scenario::engine {

// Prints every feature that it finds. The mock driver leaves most as they are, so setting them
// first makes it a driver that has them all.
SCENARIO(engine_lists_features) {
  namespace api = vkreel::api;
  const sample::Gpu gpu;
  for (const api::StructId id : api::feature_structs) {
    const api::StructInfo& type = api::structs[id];
    std::vector<VkBaseOutStructure> storage(type.size / sizeof(VkBaseOutStructure) + 1);
    storage[0].sType = type.s_type;
    api::for_each_feature_of(type, storage.data(),
                             [](const auto&, const auto&, VkBool32& value) { value = VK_TRUE; });
    VkPhysicalDeviceFeatures2 features{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2,
                                       storage.data()};
    vkGetPhysicalDeviceFeatures2(gpu.physical_device, &features);
    api::for_each_feature_of(type, storage.data(),
                             [](const auto&, const api::Field& field, VkBool32 value) {
                               if (value != VK_FALSE) {
                                 std::puts(field.name);
                               }
                             });
  }
}

// Prints those of the commands in its arguments that the device has.
SCENARIO(engine_looks_up) {
  const sample::Gpu gpu;
  for (const char* name : arguments) {
    if (vkGetDeviceProcAddr(gpu.device, name) != nullptr) {
      std::puts(name);
    }
  }
}

SCENARIO(engine_asks_for_a_newer_feature) {
  const sample::Gpu gpu;
  VkPhysicalDeviceDescriptorIndexingFeatures known{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DESCRIPTOR_INDEXING_FEATURES};
  vkreel::test::NewerFeatures newer{.next = &known};
  VkPhysicalDeviceFeatures2 features{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, &newer};
  vkGetPhysicalDeviceFeatures2(gpu.physical_device, &features);
  require(features.pNext == &newer && newer.next == &known, "the chain as it was");
  std::printf("newer %u, known %u\n", newer.feature, known.runtimeDescriptorArray);
}

// It always asks for the feature, and relies on a driver without the extension to ignore that.
SCENARIO(engine_prefers_descriptor_buffers) {
  VkPhysicalDeviceDescriptorBufferFeaturesEXT feature{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DESCRIPTOR_BUFFER_FEATURES_EXT, nullptr, VK_TRUE};
  const sample::Gpu gpu({.features = &feature});
}

}  // namespace scenario::engine
