#include "replay/memory/measure_requirements.h"

#include "gpu_support/resources.h"

namespace vkreel::replay {
namespace {

using enum api::Command;

portability::MemoryRequirements measure_buffer(const Device& device, VkBufferCreateInfo info,
                                               uint64_t front_padding) {
  portability::MemoryRequirements required{{}, {{0, 0, info.size}}};
  info.size += front_padding;
  VkBuffer buffer = VK_NULL_HANDLE;
  gpu::require(device.call<vkCreateBuffer>(&info, nullptr, &buffer), "creating one of its buffers");
  device.call<vkGetBufferMemoryRequirements>(buffer, &required.memory);
  device.call<vkDestroyBuffer>(buffer, nullptr);
  return required;
}

portability::MemoryRequirements measure_image(const Device& device, const VkImageCreateInfo& info,
                                              VkImageAspectFlags plane,
                                              portability::SubresourceLayouts recorded) {
  portability::MemoryRequirements required{};
  VkImage image = VK_NULL_HANDLE;
  gpu::require(device.call<vkCreateImage>(&info, nullptr, &image), "creating one of its images");
  const gpu::OwnedImageHandle owner(device, image);
  required.memory = gpu::memory_requirements(
      device, {api::HandleType::VkImage, api::handle_value(image), {.plane = plane}});
  if (info.tiling == VK_IMAGE_TILING_LINEAR) {
    required.rows = portability::map_rows(
        info, plane, std::move(recorded), [&](portability::Subresource which) {
          const VkImageSubresource subresource{which.aspect, which.level, which.layer};
          VkSubresourceLayout layout{};
          device.call<vkGetImageSubresourceLayout>(image, &subresource, &layout);
          return layout;
        });
  }
  return required;
}

// The elements of a linear tensor lie where its description says, on every driver.
portability::MemoryRequirements measure_tensor(const Device& device,
                                               const VkTensorCreateInfoARM& info,
                                               const portability::ResourceDesc& desc) {
  auto query = api::make<VkDeviceTensorMemoryRequirementsARM>();
  query.pCreateInfo = &info;
  auto answer = api::make<VkMemoryRequirements2>();
  answer.memoryRequirements = {desc.size, 1, UINT32_MAX};
  device.call<vkGetDeviceTensorMemoryRequirementsARM>(&query, &answer);
  portability::MemoryRequirements required{answer.memoryRequirements, {}};
  if (desc.is_linear()) {
    required.rows.push_back({0, 0, desc.size});
  }
  return required;
}

}  // namespace

portability::MemoryRequirements measure_requirements(const Device& device,
                                                     const portability::MemoryUse& use,
                                                     const portability::MemoryBinding& binding,
                                                     uint64_t front_padding) {
  const portability::ResourceDesc& desc = use.desc(binding);
  const api::StructInfo& type = api::arguments_of(desc.command);
  codec::Decoder decoder;
  void* arguments = decoder.decode(type, desc.arguments).value;
  portability::rewrite(*device.plan, {}, type, arguments);
  if (desc.is_tensor()) {
    return measure_tensor(device,
                          edit(api::as<api::args::vkCreateTensorARM>(arguments).pCreateInfo), desc);
  }
  if (desc.is_buffer()) {
    return measure_buffer(device, edit(api::as<api::args::vkCreateBuffer>(arguments).pCreateInfo),
                          front_padding);
  }
  VkImageCreateInfo& info = edit(api::as<api::args::vkCreateImage>(arguments).pCreateInfo);
  api::remove_link<VkImageSwapchainCreateInfoKHR>(info);
  return measure_image(device, info, binding.plane, use.layouts_of(desc));
}

}  // namespace vkreel::replay
