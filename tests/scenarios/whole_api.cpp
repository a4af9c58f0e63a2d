// Programs that ask what there is, or use all of it.
#include <array>
#include <cstdio>

#include "tests/scenarios/scenario.h"
#include "tests/support/value_generator.h"

using sample::check;

namespace {

namespace api = vkreel::api;

std::vector<VkExtensionProperties> offered_extensions() {
  const sample::Gpu gpu;
  std::vector<VkExtensionProperties> extensions(1000);
  auto count = static_cast<uint32_t>(extensions.size());
  check(
      vkEnumerateDeviceExtensionProperties(gpu.physical_device, nullptr, &count, extensions.data()),
      "listing extensions");
  extensions.resize(count);
  return extensions;
}

}  // namespace

SCENARIO(lists_extensions) {
  for (const VkExtensionProperties& extension : offered_extensions()) {
    std::puts(extension.extensionName);
  }
}

// Names an object without VK_EXT_debug_utils, as mpv does. The loader provides the function anyway.
SCENARIO(names_without_the_extension, .fault = "It has not enabled VK_EXT_debug_utils.",
         .driver = scenario::Driver::None) {
  const sample::Gpu gpu({.debug_names = false});
  gpu.name(VK_OBJECT_TYPE_COMMAND_POOL, gpu.pool, "pool");
}

SCENARIO(insists_on, .examples = {{"VK_KHR_maintenance1"}}) {
  const sample::Gpu gpu({.device_extensions = {arguments[0]}});
}

// Calls every vkCmd* that the driver has, with generated arguments, and prints its name.
SCENARIO(every_command, .fault = "The arguments are random.", .driver = scenario::Driver::None) {
  const std::vector<VkExtensionProperties> offered = offered_extensions();
  sample::Options options{.api_version = VK_API_VERSION_1_4};
  for (const VkExtensionProperties& extension : offered) {
    options.device_extensions.push_back(extension.extensionName);
  }
  const sample::Gpu gpu(options);
  VkCommandBuffer commands = gpu.allocate_commands();
  sample::begin(commands);
  for (size_t i = 0; i < api::kCommandCount; ++i) {
    const api::CommandInfo& command = api::commands[i];
    const PFN_vkVoidFunction function = vkGetDeviceProcAddr(gpu.device, command.name);
    if (command.order == api::Order::Recorded && function != nullptr) {
      vkreel::test::ValueGenerator generator(i, vkreel::test::ValueGenerator::Numbers::Small,
                                             false);
      void* values = generator.make(api::structs[command.arguments]);
      api::store(values, commands);
      api::invokers[i](function, values);
      std::puts(command.name);
    }
  }
}

// awkward NAME: an unknown struct, a label, and a buffer of that name that is destroyed too soon.
SCENARIO(awkward, .examples = {{"name"}},
         .fault = "It has an unknown struct, and destroys a buffer that is in use.",
         .driver = scenario::Driver::Mock) {
  const sample::Gpu gpu;
  const VkBaseInStructure unknown{static_cast<VkStructureType>(1999999000)};
  const VkFenceCreateInfo info{VK_STRUCTURE_TYPE_FENCE_CREATE_INFO, &unknown};
  VkFence fence = scenario::make(gpu, vkCreateFence, info);
  const sample::Buffer buffer =
      gpu.create_buffer(64, VK_BUFFER_USAGE_TRANSFER_DST_BIT, scenario::heap());
  gpu.name(VK_OBJECT_TYPE_BUFFER, buffer.handle, arguments[0]);
  const auto insert_label = reinterpret_cast<PFN_vkCmdInsertDebugUtilsLabelEXT>(
      vkGetInstanceProcAddr(gpu.instance, "vkCmdInsertDebugUtilsLabelEXT"));
  gpu.submit(gpu.record([&](VkCommandBuffer commands) {
    const VkDebugUtilsLabelEXT label{VK_STRUCTURE_TYPE_DEBUG_UTILS_LABEL_EXT, nullptr,
                                     arguments[0]};
    insert_label(commands, &label);
    vkCmdFillBuffer(commands, buffer.handle, 0, 4, 1);
  }),
             fence);
  vkDestroyBuffer(gpu.device, buffer.handle, nullptr);
}
