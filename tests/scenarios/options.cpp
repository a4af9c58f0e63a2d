// Programs that use, or merely enable, what not every GPU has.
#include <algorithm>
#include <numeric>

#include "tests/scenarios/scenario.h"

using sample::check;
using scenario::verify;

// Each push but the first changes one binding and keeps the other. With the argument "late", the
// set layout was destroyed earlier, which drivers allow and the validation layer does not.
SCENARIO(pushes_descriptors) {
  const sample::Gpu gpu({.device_extensions = {VK_KHR_PUSH_DESCRIPTOR_EXTENSION_NAME}});
  sample::Kernel kernel =
      scenario::create_tripler(gpu, VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT);
  if (!arguments.empty()) {
    vkDestroyDescriptorSetLayout(gpu.device, std::exchange(kernel.set_layout, VK_NULL_HANDLE),
                                 nullptr);
  }
  constexpr uint32_t kPushes = 70;
  constexpr VkDeviceSize kStride = 256;
  const sample::Buffer buffer = gpu.create_buffer((kPushes + 1) * kStride, scenario::kEveryUsage);

  const VkDescriptorUpdateTemplateEntry entry{1, 0, 1, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 0, 0};
  const VkDescriptorUpdateTemplateCreateInfo template_info{
      VK_STRUCTURE_TYPE_DESCRIPTOR_UPDATE_TEMPLATE_CREATE_INFO,
      nullptr,
      0,
      1,
      &entry,
      VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_PUSH_DESCRIPTORS,
      VK_NULL_HANDLE,
      VK_PIPELINE_BIND_POINT_COMPUTE,
      kernel.layout,
      0};
  VkDescriptorUpdateTemplate pattern = VK_NULL_HANDLE;
  check(vkCreateDescriptorUpdateTemplate(gpu.device, &template_info, nullptr, &pattern),
        "vkCreateDescriptorUpdateTemplate");
  gpu.name(VK_OBJECT_TYPE_DESCRIPTOR_UPDATE_TEMPLATE, pattern, "target");

  VkCommandBuffer commands = gpu.allocate_commands();
  const auto push = [&](uint32_t binding, const VkDescriptorBufferInfo& range) {
    const VkWriteDescriptorSet write{
        VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, nullptr, VK_NULL_HANDLE, binding, 0, 1,
        VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,      nullptr, &range};
    DEVICE_FUNCTION(gpu, vkCmdPushDescriptorSetKHR)(commands, VK_PIPELINE_BIND_POINT_COMPUTE,
                                                    kernel.layout, 0, 1, &write);
  };
  for (uint32_t round = 1; round <= 3; ++round) {
    std::ranges::fill(buffer.as<uint32_t>().first(16), round);
    sample::begin(commands);
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, kernel.pipeline);
    push(0, {buffer.handle, 0, 64});
    for (uint32_t i = 1; i <= kPushes; ++i) {
      const VkDescriptorBufferInfo target{buffer.handle, i * kStride, 64};
      if (i % 2 == 0) {
        push(1, target);
      } else {
        DEVICE_FUNCTION(gpu, vkCmdPushDescriptorSetWithTemplateKHR)(commands, pattern,
                                                                    kernel.layout, 0, &target);
      }
      vkCmdDispatch(commands, 1, 1, 1);
    }
    sample::make_visible_to_host(commands);
    check(vkEndCommandBuffer(commands), "vkEndCommandBuffer");
    gpu.submit(commands);
    vkQueueWaitIdle(gpu.queue);
    verify(buffer.as<uint32_t>()[kPushes * kStride / 4] == 3 * round, "the last push's result");
  }
  vkDestroyDescriptorUpdateTemplate(gpu.device, pattern, nullptr);
  gpu.destroy(buffer);
  gpu.destroy(kernel);
}

// The argument is the aspect to read back: "stencil" or "depth".
SCENARIO(clears_24_bit_depth, .examples = {{"depth"}, {"stencil"}}) {
  const sample::Gpu gpu;
  const VkImageCreateInfo info = scenario::plain_image(
      VK_FORMAT_D24_UNORM_S8_UINT,
      VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT, {8, 8});
  VkImage image = scenario::create_image(gpu, info);
  VkDeviceMemory memory = gpu.bind_memory(image);
  const sample::Buffer result = gpu.create_buffer(256, scenario::kEveryUsage);
  scenario::run(gpu, [&](VkCommandBuffer commands) {
    const VkImageSubresourceRange both{VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT, 0,
                                       1, 0, 1};
    const VkImageMemoryBarrier general{VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                       nullptr,
                                       0,
                                       VK_ACCESS_TRANSFER_WRITE_BIT,
                                       VK_IMAGE_LAYOUT_UNDEFINED,
                                       VK_IMAGE_LAYOUT_GENERAL,
                                       VK_QUEUE_FAMILY_IGNORED,
                                       VK_QUEUE_FAMILY_IGNORED,
                                       image,
                                       both};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT,
                         VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, nullptr, 0, nullptr, 1, &general);
    const VkClearDepthStencilValue value{0.5F, 9};
    vkCmdClearDepthStencilImage(commands, image, general.newLayout, &value, 1, &both);
    scenario::barrier(commands);
    const VkImageAspectFlags aspect = arguments[0] == std::string_view("depth")
                                          ? VK_IMAGE_ASPECT_DEPTH_BIT
                                          : VK_IMAGE_ASPECT_STENCIL_BIT;
    const VkBufferImageCopy region{.imageSubresource = {aspect, 0, 0, 1},
                                   .imageExtent = info.extent};
    vkCmdCopyImageToBuffer(commands, image, general.newLayout, result.handle, 1, &region);
  });
  gpu.destroy(result);
  vkDestroyImage(gpu.device, image, nullptr);
  vkFreeMemory(gpu.device, memory, nullptr);
}

// The argument is "core" for Vulkan 1.3's names, or "extension" for those of 1.1's extensions.
SCENARIO(synchronises_by_name, .examples = {{"core"}, {"extension"}}) {
  const bool is_core = arguments[0] == std::string_view("core");
  const VkPhysicalDeviceVulkan13Features core{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES, .synchronization2 = VK_TRUE};
  const VkPhysicalDeviceSynchronization2Features own{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SYNCHRONIZATION_2_FEATURES, nullptr, VK_TRUE};
  const sample::Gpu gpu(
      is_core ? sample::Options{.api_version = VK_API_VERSION_1_3, .features = &core}
              : sample::Options{.device_extensions = {VK_KHR_SYNCHRONIZATION_2_EXTENSION_NAME},
                                .features = &own});
  const sample::Buffer buffer = gpu.create_buffer(16, scenario::kEveryUsage);
  const VkCommandBufferSubmitInfo commands{
      VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, nullptr, gpu.record([&](VkCommandBuffer each) {
        const VkDependencyInfo nothing{VK_STRUCTURE_TYPE_DEPENDENCY_INFO};
        (is_core ? DEVICE_FUNCTION(gpu, vkCmdPipelineBarrier2)
                 : DEVICE_FUNCTION(gpu, vkCmdPipelineBarrier2KHR))(each, &nothing);
        vkCmdFillBuffer(each, buffer.handle, 0, 16, 3);
      })};
  const VkSubmitInfo2 batch{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO_2,
                            .commandBufferInfoCount = 1,
                            .pCommandBufferInfos = &commands};
  check((is_core ? DEVICE_FUNCTION(gpu, vkQueueSubmit2) : DEVICE_FUNCTION(gpu, vkQueueSubmit2KHR))(
            gpu.queue, 1, &batch, VK_NULL_HANDLE),
        "the submit");
  vkQueueWaitIdle(gpu.queue);
  gpu.destroy(buffer);
}

// Enables all of these that it is offered, says which, and uses those that the arguments name.
SCENARIO(takes_what_is_offered, .examples = {{}, {"minimum", "doubles", "lines", "conditions"}}) {
  VkPhysicalDeviceFeatures2 features{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2};
  std::vector<const char*> extensions;
  {
    const sample::Gpu probe;
    vkGetPhysicalDeviceFeatures2(probe.physical_device, &features);
    std::vector<VkExtensionProperties> offered(1000);
    uint32_t count = offered.size();
    vkEnumerateDeviceExtensionProperties(probe.physical_device, nullptr, &count, offered.data());
    for (const char* name :
         {VK_EXT_CONDITIONAL_RENDERING_EXTENSION_NAME, VK_EXT_SAMPLER_FILTER_MINMAX_EXTENSION_NAME,
          VK_KHR_MAINTENANCE_1_EXTENSION_NAME}) {
      if (std::ranges::count(offered, std::string_view(name),
                             &VkExtensionProperties::extensionName) > 0) {
        extensions.push_back(name);
        std::puts(name);
      }
    }
    VkPhysicalDeviceProperties properties;
    vkGetPhysicalDeviceProperties(probe.physical_device, &properties);
    VkFormatProperties depth;
    vkGetPhysicalDeviceFormatProperties(probe.physical_device, VK_FORMAT_D24_UNORM_S8_UINT, &depth);
    std::printf("wideLines %u, sets %u, alignment %u, D24 %d\n", features.features.wideLines,
                properties.limits.maxBoundDescriptorSets,
                static_cast<unsigned>(properties.limits.minUniformBufferOffsetAlignment),
                depth.optimalTilingFeatures != 0);
  }
  const auto has = [&](std::string_view name) { return std::ranges::count(extensions, name) > 0; };
  const auto uses = [&](std::string_view what, bool is_offered) {
    const bool is_named = std::ranges::count(arguments, what) > 0;
    sample::require_support(is_offered || !is_named, "what an argument names");
    return is_named;
  };
  const bool has_conditions = has(VK_EXT_CONDITIONAL_RENDERING_EXTENSION_NAME);
  const bool has_minimum = has(VK_EXT_SAMPLER_FILTER_MINMAX_EXTENSION_NAME);
  VkPhysicalDeviceConditionalRenderingFeaturesEXT conditions{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_CONDITIONAL_RENDERING_FEATURES_EXT, nullptr, VK_TRUE};
  features.pNext = has_conditions ? &conditions : nullptr;
  const sample::Gpu gpu({.device_extensions = extensions, .features = &features});
  const sample::Buffer buffer = gpu.create_buffer(
      16,
      scenario::kEveryUsage | (has_conditions ? VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT : 0));

  const VkSamplerReductionModeCreateInfo reduction{
      VK_STRUCTURE_TYPE_SAMPLER_REDUCTION_MODE_CREATE_INFO, nullptr,
      uses("minimum", has_minimum) ? VK_SAMPLER_REDUCTION_MODE_MIN
                                   : VK_SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE};
  const VkSamplerCreateInfo sampler_info{VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO,
                                         has_minimum ? &reduction : nullptr};
  VkSampler sampler = VK_NULL_HANDLE;
  check(vkCreateSampler(gpu.device, &sampler_info, nullptr, &sampler), "vkCreateSampler");
  if (uses("doubles", features.features.shaderFloat64 != 0)) {
    static constexpr uint32_t kShader[] = {
#include "shaders/doubles.comp.inc"
    };
    vkDestroyShaderModule(gpu.device, gpu.create_shader(kShader), nullptr);
  }
  scenario::run(gpu, [&](VkCommandBuffer commands) {
    vkCmdSetLineWidth(commands, uses("lines", features.features.wideLines != 0) ? 3 : 1);
    if (uses("conditions", has_conditions)) {
      const VkConditionalRenderingBeginInfoEXT condition{
          VK_STRUCTURE_TYPE_CONDITIONAL_RENDERING_BEGIN_INFO_EXT, nullptr, buffer.handle};
      DEVICE_FUNCTION(gpu, vkCmdBeginConditionalRenderingEXT)(commands, &condition);
      DEVICE_FUNCTION(gpu, vkCmdEndConditionalRenderingEXT)(commands);
    }
    vkCmdPipelineBarrier(commands,
                         features.features.geometryShader != 0
                             ? VK_PIPELINE_STAGE_GEOMETRY_SHADER_BIT
                             : VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT,
                         VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, nullptr, 0, nullptr, 0, nullptr);
    vkCmdFillBuffer(commands, buffer.handle, 0, 16, 8);
  });
  vkDestroySampler(gpu.device, sampler, nullptr);
  gpu.destroy(buffer);
}

// Allocates more sets than its pool was sized for, as long as that succeeds, and uses lavapipe's
// minimum alignment. The argument is its number of dynamic buffers.
SCENARIO(overfills_a_pool, .examples = {{"0"}}) {
  const sample::Gpu gpu;
  sample::require_support(scenario::limits_of(gpu).minStorageBufferOffsetAlignment <= 16,
                          "storage buffers at multiples of 16 bytes");
  std::vector bindings{sample::storage_binding(0), sample::storage_binding(1)};
  for (int i = 0; i < std::atoi(arguments[0]); ++i) {
    bindings.push_back({static_cast<uint32_t>(bindings.size()),
                        VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC, 1, VK_SHADER_STAGE_COMPUTE_BIT});
  }
  static constexpr uint32_t kShader[] = {
#include "shaders/triple.comp.inc"
  };
  sample::Kernel kernel = gpu.create_kernel(kShader, bindings);
  const sample::Buffer buffer = gpu.create_buffer(512, scenario::kEveryUsage);
  const VkDescriptorSetAllocateInfo info{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr,
                                         kernel.pool, 1, &kernel.set_layout};
  for (uint32_t round = 1; round <= 2 && bindings.size() == 2; ++round) {
    for (int i = 0; i < 300; ++i) {
      sample::require_support(
          vkAllocateDescriptorSets(gpu.device, &info, &kernel.set) == VK_SUCCESS,
          "pools without an end");
    }
    buffer.as<uint32_t>()[0] = round;
    gpu.bind_storage(kernel, 0, {buffer.handle, 0, 64});
    gpu.bind_storage(kernel, 1, {buffer.handle, 256 + 16, 64});
    scenario::run(gpu, [&](VkCommandBuffer commands) { sample::dispatch(commands, kernel, 1); });
    vkResetDescriptorPool(gpu.device, kernel.pool, 0);
  }
  gpu.destroy(buffer);
  gpu.destroy(kernel);
}

// Loads a pipeline cache, as a program does with the one that it saved on its last run.
SCENARIO(loads_a_pipeline_cache) {
  const sample::Gpu gpu;
  std::vector<std::byte> saved;
  for (int run = 0; run < 2; ++run) {
    const VkPipelineCacheCreateInfo info{VK_STRUCTURE_TYPE_PIPELINE_CACHE_CREATE_INFO, nullptr, 0,
                                         saved.size(), saved.data()};
    VkPipelineCache cache = VK_NULL_HANDLE;
    check(vkCreatePipelineCache(gpu.device, &info, nullptr, &cache), "vkCreatePipelineCache");
    size_t size = 0;
    vkGetPipelineCacheData(gpu.device, cache, &size, nullptr);
    saved.resize(size);
    check(vkGetPipelineCacheData(gpu.device, cache, &size, saved.data()), "vkGetPipelineCacheData");
    vkDestroyPipelineCache(gpu.device, cache, nullptr);
  }
}

// The validation layer supplies these extensions.
SCENARIO(uses_a_layers_extensions) {
  const sample::Gpu gpu({.instance_extensions = {VK_EXT_DEBUG_REPORT_EXTENSION_NAME,
                                                 VK_EXT_VALIDATION_FEATURES_EXTENSION_NAME},
                         .device_extensions = {VK_EXT_DEBUG_MARKER_EXTENSION_NAME,
                                               VK_EXT_VALIDATION_CACHE_EXTENSION_NAME}});
  const VkValidationCacheCreateInfoEXT info{VK_STRUCTURE_TYPE_VALIDATION_CACHE_CREATE_INFO_EXT};
  VkValidationCacheEXT cache = VK_NULL_HANDLE;
  check(DEVICE_FUNCTION(gpu, vkCreateValidationCacheEXT)(gpu.device, &info, nullptr, &cache),
        "vkCreateValidationCacheEXT");
  const sample::Buffer buffer = gpu.create_buffer(16, scenario::kEveryUsage);
  scenario::run(gpu, [&](VkCommandBuffer commands) {
    const VkDebugMarkerMarkerInfoEXT marker{VK_STRUCTURE_TYPE_DEBUG_MARKER_MARKER_INFO_EXT, nullptr,
                                            "fill"};
    DEVICE_FUNCTION(gpu, vkCmdDebugMarkerInsertEXT)(commands, &marker);
    vkCmdFillBuffer(commands, buffer.handle, 0, 16, 8);
  });
  gpu.destroy(buffer);
  DEVICE_FUNCTION(gpu, vkDestroyValidationCacheEXT)(gpu.device, cache, nullptr);
}

// Its only waits are for the fences of its acquires and presents.
SCENARIO(presents_with_fences) {
  const VkPhysicalDeviceSwapchainMaintenance1FeaturesKHR feature{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SWAPCHAIN_MAINTENANCE_1_FEATURES_KHR, nullptr, VK_TRUE};
  const sample::Gpu gpu(
      sample::headless({.instance_extensions = {VK_KHR_GET_SURFACE_CAPABILITIES_2_EXTENSION_NAME,
                                                VK_EXT_SURFACE_MAINTENANCE_1_EXTENSION_NAME},
                        .device_extensions = {VK_EXT_SWAPCHAIN_MAINTENANCE_1_EXTENSION_NAME},
                        .features = &feature}));
  VkSwapchainKHR swapchain = gpu.create_swapchain();
  const std::vector<VkImage> images = scenario::images_of(gpu, swapchain);
  VkFence fence = gpu.create_fence();
  for (int frame = 0; frame < 5; ++frame) {
    const uint32_t index = scenario::acquire(gpu, swapchain, fence);
    gpu.submit(gpu.record([&](VkCommandBuffer commands) {
      sample::transition(commands, images.at(index), VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    }));
    const VkSwapchainPresentFenceInfoKHR fences{VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_FENCE_INFO_KHR,
                                                nullptr, 1, &fence};
    const VkPresentInfoKHR present{
        VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, &fences, 0, nullptr, 1, &swapchain, &index};
    check(vkQueuePresentKHR(gpu.queue, &present), "vkQueuePresentKHR");
    gpu.wait(fence);
    vkResetFences(gpu.device, 1, &fence);
  }
  vkQueueWaitIdle(gpu.queue);
  vkDestroyFence(gpu.device, fence, nullptr);
  vkDestroySwapchainKHR(gpu.device, swapchain, nullptr);
}
