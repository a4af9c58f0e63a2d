#include "samples/support/gpu.h"

#include <malloc.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdio>
#include <cstdlib>
#include <cstring>

namespace sample {

void fail(const std::string& message, int status) {
  std::fprintf(stderr, "sample: %s\n", message.c_str());
  std::exit(status);
}

void check(VkResult result, const char* what) {
  if (result < 0) {
    const bool is_lacking =
        result == VK_ERROR_EXTENSION_NOT_PRESENT || result == VK_ERROR_FEATURE_NOT_PRESENT ||
        result == VK_ERROR_FORMAT_NOT_SUPPORTED || result == VK_ERROR_LAYER_NOT_PRESENT;
    fail(std::string(what) + " failed with VkResult " + std::to_string(result) +
             (is_lacking ? ": the driver lacks something that this program needs" : ""),
         is_lacking ? kUnsupported : EXIT_FAILURE);
  }
}

void require_support(bool is_supported, const char* what) {
  if (!is_supported) {
    fail(std::string("the driver lacks ") + what, kUnsupported);
  }
}

void* allocate_aligned(size_t size, size_t alignment) {
  alignment = std::max(alignment, alignof(std::max_align_t));
  return std::aligned_alloc(alignment, (size + alignment - 1) / alignment * alignment);
}

void* reallocate_aligned(void* block, size_t size, size_t alignment) {
  void* moved = size != 0 ? allocate_aligned(size, alignment) : nullptr;
  if (moved != nullptr && block != nullptr) {
    std::memcpy(moved, block, std::min(size, malloc_usable_size(block)));
  }
  if (moved != nullptr || size == 0) {
    std::free(block);
  }
  return moved;
}

Gpu::Gpu(Options wanted) : options(std::move(wanted)) {
  std::vector<const char*> instance_extensions = options.instance_extensions;
  if (options.debug_names) {
    instance_extensions.push_back(VK_EXT_DEBUG_UTILS_EXTENSION_NAME);
  }
  const VkApplicationInfo application{.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                      .pApplicationName = "vkreel sample",
                                      .apiVersion = options.api_version};
  const VkInstanceCreateInfo instance_info{
      .sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
      .pApplicationInfo = &application,
      .enabledExtensionCount = static_cast<uint32_t>(instance_extensions.size()),
      .ppEnabledExtensionNames = instance_extensions.data()};
  check(vkCreateInstance(&instance_info, nullptr, &instance), "vkCreateInstance");
  if (options.create_surface) {
    surface = options.create_surface(instance);
  }
  choose_device();

  const std::vector<VkQueueFamilyProperties> families = queue_families();
  require_support(!options.second_queue || queue_family + 1 < families.size(),
                  "a second family of queues");
  static constexpr std::array<float, 4> kPriorities{1, 1, 1, 1};
  std::vector<VkDeviceQueueCreateInfo> queues;
  for (uint32_t family = 0; family < families.size(); ++family) {
    const uint32_t most = std::min<uint32_t>(families[family].queueCount, kPriorities.size());
    const bool is_wanted = (families[family].queueFlags & options.every_queue_flags) != 0;
    if ((options.every_queue && is_wanted) || family == queue_family ||
        (options.second_queue && family == queue_family + 1)) {
      queues.push_back({VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, nullptr, 0, family,
                        options.every_queue ? most : 1, kPriorities.data()});
    }
  }
  const std::vector<const char*> extensions = choose_extensions();
  const VkDeviceCreateInfo device_info{
      .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
      .pNext = options.features,
      .queueCreateInfoCount = static_cast<uint32_t>(queues.size()),
      .pQueueCreateInfos = queues.data(),
      .enabledExtensionCount = static_cast<uint32_t>(extensions.size()),
      .ppEnabledExtensionNames = extensions.data()};
  check(vkCreateDevice(physical_device, &device_info, nullptr, &device), "vkCreateDevice");
  vkGetDeviceQueue(device, queue_family, 0, &queue);
  if (options.second_queue) {
    vkGetDeviceQueue(device, queue_family + 1, 0, &second_queue);
  }

  const VkCommandPoolCreateInfo pool_info{.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                          .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
                                          .queueFamilyIndex = queue_family};
  check(vkCreateCommandPool(device, &pool_info, nullptr, &pool), "vkCreateCommandPool");
}

Gpu::~Gpu() {
  vkDeviceWaitIdle(device);
  vkDestroyCommandPool(device, pool, nullptr);
  vkDestroyDevice(device, nullptr);
  if (surface != VK_NULL_HANDLE) {
    vkDestroySurfaceKHR(instance, surface, nullptr);
  }
  vkDestroyInstance(instance, nullptr);
}

void Gpu::choose_device() {
  std::array<VkPhysicalDevice, 16> candidates{};
  uint32_t candidate_count = candidates.size();
  check(vkEnumeratePhysicalDevices(instance, &candidate_count, candidates.data()),
        "vkEnumeratePhysicalDevices");
  for (VkPhysicalDevice candidate : std::span(candidates).first(candidate_count)) {
    if (options.gpu_index && candidate != candidates.at(*options.gpu_index)) {
      continue;
    }
    // Every driver has Vulkan 1.1.
    VkPhysicalDeviceProperties properties{.apiVersion = VK_API_VERSION_1_1};
    if (options.api_version > properties.apiVersion) {
      vkGetPhysicalDeviceProperties(candidate, &properties);
    }
    if (options.api_version > properties.apiVersion) {
      continue;
    }
    std::array<VkQueueFamilyProperties, 16> families{};
    uint32_t family_count = families.size();
    vkGetPhysicalDeviceQueueFamilyProperties(candidate, &family_count, families.data());
    for (uint32_t family = 0; family < family_count; ++family) {
      VkBool32 presents = VK_TRUE;
      if (surface != VK_NULL_HANDLE) {
        vkGetPhysicalDeviceSurfaceSupportKHR(candidate, family, surface, &presents);
      }
      if ((options.queue_flags & ~families[family].queueFlags) == 0 && presents == VK_TRUE) {
        physical_device = candidate;
        queue_family = family;
        return;
      }
    }
  }
  fail("no GPU can run this sample", kUnsupported);
}

std::vector<const char*> Gpu::choose_extensions() const {
  std::vector<const char*> chosen = options.device_extensions;
  if (options.optional_extensions.empty()) {
    return chosen;
  }
  uint32_t count = 0;
  vkEnumerateDeviceExtensionProperties(physical_device, nullptr, &count, nullptr);
  std::vector<VkExtensionProperties> offered(count);
  vkEnumerateDeviceExtensionProperties(physical_device, nullptr, &count, offered.data());
  std::ranges::copy_if(
      options.optional_extensions, std::back_inserter(chosen), [&](std::string_view name) {
        return std::ranges::count(offered, name, &VkExtensionProperties::extensionName) > 0;
      });
  return chosen;
}

std::vector<VkQueueFamilyProperties> Gpu::queue_families() const {
  uint32_t count = 0;
  vkGetPhysicalDeviceQueueFamilyProperties(physical_device, &count, nullptr);
  std::vector<VkQueueFamilyProperties> families(count);
  vkGetPhysicalDeviceQueueFamilyProperties(physical_device, &count, families.data());
  return families;
}

void Gpu::name(VkObjectType type, uint64_t handle, const std::string& text) const {
  const auto set_name = reinterpret_cast<PFN_vkSetDebugUtilsObjectNameEXT>(
      vkGetDeviceProcAddr(device, "vkSetDebugUtilsObjectNameEXT"));
  const VkDebugUtilsObjectNameInfoEXT info{
      .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT,
      .objectType = type,
      .objectHandle = handle,
      .pObjectName = text.c_str()};
  check(set_name(device, &info), "vkSetDebugUtilsObjectNameEXT");
}

uint32_t Gpu::memory_types(VkMemoryPropertyFlags flags, VkMemoryPropertyFlags without) const {
  without |= VK_MEMORY_PROPERTY_PROTECTED_BIT | VK_MEMORY_PROPERTY_DEVICE_COHERENT_BIT_AMD;
  VkPhysicalDeviceMemoryProperties properties;
  vkGetPhysicalDeviceMemoryProperties(physical_device, &properties);
  uint32_t types = 0;
  for (uint32_t type = 0; type < properties.memoryTypeCount; ++type) {
    const bool suits = (properties.memoryTypes[type].propertyFlags & (flags | without)) == flags;
    types |= suits ? 1U << type : 0;
  }
  return types;
}

VkDeviceMemory Gpu::allocate(const VkMemoryRequirements& needs, VkMemoryPropertyFlags flags,
                             const void* chain) const {
  const uint32_t types = needs.memoryTypeBits & memory_types(flags);
  require_support(types != 0, "a suitable type of memory");
  const VkMemoryAllocateInfo info{
      .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
      .pNext = chain,
      .allocationSize = needs.size,
      .memoryTypeIndex = static_cast<uint32_t>(std::countr_zero(types))};
  VkDeviceMemory memory = VK_NULL_HANDLE;
  check(vkAllocateMemory(device, &info, nullptr, &memory), "vkAllocateMemory");
  return memory;
}

Buffer Gpu::create_buffer(VkDeviceSize size, VkBufferUsageFlags usage,
                          const VkAllocationCallbacks* allocator) const {
  return create_buffer(
      {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = size, .usage = usage}, allocator);
}

Buffer Gpu::create_buffer(const VkBufferCreateInfo& info,
                          const VkAllocationCallbacks* allocator) const {
  Buffer buffer;
  check(vkCreateBuffer(device, &info, allocator, &buffer.handle), "vkCreateBuffer");
  VkMemoryRequirements needs;
  vkGetBufferMemoryRequirements(device, buffer.handle, &needs);
  buffer.memory = allocate(needs, kMappable);
  check(vkBindBufferMemory(device, buffer.handle, buffer.memory, 0), "vkBindBufferMemory");
  void* data = nullptr;
  check(vkMapMemory(device, buffer.memory, 0, info.size, 0, &data), "vkMapMemory");
  buffer.bytes = {static_cast<std::byte*>(data), static_cast<size_t>(info.size)};
  return buffer;
}

void Gpu::destroy(const Buffer& buffer) const {
  vkDestroyBuffer(device, buffer.handle, nullptr);
  vkFreeMemory(device, buffer.memory, nullptr);
}

VkFence Gpu::create_fence(bool signalled) const {
  const VkFenceCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO,
      .flags = signalled ? VkFenceCreateFlags{VK_FENCE_CREATE_SIGNALED_BIT} : 0};
  VkFence fence = VK_NULL_HANDLE;
  check(vkCreateFence(device, &info, nullptr, &fence), "vkCreateFence");
  return fence;
}

VkSemaphore Gpu::create_semaphore(VkSemaphoreType type) const {
  const VkSemaphoreTypeCreateInfo type_info{.sType = VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO,
                                            .semaphoreType = type};
  const VkSemaphoreCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO,
      .pNext = type == VK_SEMAPHORE_TYPE_TIMELINE ? &type_info : nullptr};
  VkSemaphore semaphore = VK_NULL_HANDLE;
  check(vkCreateSemaphore(device, &info, nullptr, &semaphore), "vkCreateSemaphore");
  return semaphore;
}

VkImage Gpu::create_image(VkImageUsageFlags usage, const VkAllocationCallbacks* allocator,
                          VkFormat format, VkExtent2D size) const {
  const VkImageCreateInfo info{.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                               .imageType = VK_IMAGE_TYPE_2D,
                               .format = format,
                               .extent = {size.width, size.height, 1},
                               .mipLevels = 1,
                               .arrayLayers = 1,
                               .samples = VK_SAMPLE_COUNT_1_BIT,
                               .usage = usage};
  VkImage image = VK_NULL_HANDLE;
  check(vkCreateImage(device, &info, allocator, &image), "vkCreateImage");
  return image;
}

VkDeviceMemory Gpu::bind_memory(VkImage image) const {
  VkMemoryRequirements needs;
  vkGetImageMemoryRequirements(device, image, &needs);
  VkDeviceMemory memory = allocate(needs, 0);
  check(vkBindImageMemory(device, image, memory, 0), "vkBindImageMemory");
  return memory;
}

VkImageView Gpu::create_view(VkImage image, VkFormat format) const {
  const VkImageViewCreateInfo info{.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                                   .image = image,
                                   .viewType = VK_IMAGE_VIEW_TYPE_2D,
                                   .format = format,
                                   .subresourceRange = kWholeImage};
  VkImageView view = VK_NULL_HANDLE;
  check(vkCreateImageView(device, &info, nullptr, &view), "vkCreateImageView");
  return view;
}

VkSwapchainKHR Gpu::create_swapchain(VkExtent2D size, VkImageUsageFlags usage,
                                     VkSwapchainKHR old) const {
  VkSurfaceCapabilitiesKHR capabilities;
  check(vkGetPhysicalDeviceSurfaceCapabilitiesKHR(physical_device, surface, &capabilities),
        "the surface query");
  require_support((usage & ~capabilities.supportedUsageFlags) == 0, "a swapchain of that usage");
  const VkSwapchainCreateInfoKHR info{.sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
                                      .surface = surface,
                                      .minImageCount = capabilities.minImageCount,
                                      .imageFormat = kImageFormat,
                                      .imageExtent = size,
                                      .imageArrayLayers = 1,
                                      .imageUsage = usage,
                                      .preTransform = capabilities.currentTransform,
                                      .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
                                      .presentMode = VK_PRESENT_MODE_FIFO_KHR,
                                      .oldSwapchain = old};
  VkSwapchainKHR swapchain = VK_NULL_HANDLE;
  check(vkCreateSwapchainKHR(device, &info, nullptr, &swapchain), "vkCreateSwapchainKHR");
  return swapchain;
}

VkShaderModule Gpu::create_shader(std::span<const uint32_t> spirv) const {
  const VkShaderModuleCreateInfo info{.sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
                                      .codeSize = spirv.size_bytes(),
                                      .pCode = spirv.data()};
  VkShaderModule shader = VK_NULL_HANDLE;
  check(vkCreateShaderModule(device, &info, nullptr, &shader), "vkCreateShaderModule");
  return shader;
}

Kernel Gpu::create_layouts(const std::vector<VkDescriptorSetLayoutBinding>& bindings,
                           VkDescriptorSetLayoutCreateFlags flags, uint32_t pushed_bytes) const {
  Kernel kernel;
  const VkDescriptorSetLayoutCreateInfo set_layout{
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
      .flags = flags,
      .bindingCount = static_cast<uint32_t>(bindings.size()),
      .pBindings = bindings.data()};
  check(vkCreateDescriptorSetLayout(device, &set_layout, nullptr, &kernel.set_layout),
        "vkCreateDescriptorSetLayout");
  const VkPushConstantRange pushed{VK_SHADER_STAGE_COMPUTE_BIT, 0, pushed_bytes};
  const VkPipelineLayoutCreateInfo layout{.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                                          .setLayoutCount = 1,
                                          .pSetLayouts = &kernel.set_layout,
                                          .pushConstantRangeCount = pushed.size > 0 ? 1U : 0U,
                                          .pPushConstantRanges = &pushed};
  check(vkCreatePipelineLayout(device, &layout, nullptr, &kernel.layout), "vkCreatePipelineLayout");
  return kernel;
}

Kernel Gpu::create_kernel(std::span<const uint32_t> spirv,
                          const std::vector<VkDescriptorSetLayoutBinding>& bindings,
                          VkDescriptorSetLayoutCreateFlags flags,
                          const Constants& constants) const {
  Kernel kernel = create_layouts(bindings, flags, constants.pushed_bytes);
  const VkComputePipelineCreateInfo pipeline{
      .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
      .stage = {.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                .module = create_shader(spirv),
                .pName = "main",
                .pSpecializationInfo = constants.specialized},
      .layout = kernel.layout};
  check(vkCreateComputePipelines(device, VK_NULL_HANDLE, 1, &pipeline, nullptr, &kernel.pipeline),
        "vkCreateComputePipelines");
  vkDestroyShaderModule(device, pipeline.stage.module, nullptr);
  if ((flags & VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT) == 0) {
    allocate_set(kernel, bindings);
  }
  return kernel;
}

void Gpu::allocate_set(Kernel& kernel,
                       const std::vector<VkDescriptorSetLayoutBinding>& bindings) const {
  std::vector<VkDescriptorPoolSize> sizes;
  VkDescriptorPoolInlineUniformBlockCreateInfo blocks{
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_INLINE_UNIFORM_BLOCK_CREATE_INFO};
  for (const VkDescriptorSetLayoutBinding& binding : bindings) {
    sizes.push_back({binding.descriptorType, binding.descriptorCount});
    blocks.maxInlineUniformBlockBindings +=
        binding.descriptorType == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK ? 1 : 0;
  }
  const VkDescriptorPoolCreateInfo pool_info{
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
      .pNext = blocks.maxInlineUniformBlockBindings > 0 ? &blocks : nullptr,
      .maxSets = 1,
      .poolSizeCount = static_cast<uint32_t>(sizes.size()),
      .pPoolSizes = sizes.data()};
  check(vkCreateDescriptorPool(device, &pool_info, nullptr, &kernel.pool),
        "vkCreateDescriptorPool");
  const VkDescriptorSetAllocateInfo set{.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
                                        .descriptorPool = kernel.pool,
                                        .descriptorSetCount = 1,
                                        .pSetLayouts = &kernel.set_layout};
  check(vkAllocateDescriptorSets(device, &set, &kernel.set), "vkAllocateDescriptorSets");
}

void Gpu::bind_storage(const Kernel& kernel, uint32_t binding, VkDescriptorBufferInfo range) const {
  const VkWriteDescriptorSet write{.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                   .dstSet = kernel.set,
                                   .dstBinding = binding,
                                   .descriptorCount = 1,
                                   .descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                                   .pBufferInfo = &range};
  vkUpdateDescriptorSets(device, 1, &write, 0, nullptr);
}

VkSampler Gpu::bind_texture(const Kernel& kernel, VkImageView view, VkImageLayout layout) const {
  const VkSamplerCreateInfo sampler{VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO};
  VkDescriptorImageInfo texture{VK_NULL_HANDLE, view, layout};
  check(vkCreateSampler(device, &sampler, nullptr, &texture.sampler), "vkCreateSampler");
  const VkWriteDescriptorSet write{.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                   .dstSet = kernel.set,
                                   .descriptorCount = 1,
                                   .descriptorType = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER,
                                   .pImageInfo = &texture};
  vkUpdateDescriptorSets(device, 1, &write, 0, nullptr);
  return texture.sampler;
}

void Gpu::destroy(const Kernel& kernel) const {
  vkDestroyDescriptorPool(device, kernel.pool, nullptr);
  vkDestroyPipeline(device, kernel.pipeline, nullptr);
  vkDestroyPipelineLayout(device, kernel.layout, nullptr);
  vkDestroyDescriptorSetLayout(device, kernel.set_layout, nullptr);
}

VkCommandBuffer Gpu::allocate_commands(VkCommandBufferLevel level) const {
  const VkCommandBufferAllocateInfo info{.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                         .commandPool = pool,
                                         .level = level,
                                         .commandBufferCount = 1};
  VkCommandBuffer commands = VK_NULL_HANDLE;
  check(vkAllocateCommandBuffers(device, &info, &commands), "vkAllocateCommandBuffers");
  return commands;
}

VkCommandBuffer Gpu::record(const std::function<void(VkCommandBuffer)>& fill) const {
  VkCommandBuffer commands = allocate_commands();
  begin(commands);
  fill(commands);
  make_visible_to_host(commands);
  check(vkEndCommandBuffer(commands), "vkEndCommandBuffer");
  return commands;
}

void Gpu::submit(VkCommandBuffer commands, VkFence fence) const {
  const VkSubmitInfo info{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                          .commandBufferCount = 1,
                          .pCommandBuffers = &commands};
  check(vkQueueSubmit(queue, 1, &info, fence), "vkQueueSubmit");
}

void Gpu::wait(VkFence fence) const {
  check(vkWaitForFences(device, 1, &fence, VK_TRUE, UINT64_MAX), "vkWaitForFences");
}

void begin(VkCommandBuffer commands) {
  const VkCommandBufferInheritanceInfo nothing{VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO};
  const VkCommandBufferBeginInfo info{.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
                                      .pInheritanceInfo = &nothing};
  check(vkBeginCommandBuffer(commands, &info), "vkBeginCommandBuffer");
}

void make_visible_to_host(VkCommandBuffer commands) {
  const VkMemoryBarrier to_host{.sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
                                .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
                                .dstAccessMask = VK_ACCESS_HOST_READ_BIT};
  vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_HOST_BIT, 0,
                       1, &to_host, 0, nullptr, 0, nullptr);
}

void transition(VkCommandBuffer commands, VkImage image, VkImageLayout layout, VkImageLayout from) {
  const VkImageMemoryBarrier barrier{
      .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
      .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
      .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
      .oldLayout = from,
      .newLayout = layout,
      .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
      .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
      .image = image,
      .subresourceRange = kWholeImage};
  vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                       VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, nullptr, 0, nullptr, 1, &barrier);
}

void dispatch(VkCommandBuffer commands, const Kernel& kernel, uint32_t groups) {
  vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, kernel.pipeline);
  vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_COMPUTE, kernel.layout, 0, 1,
                          &kernel.set, 0, nullptr);
  vkCmdDispatch(commands, groups, 1, 1);
}

VkDescriptorSetLayoutBinding storage_binding(uint32_t binding) {
  return {binding, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_COMPUTE_BIT, nullptr};
}

Options headless(Options options) {
  options.instance_extensions.push_back(VK_KHR_SURFACE_EXTENSION_NAME);
  options.instance_extensions.push_back(VK_EXT_HEADLESS_SURFACE_EXTENSION_NAME);
  options.device_extensions.push_back(VK_KHR_SWAPCHAIN_EXTENSION_NAME);
  options.create_surface = [](VkInstance instance) {
    const VkHeadlessSurfaceCreateInfoEXT info{VK_STRUCTURE_TYPE_HEADLESS_SURFACE_CREATE_INFO_EXT};
    const auto create = reinterpret_cast<PFN_vkCreateHeadlessSurfaceEXT>(
        vkGetInstanceProcAddr(instance, "vkCreateHeadlessSurfaceEXT"));
    VkSurfaceKHR surface = VK_NULL_HANDLE;
    check(create(instance, &info, nullptr, &surface), "vkCreateHeadlessSurfaceEXT");
    return surface;
  };
  return options;
}

}  // namespace sample
