// Programs whose output a test chooses, to stand for an engine before and after a change.
#include <algorithm>
#include <array>

#include "tests/scenarios/scenario.h"

namespace {

constexpr uint32_t kPaintedSide = 64;

// The square is drawn by a command of its own, which a test can have the driver drop.
void copy_square(VkCommandBuffer commands, VkBuffer pixels, VkImage image, uint32_t side) {
  const VkBufferImageCopy2 region{.sType = VK_STRUCTURE_TYPE_BUFFER_IMAGE_COPY_2,
                                  .bufferOffset = VkDeviceSize{4} * kPaintedSide * kPaintedSide,
                                  .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                  .imageOffset = {30, 14, 0},
                                  .imageExtent = {side, side, 1}};
  const VkCopyBufferToImageInfo2 copy{VK_STRUCTURE_TYPE_COPY_BUFFER_TO_IMAGE_INFO_2,
                                      nullptr,
                                      pixels,
                                      image,
                                      VK_IMAGE_LAYOUT_GENERAL,
                                      1,
                                      &region};
  scenario::barrier(commands);
  vkCmdCopyBufferToImage2(commands, &copy);
}

}  // namespace

// paints FRAMES [FRAME SIDE CHANGE [WINDOWS]]: shades of grey, with a square in one frame that is
// lighter by that many levels. One present shows all windows, and the last has the square. Needs
// headless surfaces.
SCENARIO(paints, .examples = {{"3"}, {"3", "2", "4", "100", "2"}}) {
  const auto number = [&](size_t at, uint32_t otherwise) {
    return at < arguments.size() ? static_cast<uint32_t>(std::stoul(arguments[at])) : otherwise;
  };
  const uint32_t frames = number(0, 0);
  const uint32_t faulty_frame = number(1, 0);
  const uint32_t side = number(2, 0);
  const uint32_t change = number(3, 0);
  const uint32_t windows = number(4, 1);
  sample::Gpu gpu(sample::headless({.api_version = VK_API_VERSION_1_3}));
  std::vector<VkSwapchainKHR> swapchains;
  while (swapchains.size() < windows) {
    gpu.surface = swapchains.empty() ? gpu.surface : gpu.options.create_surface(gpu.instance);
    swapchains.push_back(
        gpu.create_swapchain({kPaintedSide, kPaintedSide}, VK_IMAGE_USAGE_TRANSFER_DST_BIT));
  }
  constexpr uint32_t kPixels = kPaintedSide * kPaintedSide;
  const sample::Buffer pixels = gpu.create_buffer(VkDeviceSize{8} * kPixels, scenario::kEveryUsage);
  VkFence acquired = gpu.create_fence();
  std::vector<uint32_t> indices(windows);
  for (uint32_t frame = 1; frame <= frames; ++frame) {
    const uint32_t shade = 60 + frame % 64;
    std::ranges::fill(pixels.as<uint32_t>().first(kPixels), 0x010101 * shade);
    std::ranges::fill(pixels.as<uint32_t>().last(kPixels), 0x010101 * (shade + change));
    for (uint32_t window = 0; window < windows; ++window) {
      const std::vector<VkImage> images = scenario::images_of(gpu, swapchains[window]);
      indices[window] = scenario::acquire(gpu, swapchains[window], acquired);
      VkImage image = images.at(indices[window]);
      scenario::run(gpu, [&](VkCommandBuffer commands) {
        const VkBufferImageCopy whole{
            0, 0, 0, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, {}, {kPaintedSide, kPaintedSide, 1}};
        sample::transition(commands, image, VK_IMAGE_LAYOUT_GENERAL);
        vkCmdCopyBufferToImage(commands, pixels.handle, image, VK_IMAGE_LAYOUT_GENERAL, 1, &whole);
        if (frame == faulty_frame && window + 1 == windows) {
          copy_square(commands, pixels.handle, image, side);
        }
        sample::transition(commands, image, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR,
                           VK_IMAGE_LAYOUT_GENERAL);
      });
    }
    const VkPresentInfoKHR present{VK_STRUCTURE_TYPE_PRESENT_INFO_KHR,
                                   nullptr,
                                   0,
                                   nullptr,
                                   windows,
                                   swapchains.data(),
                                   indices.data()};
    sample::check(vkQueuePresentKHR(gpu.queue, &present), "presenting");
  }
  scenario::exit_without_cleaning_up();
}

// computes WORD [KIB [TIMES]]: the device fills mapped memory with that hexadecimal word.
SCENARIO(computes, .examples = {{"1"}}) {
  const sample::Gpu gpu;
  const auto number = [&](size_t at) {
    return at < arguments.size() ? std::stoul(arguments[at]) : 1;
  };
  const sample::Buffer buffer = gpu.create_buffer(number(1) << 10, scenario::kEveryUsage);
  for (size_t round = 0; round < number(2); ++round) {
    scenario::run(gpu, [&](VkCommandBuffer commands) {
      vkCmdFillBuffer(commands, buffer.handle, 0, VK_WHOLE_SIZE,
                      static_cast<uint32_t>(std::stoul(arguments[0], nullptr, 16) + round));
    });
  }
  gpu.destroy(buffer);
}

// configures_the_layer OUTPUT: through VK_EXT_layer_settings, with no stacks.
SCENARIO(configures_the_layer, .examples = {{"own.vkreel"}}, .driver = scenario::Driver::None) {
  const char* layer = "VK_LAYER_VKREEL_capture";
  const char* extension = VK_EXT_LAYER_SETTINGS_EXTENSION_NAME;
  const char* unwanted = "unwanted.vkreel";
  const VkBool32 stacks = VK_FALSE;
  const std::array<VkLayerSettingEXT, 2> later{
      {{layer, "output", VK_LAYER_SETTING_TYPE_STRING_EXT, 1, static_cast<const void*>(&unwanted)},
       {layer, "stacks", VK_LAYER_SETTING_TYPE_BOOL32_EXT, 1, &stacks}}};
  std::array<VkLayerSettingEXT, 2> first{later[0], later[0]};
  first[0].pLayerName = "VK_LAYER_OTHER_capture";
  first[1].pValues = static_cast<const void*>(arguments.data());
  const VkLayerSettingsCreateInfoEXT tail{VK_STRUCTURE_TYPE_LAYER_SETTINGS_CREATE_INFO_EXT, nullptr,
                                          2, later.data()};
  const VkLayerSettingsCreateInfoEXT head{tail.sType, &tail, 2, first.data()};
  const VkInstanceCreateInfo info{
      VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, &head, 0, nullptr, 1, &layer, 1, &extension};
  VkInstance instance = VK_NULL_HANDLE;
  sample::check(vkCreateInstance(&info, nullptr, &instance), "vkCreateInstance");
  vkDestroyInstance(instance, nullptr);
}

// The same code as a named module, inside the second pipeline of a batch, and as a shader object;
// and a shader that is a driver's binary.
SCENARIO(hands_over_shaders) {
  static constexpr uint32_t kCode[] = {
#include "shaders/triple.comp.inc"
  };
  VkPhysicalDeviceMaintenance5Features inlining{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_5_FEATURES, nullptr, VK_TRUE};
  const VkPhysicalDeviceShaderObjectFeaturesEXT features{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SHADER_OBJECT_FEATURES_EXT, &inlining, VK_TRUE};
  const sample::Gpu gpu({.api_version = VK_API_VERSION_1_3,
                         .device_extensions = {VK_EXT_SHADER_OBJECT_EXTENSION_NAME,
                                               VK_KHR_MAINTENANCE_5_EXTENSION_NAME},
                         .features = &features});
  const std::array bindings{sample::storage_binding(0), sample::storage_binding(1)};
  VkDescriptorSetLayout set_layout = scenario::make(
      gpu, vkCreateDescriptorSetLayout,
      {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, nullptr, 0, 2, bindings.data()});
  VkPipelineLayout layout =
      scenario::make(gpu, vkCreatePipelineLayout,
                     {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 1, &set_layout});
  VkShaderModule module = gpu.create_shader(kCode);
  gpu.name(VK_OBJECT_TYPE_SHADER_MODULE, module, "module");
  const VkShaderModuleCreateInfo inlined{VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, nullptr, 0,
                                         sizeof kCode, kCode};
  std::array<VkComputePipelineCreateInfo, 2> infos{};
  infos.fill({.sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
              .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, nullptr, 0,
                        VK_SHADER_STAGE_COMPUTE_BIT, module, "main"},
              .layout = layout});
  infos[1].stage.module = VK_NULL_HANDLE;
  infos[1].stage.pNext = &inlined;
  std::array<VkPipeline, 2> pipelines{};
  vkCreateComputePipelines(gpu.device, VK_NULL_HANDLE, 2, infos.data(), nullptr, pipelines.data());
  gpu.name(VK_OBJECT_TYPE_PIPELINE, pipelines[1], "pipeline");
  std::array<VkShaderCreateInfoEXT, 2> objects{};
  objects.fill({VK_STRUCTURE_TYPE_SHADER_CREATE_INFO_EXT, nullptr, 0, VK_SHADER_STAGE_COMPUTE_BIT,
                0, VK_SHADER_CODE_TYPE_SPIRV_EXT, sizeof kCode, kCode, "main", 1, &set_layout});
  objects[0].codeType = VK_SHADER_CODE_TYPE_BINARY_EXT;
  alignas(16) const std::array<uint32_t, 64> binary{1};
  objects[0].pCode = binary.data();
  objects[0].codeSize = sizeof binary;
  std::array<VkShaderEXT, 2> shaders{};
  const auto create = DEVICE_FUNCTION(gpu, vkCreateShadersEXT);
  // Only the mock driver takes that binary.
  if (create(gpu.device, 2, objects.data(), nullptr, shaders.data()) != VK_SUCCESS) {
    sample::check(create(gpu.device, 1, &objects[1], nullptr, &shaders[1]), "vkCreateShadersEXT");
  }
  gpu.name(VK_OBJECT_TYPE_SHADER_EXT, shaders[1], "object");
  scenario::exit_without_cleaning_up();
}
