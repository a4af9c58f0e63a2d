#include "tests/lifetimes/world.h"

#include <algorithm>
#include <cstdio>

using sample::check;

namespace lifetimes {
namespace {

constexpr uint32_t kReadingShader[] = {
#include "shaders/texel.comp.inc"
};
constexpr uint32_t kEmptyShader[] = {
#include "shaders/empty.comp.inc"
};

std::map<std::string, Case>& cases() {
  static std::map<std::string, Case> all;
  return all;
}

sample::Options options_for(Needs needs) {
  static VkPhysicalDeviceGraphicsPipelineLibraryFeaturesEXT libraries{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_GRAPHICS_PIPELINE_LIBRARY_FEATURES_EXT, nullptr, VK_TRUE};
  static VkPhysicalDeviceSwapchainMaintenance1FeaturesKHR present_fences{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SWAPCHAIN_MAINTENANCE_1_FEATURES_KHR, nullptr, VK_TRUE};
  static VkPhysicalDeviceVulkan13Features newest{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES,
      .synchronization2 = VK_TRUE,
      .dynamicRendering = VK_TRUE};
  static VkPhysicalDeviceVulkan12Features newer{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
      .pNext = &newest,
      .hostQueryReset = VK_TRUE,
      .timelineSemaphore = VK_TRUE};
  static VkPhysicalDeviceFeatures2 features{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, &newer};
  sample::Options options{.api_version = VK_API_VERSION_1_3,
                          .features = &features,
                          .second_queue = needs == Needs::TwoQueues};
  newer.bufferDeviceAddress = needs == Needs::Addresses ? VK_TRUE : VK_FALSE;
  features.features.sparseBinding = features.features.sparseResidencyBuffer =
      needs == Needs::Sparse ? VK_TRUE : VK_FALSE;
  if (needs == Needs::Bindless) {
    newer.descriptorBindingPartiallyBound = VK_TRUE;
    newer.descriptorBindingSampledImageUpdateAfterBind = VK_TRUE;
  } else if (needs == Needs::Libraries) {
    newest.pNext = &libraries;
    options.device_extensions = {VK_KHR_PIPELINE_LIBRARY_EXTENSION_NAME,
                                 VK_EXT_GRAPHICS_PIPELINE_LIBRARY_EXTENSION_NAME};
  } else if (needs == Needs::PushDescriptors) {
    options.device_extensions = {VK_KHR_PUSH_DESCRIPTOR_EXTENSION_NAME};
  } else if (needs == Needs::Swapchain) {
    newest.pNext = &present_fences;
    options.instance_extensions = {VK_KHR_GET_SURFACE_CAPABILITIES_2_EXTENSION_NAME,
                                   VK_EXT_SURFACE_MAINTENANCE_1_EXTENSION_NAME};
    options.device_extensions = {VK_EXT_SWAPCHAIN_MAINTENANCE_1_EXTENSION_NAME};
    return sample::headless(options);
  }
  return options;
}

const char* real_driver_for(Needs needs) {
  switch (needs) {
    case Needs::Nothing:
    case Needs::Libraries:
    case Needs::PushDescriptors: return "lavapipe";
    case Needs::Bindless:
    case Needs::Swapchain: return "swiftshader";
    default: return "none";
  }
}

VkSemaphoreSubmitInfo info_of(const Semaphore& semaphore) {
  return {VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, nullptr, semaphore.handle, semaphore.value,
          semaphore.stages};
}

}  // namespace

bool add_case(const std::string& name, Case each) {
  return cases().emplace(name, std::move(each)).second;
}

VkWriteDescriptorSet write_of(VkDescriptorSet set, const VkDescriptorImageInfo& descriptor) {
  return {.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
          .dstSet = set,
          .descriptorCount = 1,
          .descriptorType = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER,
          .pImageInfo = &descriptor};
}

World::World(Needs needs) : Gpu(options_for(needs)), gate_{timeline()} {}

World::~World() {
  vkDeviceWaitIdle(device);
  while (!owned_.empty()) {
    end(owned_.back().first);
  }
}

void World::end(void* handle) {
  std::ranges::find(owned_, handle, &decltype(owned_)::value_type::first)->second();
  disown(handle);
}

void World::disown(void* handle) {
  std::erase_if(owned_, [&](const auto& entry) { return entry.first == handle; });
}

sample::Buffer World::buffer(VkBufferUsageFlags usage) {
  const sample::Buffer made = create_buffer(256, usage);
  own(made.memory, vkFreeMemory);
  own(made.handle, vkDestroyBuffer);
  return made;
}

VkSampler World::sampler() {
  return make(vkCreateSampler, vkDestroySampler, {VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO});
}

Texture World::texture() {
  VkImage image =
      own(create_image(VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT),
          vkDestroyImage);
  VkDeviceMemory memory = own(bind_memory(image), vkFreeMemory);
  submit(record(
      [&](VkCommandBuffer each) { sample::transition(each, image, VK_IMAGE_LAYOUT_GENERAL); }));
  check(vkQueueWaitIdle(queue), "vkQueueWaitIdle");
  return {image, memory, own(create_view(image), vkDestroyImageView), sampler()};
}

sample::Kernel World::kernel(const Binding& binding) {
  const bool is_late = (binding.flags & VK_DESCRIPTOR_BINDING_UPDATE_AFTER_BIND_BIT) != 0;
  const VkDescriptorSetLayoutBinding only{
      0, binding.type, 1, VK_SHADER_STAGE_COMPUTE_BIT,
      binding.immutable != VK_NULL_HANDLE ? &binding.immutable : nullptr};
  const VkDescriptorSetLayoutBindingFlagsCreateInfo flags{
      VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO, nullptr, 1,
      &binding.flags};
  VkDescriptorSetLayoutCreateInfo set_layout{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
                                             &flags, 0, 1, &only};
  if (is_late || binding.is_pushed) {
    set_layout.flags = is_late ? VK_DESCRIPTOR_SET_LAYOUT_CREATE_UPDATE_AFTER_BIND_POOL_BIT
                               : VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT;
  }
  sample::Kernel made{make(vkCreateDescriptorSetLayout, vkDestroyDescriptorSetLayout, set_layout)};
  made.layout =
      make(vkCreatePipelineLayout, vkDestroyPipelineLayout,
           {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 1, &made.set_layout});

  VkShaderModule shader =
      binding.is_read ? create_shader(kReadingShader) : create_shader(kEmptyShader);
  const VkComputePipelineCreateInfo pipeline{
      .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
      .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, nullptr, 0,
                VK_SHADER_STAGE_COMPUTE_BIT, shader, "main"},
      .layout = made.layout};
  check(vkCreateComputePipelines(device, VK_NULL_HANDLE, 1, &pipeline, nullptr, &made.pipeline),
        "vkCreateComputePipelines");
  own(made.pipeline, vkDestroyPipeline);
  vkDestroyShaderModule(device, shader, nullptr);

  const VkDescriptorPoolSize size{binding.type, 2};
  VkDescriptorPoolCreateInfo pool_info{VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
                                       nullptr,
                                       VK_DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT,
                                       2,
                                       1,
                                       &size};
  if (is_late) {
    pool_info.flags |= VK_DESCRIPTOR_POOL_CREATE_UPDATE_AFTER_BIND_BIT;
  }
  made.pool = make(vkCreateDescriptorPool, vkDestroyDescriptorPool, pool_info);
  made.set = binding.is_pushed ? VK_NULL_HANDLE : allocate_set(made);
  return made;
}

VkDescriptorSet World::allocate_set(const sample::Kernel& kernel) const {
  const VkDescriptorSetAllocateInfo info{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr,
                                         kernel.pool, 1, &kernel.set_layout};
  VkDescriptorSet set = VK_NULL_HANDLE;
  check(vkAllocateDescriptorSets(device, &info, &set), "vkAllocateDescriptorSets");
  return set;
}

void World::write(VkDescriptorSet set, const Texture& texture) const {
  const VkDescriptorImageInfo descriptor{texture.sampler, texture.view, VK_IMAGE_LAYOUT_GENERAL};
  const VkWriteDescriptorSet update = write_of(set, descriptor);
  vkUpdateDescriptorSets(device, 1, &update, 0, nullptr);
}

VkCommandBuffer World::fill(VkBuffer target) const {
  return record([&](VkCommandBuffer each) { vkCmdFillBuffer(each, target, 0, 4, 1); });
}

VkCommandBuffer World::dispatch(const sample::Kernel& kernel) const {
  return record([&](VkCommandBuffer each) { sample::dispatch(each, kernel, 1); });
}

void World::submit(const Submit& submit) const {
  const VkSemaphoreSubmitInfo wait = info_of(submit.wait);
  const VkSemaphoreSubmitInfo signal = info_of(submit.signal);
  const VkCommandBufferSubmitInfo commands{VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, nullptr,
                                           submit.commands};
  const auto count = [](const void* handle) { return handle != nullptr ? 1U : 0U; };
  const VkSubmitInfo2 info{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO_2,
                           .waitSemaphoreInfoCount = count(wait.semaphore),
                           .pWaitSemaphoreInfos = &wait,
                           .commandBufferInfoCount = count(submit.commands),
                           .pCommandBufferInfos = &commands,
                           .signalSemaphoreInfoCount = count(signal.semaphore),
                           .pSignalSemaphoreInfos = &signal};
  check(vkQueueSubmit2(submit.queue != nullptr ? submit.queue : queue, 1, &info, submit.fence),
        "vkQueueSubmit2");
}

void World::wait_for(Semaphore timeline) const {
  const VkSemaphoreWaitInfo info{
      VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, nullptr, 0, 1, &timeline.handle, &timeline.value};
  check(vkWaitSemaphores(device, &info, UINT64_MAX), "vkWaitSemaphores");
}

VkFence World::hold(VkCommandBuffer commands) {
  ++gate_.value;
  VkFence done = fence();
  name(VK_OBJECT_TYPE_FENCE, done, "held work");
  submit({.commands = commands, .wait = gate_, .fence = done});
  return done;
}

void World::release() {
  const VkSemaphoreSignalInfo info{VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, nullptr, gate_.handle,
                                   gate_.value};
  check(vkSignalSemaphore(device, &info), "vkSignalSemaphore");
}

}  // namespace lifetimes

int main(int argc, char** argv) {
  if (argc < 2) {
    for (const auto& [name, each] : lifetimes::cases()) {
      std::printf("%s %s %s\n", name.c_str(), lifetimes::real_driver_for(each.needs),
                  each.findings.c_str());
    }
    return 0;
  }
  const auto found = lifetimes::cases().find(argv[1]);
  if (found == lifetimes::cases().end()) {
    sample::fail("no such case");
  }
  lifetimes::World world(found->second.needs);
  found->second.run(world);
}
