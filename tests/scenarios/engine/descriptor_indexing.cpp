#include <algorithm>
#include <array>

#include "tests/scenarios/engine/drawing.h"

namespace scenario::engine {
namespace {

enum Binding : uint8_t { Jobs, Textures, Sums };
constexpr uint32_t kTextureSlots = 8;
constexpr uint32_t kMostSums = 1000;
constexpr uint32_t kAllocatedSums = 40;

sample::Kernel create_bindless_kernel(const sample::Gpu& gpu, VkSampler sampler) {
  static constexpr uint32_t kCode[] = {
#include "shaders/bindless.comp.inc"
  };
  constexpr VkDescriptorBindingFlags kLoose = VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT |
                                              VK_DESCRIPTOR_BINDING_UPDATE_AFTER_BIND_BIT |
                                              VK_DESCRIPTOR_BINDING_UPDATE_UNUSED_WHILE_PENDING_BIT;
  const std::array<VkDescriptorBindingFlags, 3> flags{
      0, kLoose, kLoose | VK_DESCRIPTOR_BINDING_VARIABLE_DESCRIPTOR_COUNT_BIT};
  const VkDescriptorSetLayoutBindingFlagsCreateInfo binding_flags{
      VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO, nullptr, 3, flags.data()};
  const std::vector samplers(kTextureSlots, sampler);
  const std::array<VkDescriptorSetLayoutBinding, 3> bindings{
      {sample::storage_binding(Jobs),
       {Textures, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, kTextureSlots,
        VK_SHADER_STAGE_COMPUTE_BIT, samplers.data()},
       {Sums, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, kMostSums, VK_SHADER_STAGE_COMPUTE_BIT}}};
  sample::Kernel kernel;
  kernel.set_layout =
      make(gpu, vkCreateDescriptorSetLayout,
           {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, &binding_flags,
            VK_DESCRIPTOR_SET_LAYOUT_CREATE_UPDATE_AFTER_BIND_POOL_BIT, 3, bindings.data()});
  kernel.layout =
      make(gpu, vkCreatePipelineLayout,
           {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 1, &kernel.set_layout});
  const VkComputePipelineCreateInfo pipeline{
      .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
      .stage = stage_of(VK_SHADER_STAGE_COMPUTE_BIT, gpu.create_shader(kCode)),
      .layout = kernel.layout};
  sample::check(
      vkCreateComputePipelines(gpu.device, VK_NULL_HANDLE, 1, &pipeline, nullptr, &kernel.pipeline),
      "vkCreateComputePipelines");
  vkDestroyShaderModule(gpu.device, pipeline.stage.module, nullptr);

  // The pool has room for the set only because its last binding is shorter than the layout's.
  const std::array<VkDescriptorPoolSize, 2> sizes{
      {{VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1 + kAllocatedSums},
       {VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, kTextureSlots}}};
  kernel.pool = make(gpu, vkCreateDescriptorPool,
                     {VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, nullptr,
                      VK_DESCRIPTOR_POOL_CREATE_UPDATE_AFTER_BIND_BIT, 1, 2, sizes.data()});
  const VkDescriptorSetVariableDescriptorCountAllocateInfo count{
      VK_STRUCTURE_TYPE_DESCRIPTOR_SET_VARIABLE_DESCRIPTOR_COUNT_ALLOCATE_INFO, nullptr, 1,
      &kAllocatedSums};
  const VkDescriptorSetAllocateInfo set{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, &count,
                                        kernel.pool, 1, &kernel.set_layout};
  sample::check(vkAllocateDescriptorSets(gpu.device, &set, &kernel.set), "allocating the set");
  return kernel;
}

void put(const sample::Gpu& gpu, VkDescriptorSet set, uint32_t slot, const Image& texture) {
  const VkDescriptorImageInfo image{garbage<VkSampler>(), texture.view, VK_IMAGE_LAYOUT_GENERAL};
  const VkWriteDescriptorSet write{
      VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,    nullptr, set, Textures, slot, 1,
      VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, &image};
  vkUpdateDescriptorSets(gpu.device, 1, &write, 0, nullptr);
}

void put(const sample::Gpu& gpu, VkDescriptorSet set, uint32_t slot, const sample::Buffer& sum) {
  const VkDescriptorBufferInfo range{sum.handle, 0, VK_WHOLE_SIZE};
  const VkWriteDescriptorSet write{
      VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, nullptr, set,   Sums, slot, 1,
      VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,      nullptr, &range};
  vkUpdateDescriptorSets(gpu.device, 1, &write, 0, nullptr);
}

}  // namespace

// One command buffer is recorded while its set is nearly empty, and then submitted twice.
SCENARIO(engine_descriptor_indexing) {
  VkPhysicalDeviceDescriptorIndexingFeatures features{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DESCRIPTOR_INDEXING_FEATURES,
      .shaderSampledImageArrayNonUniformIndexing = VK_TRUE,
      .shaderStorageBufferArrayNonUniformIndexing = VK_TRUE,
      .descriptorBindingSampledImageUpdateAfterBind = VK_TRUE,
      .descriptorBindingStorageBufferUpdateAfterBind = VK_TRUE,
      .descriptorBindingUpdateUnusedWhilePending = VK_TRUE,
      .descriptorBindingPartiallyBound = VK_TRUE,
      .descriptorBindingVariableDescriptorCount = VK_TRUE,
      .runtimeDescriptorArray = VK_TRUE};
  const sample::Gpu gpu(options_with({}, &features));
  VkSampler sampler = create_sampler(gpu);
  const sample::Kernel kernel = create_bindless_kernel(gpu, sampler);
  const Image::Kind sampled{VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT};
  const Image ones(gpu, sampled);
  const Image twos(gpu, sampled);
  ones.clear(0x01010101);
  twos.clear(0x02020202);
  const sample::Buffer jobs = gpu.create_buffer(16, kEveryUsage);
  std::array<sample::Buffer, 3> sums;
  for (sample::Buffer& sum : sums) {
    sum = gpu.create_buffer(4, kEveryUsage);
    sum.as<uint32_t>()[0] = 0x10;
  }
  gpu.bind_storage(kernel, Jobs, {jobs.handle, 0, VK_WHOLE_SIZE});
  VkCommandBuffer commands =
      gpu.record([&](VkCommandBuffer each) { sample::dispatch(each, kernel, 1); });

  // A texture that was streamed out leaves its descriptor behind.
  put(gpu, kernel.set, 2, Image(gpu, sampled));
  put(gpu, kernel.set, 1, ones);
  put(gpu, kernel.set, 7, twos);
  put(gpu, kernel.set, 3, sums[0]);
  put(gpu, kernel.set, kAllocatedSums - 1, sums[1]);
  std::ranges::copy(std::array{1U, 3U, 7U, kAllocatedSums - 1}, jobs.as<uint32_t>().begin());
  VkSemaphore timeline = gpu.create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
  submit_held(gpu, commands, timeline);
  put(gpu, kernel.set, 20, sums[2]);
  release(gpu, timeline);
  vkQueueWaitIdle(gpu.queue);
  expect_result(sums[0].as<uint32_t>(), {0x01010111});
  expect_result(sums[1].as<uint32_t>(), {0x02020212});

  gpu.destroy(sums[0]);
  const VkCopyDescriptorSet move{
      VK_STRUCTURE_TYPE_COPY_DESCRIPTOR_SET, nullptr, kernel.set, Sums, 20, kernel.set, Sums, 3, 1};
  vkUpdateDescriptorSets(gpu.device, 0, nullptr, 1, &move);
  put(gpu, kernel.set, 1, twos);
  sums[2].as<uint32_t>()[0] = 0x20;
  gpu.submit(commands);
  vkQueueWaitIdle(gpu.queue);
  expect_result(sums[2].as<uint32_t>(), {0x02020222});
  expect_result(sums[1].as<uint32_t>(), {0x04040414});

  for (const sample::Buffer& buffer : {jobs, sums[1], sums[2]}) {
    gpu.destroy(buffer);
  }
  gpu.destroy(kernel);
  vkDestroySampler(gpu.device, sampler, nullptr);
  vkDestroySemaphore(gpu.device, timeline, nullptr);
}

}  // namespace scenario::engine
