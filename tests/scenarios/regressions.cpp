// Programs whose output a test chooses, to stand for an engine before and after a change.
#include <algorithm>
#include <array>

#include "tests/scenarios/scenario.h"

// paints FRAMES [FRAME SIDE CHANGE]: shades of grey, with a square in one frame that is lighter by
// that many levels. Needs headless surfaces.
SCENARIO(paints) {
  constexpr uint32_t kSide = 64;
  std::array<uint32_t, 4> numbers{};
  std::ranges::transform(arguments, numbers.begin(),
                         [](const char* text) { return std::stoul(text); });
  const auto [frames, faulty_frame, side, change] = numbers;
  const sample::Gpu gpu(sample::headless());
  VkSwapchainKHR swapchain = gpu.create_swapchain({kSide, kSide}, VK_IMAGE_USAGE_TRANSFER_DST_BIT);
  std::array<VkImage, 16> images{};
  uint32_t count = images.size();
  sample::check(vkGetSwapchainImagesKHR(gpu.device, swapchain, &count, images.data()),
                "getting images");
  const sample::Buffer pixels =
      gpu.create_buffer(VkDeviceSize{4} * kSide * kSide, scenario::kEveryUsage);
  VkFence acquired = gpu.create_fence();
  for (uint32_t frame = 1; frame <= frames; ++frame) {
    uint32_t index = 0;
    sample::check(
        vkAcquireNextImageKHR(gpu.device, swapchain, UINT64_MAX, VK_NULL_HANDLE, acquired, &index),
        "acquiring");
    gpu.wait(acquired);
    vkResetFences(gpu.device, 1, &acquired);
    for (uint32_t at = 0; at < kSide * kSide; ++at) {
      const bool is_faulty =
          frame == faulty_frame && at % kSide - 30 < side && at / kSide - 14 < side;
      pixels.as<uint32_t>()[at] = 0x010101 * (60 + frame % 64 + (is_faulty ? change : 0));
    }
    scenario::run(gpu, [&](VkCommandBuffer commands) {
      const VkBufferImageCopy whole{
          0, 0, 0, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, {}, {kSide, kSide, 1}};
      sample::transition(commands, images.at(index), VK_IMAGE_LAYOUT_GENERAL);
      vkCmdCopyBufferToImage(commands, pixels.handle, images.at(index), VK_IMAGE_LAYOUT_GENERAL, 1,
                             &whole);
      sample::transition(commands, images.at(index), VK_IMAGE_LAYOUT_PRESENT_SRC_KHR,
                         VK_IMAGE_LAYOUT_GENERAL);
    });
    const VkPresentInfoKHR present{
        VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, nullptr, 0, nullptr, 1, &swapchain, &index};
    sample::check(vkQueuePresentKHR(gpu.queue, &present), "presenting");
  }
  scenario::exit_without_cleaning_up();
}

// computes WORD [KIB [TIMES]]: the device fills mapped memory with that hexadecimal word.
SCENARIO(computes) {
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
SCENARIO(configures_the_layer) {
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
// and a shader that is a driver's binary. For a driver that looks at none of it.
SCENARIO(hands_over_shaders) {
  static constexpr uint32_t kCode[] = {
#include "shaders/triple.comp.inc"
  };
  const sample::Gpu gpu({.api_version = VK_API_VERSION_1_4,
                         .device_extensions = {VK_EXT_SHADER_OBJECT_EXTENSION_NAME}});
  VkShaderModule module = gpu.create_shader(kCode);
  gpu.name(VK_OBJECT_TYPE_SHADER_MODULE, module, "module");
  const VkShaderModuleCreateInfo inlined{VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, nullptr, 0,
                                         sizeof kCode, kCode};
  std::array<VkComputePipelineCreateInfo, 2> infos{};
  infos.fill({.sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
              .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, nullptr, 0,
                        VK_SHADER_STAGE_COMPUTE_BIT, module, "main"}});
  infos[1].stage.module = VK_NULL_HANDLE;
  infos[1].stage.pNext = &inlined;
  std::array<VkPipeline, 2> pipelines{};
  vkCreateComputePipelines(gpu.device, VK_NULL_HANDLE, 2, infos.data(), nullptr, pipelines.data());
  gpu.name(VK_OBJECT_TYPE_PIPELINE, pipelines[1], "pipeline");
  std::array<VkShaderCreateInfoEXT, 2> objects{};
  objects.fill({VK_STRUCTURE_TYPE_SHADER_CREATE_INFO_EXT, nullptr, 0, VK_SHADER_STAGE_COMPUTE_BIT,
                0, VK_SHADER_CODE_TYPE_SPIRV_EXT, sizeof kCode, kCode, "main"});
  objects[0].codeType = VK_SHADER_CODE_TYPE_BINARY_EXT;
  objects[0].pCode = &kCode[1];
  objects[0].codeSize = 16;
  std::array<VkShaderEXT, 2> shaders{};
  DEVICE_FUNCTION(gpu, vkCreateShadersEXT)(gpu.device, 2, objects.data(), nullptr, shaders.data());
  gpu.name(VK_OBJECT_TYPE_SHADER_EXT, shaders[1], "object");
  scenario::exit_without_cleaning_up();
}
