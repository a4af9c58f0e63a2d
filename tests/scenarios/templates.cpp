#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <cstring>

#include "samples/support/addresses.h"
#include "tests/scenarios/scenario.h"

using sample::check;

namespace {

// Filled with a pattern, and followed by a page that cannot be read.
class TemplateData {
 public:
  explicit TemplateData(size_t size) {
    const auto page = static_cast<size_t>(getpagesize());
    auto* pages = static_cast<std::byte*>(
        mmap(nullptr, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    mprotect(pages + page, page, PROT_NONE);
    std::memset(pages, 0xEE, page);
    data_ = pages + page - size;
  }

  template <typename T>
  void put(size_t offset, const T& value) {
    std::memcpy(data_ + offset, static_cast<const void*>(&value),
                sizeof value);  // NOLINT(*-sizeof-expression)
  }

  void apply(const sample::Gpu& gpu, const sample::Kernel& kernel,
             std::span<const VkDescriptorUpdateTemplateEntry> entries) const {
    const VkDescriptorUpdateTemplateCreateInfo info{
        .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_UPDATE_TEMPLATE_CREATE_INFO,
        .descriptorUpdateEntryCount = static_cast<uint32_t>(entries.size()),
        .pDescriptorUpdateEntries = entries.data(),
        .descriptorSetLayout = kernel.set_layout,
        .pipelineLayout = scenario::garbage<VkPipelineLayout>()};
    VkDescriptorUpdateTemplate update = VK_NULL_HANDLE;
    check(vkCreateDescriptorUpdateTemplate(gpu.device, &info, nullptr, &update),
          "vkCreateDescriptorUpdateTemplate");
    vkUpdateDescriptorSetWithTemplate(gpu.device, kernel.set, update, data_);
    vkDestroyDescriptorUpdateTemplate(gpu.device, update, nullptr);
  }

 private:
  std::byte* data_;
};

constexpr uint32_t kTemplateShader[] = {
#include "shaders/add.comp.inc"
};

}  // namespace

SCENARIO(odd_template) {
  const sample::Gpu gpu(scenario::modern());
  const sample::Kernel kernel = gpu.create_kernel(
      kTemplateShader,
      {{0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 2, VK_SHADER_STAGE_COMPUTE_BIT},
       {1, VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK, 16, VK_SHADER_STAGE_COMPUTE_BIT}});
  const sample::Buffer buffer = gpu.create_buffer(512, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
  buffer.as<uint32_t>()[0] = 100;
  buffer.as<uint32_t>()[64] = 200;

  const std::array<VkDescriptorUpdateTemplateEntry, 2> entries{
      {{0, 0, 2, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 3, 37},
       {1, 0, 16, VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK, 81, 1000}}};
  TemplateData data(97);
  data.put(3, VkDescriptorBufferInfo{buffer.handle, 0, 4});
  data.put(40, VkDescriptorBufferInfo{buffer.handle, 256, 4});
  data.put(81, std::array<uint32_t, 4>{1, 2, 3, 4});
  data.apply(gpu, kernel, entries);

  gpu.submit(gpu.record([&](VkCommandBuffer commands) { sample::dispatch(commands, kernel, 1); }));
  vkQueueWaitIdle(gpu.queue);
  scenario::verify(buffer.as<uint32_t>()[0] == 101 && buffer.as<uint32_t>()[64] == 204,
                   "both sums");
  gpu.destroy(kernel);
  gpu.destroy(buffer);
}

// With the argument "short", the data ends inside the sampler's VkDescriptorImageInfo, which only a
// driver that reads no more than it needs survives, and one entry has both structures, which older
// validation layers miscount.
SCENARIO(structure_template) {
  static constexpr uint32_t kShader[] = {
#include "shaders/empty.comp.inc"
  };
  VkPhysicalDeviceAccelerationStructureFeaturesKHR feature{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR, nullptr, VK_TRUE};
  const sample::Gpu gpu(sample::with_addresses({VK_KHR_ACCELERATION_STRUCTURE_EXTENSION_NAME,
                                                VK_KHR_DEFERRED_HOST_OPERATIONS_EXTENSION_NAME},
                                               &feature));
  const sample::Kernel kernel = gpu.create_kernel(
      kShader, {{0, VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR, 2, VK_SHADER_STAGE_COMPUTE_BIT},
                {1, VK_DESCRIPTOR_TYPE_SAMPLER, 1, VK_SHADER_STAGE_COMPUTE_BIT}});
  const bool is_short = !arguments.empty();
  TemplateData data(33 + (is_short ? 8 : sizeof(VkDescriptorImageInfo)));
  for (const size_t offset : {1, 14}) {
    const VkAccelerationStructureCreateInfoKHR info{
        .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_CREATE_INFO_KHR,
        .buffer = sample::create_addressed_buffer(
                      gpu, 4096, VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR, 0)
                      .handle,
        .size = 4096,
        .type = VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR};
    VkAccelerationStructureKHR structure = VK_NULL_HANDLE;
    check(DEVICE_FUNCTION(gpu, vkCreateAccelerationStructureKHR)(gpu.device, &info, nullptr,
                                                                 &structure),
          "creating a structure");
    data.put(offset, structure);
  }
  data.put(33, scenario::create_sampler(gpu));
  constexpr VkDescriptorType kStructure = VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR;
  std::vector<VkDescriptorUpdateTemplateEntry> entries{
      {0, 0, is_short ? 2U : 1U, kStructure, 1, 13}, {1, 0, 1, VK_DESCRIPTOR_TYPE_SAMPLER, 33, 8}};
  if (!is_short) {
    entries.push_back({0, 1, 1, kStructure, 14, 0});
  }
  data.apply(gpu, kernel, entries);
  scenario::exit_without_cleaning_up();
}
