#include "replay/memory/measure_requirements.h"

namespace vkreel::replay {
namespace {

using enum api::Command;

portability::MemoryRequirements measure_buffer(const Device& device, VkBufferCreateInfo info,
                                               uint64_t lead) {
  portability::MemoryRequirements demand{{}, {{0, 0, info.size}}};
  info.size += lead;
  VkBuffer buffer = VK_NULL_HANDLE;
  gpu::require(device.call<vkCreateBuffer>(&info, nullptr, &buffer), "creating one of its buffers");
  device.call<vkGetBufferMemoryRequirements>(buffer, &demand.memory);
  device.call<vkDestroyBuffer>(buffer, nullptr);
  return demand;
}

portability::MemoryRequirements measure_image(const Device& device, const VkImageCreateInfo& info,
                                              VkImageAspectFlags plane,
                                              portability::SubresourceLayouts told) {
  portability::MemoryRequirements demand{};
  VkImage image = VK_NULL_HANDLE;
  gpu::require(device.call<vkCreateImage>(&info, nullptr, &image), "creating one of its images");
  if (plane == 0) {
    device.call<vkGetImageMemoryRequirements>(image, &demand.memory);
  } else {
    auto which = api::make<VkImagePlaneMemoryRequirementsInfo>();
    which.planeAspect = static_cast<VkImageAspectFlagBits>(plane);
    auto question = api::make<VkImageMemoryRequirementsInfo2>(&which);
    question.image = image;
    auto answer = api::make<VkMemoryRequirements2>();
    device.call<vkGetImageMemoryRequirements2>(&question, &answer);
    demand.memory = answer.memoryRequirements;
  }
  if (info.tiling == VK_IMAGE_TILING_LINEAR) {
    demand.rows =
        portability::map_rows(info, plane, std::move(told), [&](portability::Subresource which) {
          const VkImageSubresource subresource{which.aspect, which.level, which.layer};
          VkSubresourceLayout layout{};
          device.call<vkGetImageSubresourceLayout>(image, &subresource, &layout);
          return layout;
        });
  }
  device.call<vkDestroyImage>(image, nullptr);
  return demand;
}

// The elements of a linear tensor lie where its description says, on every driver.
portability::MemoryRequirements measure_tensor(const Device& device,
                                               const VkTensorCreateInfoARM& info,
                                               const portability::ResourceDesc& shape) {
  auto question = api::make<VkDeviceTensorMemoryRequirementsARM>();
  question.pCreateInfo = &info;
  auto answer = api::make<VkMemoryRequirements2>();
  answer.memoryRequirements = {shape.size, 1, UINT32_MAX};
  device.call<vkGetDeviceTensorMemoryRequirementsARM>(&question, &answer);
  portability::MemoryRequirements demand{answer.memoryRequirements, {}};
  if (!shape.is_opaque) {
    demand.rows.push_back({0, 0, shape.size});
  }
  return demand;
}

}  // namespace

portability::MemoryRequirements measure_requirements(const Device& device,
                                                     const portability::MemoryUse& use,
                                                     const portability::MemoryBinding& seat,
                                                     uint64_t lead) {
  const portability::ResourceDesc& shape = use.desc(seat);
  const api::StructInfo& type = api::arguments_of(shape.command);
  codec::Decoder decoder;
  void* arguments = decoder.decode(type, shape.arguments).value;
  portability::rewrite(*device.plan, {}, type, arguments);
  if (shape.is_tensor()) {
    return measure_tensor(
        device, edit(api::as<api::args::vkCreateTensorARM>(arguments).pCreateInfo), shape);
  }
  if (shape.is_buffer()) {
    return measure_buffer(device, edit(api::as<api::args::vkCreateBuffer>(arguments).pCreateInfo),
                          lead);
  }
  VkImageCreateInfo& info = edit(api::as<api::args::vkCreateImage>(arguments).pCreateInfo);
  api::remove_link<VkImageSwapchainCreateInfoKHR>(info);
  return measure_image(device, info, seat.plane, use.layouts_of(shape));
}

}  // namespace vkreel::replay
