// Programs that put tensors, video sessions and acceleration structures in awkward places.
#include <algorithm>
#include <map>
#include <numeric>

#include "samples/support/tensors.h"

using sample::check;
using sample::Gpu;

namespace {

constexpr VkDeviceSize kTensorBytes = sample::kTensorElements * sizeof(int32_t);

void run_to_end(const Gpu& gpu, const std::function<void(VkCommandBuffer)>& fill) {
  gpu.submit(gpu.record(fill));
  check(vkQueueWaitIdle(gpu.queue), "vkQueueWaitIdle");
}

void destroy_tensors(const Gpu& gpu, const std::vector<VkTensorARM>& tensors) {
  for (VkTensorARM tensor : tensors) {
    DEVICE_FUNCTION(gpu, vkDestroyTensorARM)(gpu.device, tensor, nullptr);
  }
}

// The device fills these tensors through a buffer that spans them, and copies the last to the host.
void fill_through_buffer(const std::vector<VkDeviceSize>& offsets,
                         VkTensorTilingARM tiling = VK_TENSOR_TILING_LINEAR_ARM) {
  constexpr uint32_t kFilling = 0x600DF00D;
  const Gpu gpu(sample::with_graphs());
  const sample::Buffer buffer = gpu.create_buffer(8192, VK_BUFFER_USAGE_TRANSFER_DST_BIT);
  std::vector<VkTensorARM> tensors;
  for (const VkDeviceSize offset : offsets) {
    VkTensorARM tensor = tensors.emplace_back(sample::create_tensor(gpu, tiling));
    if (offset % sample::requirements_of(gpu, tensor).alignment != 0) {
      sample::fail("the offset does not suit this driver");
    }
    sample::bind_tensor(gpu, tensor, buffer.memory, offset);
  }
  VkTensorARM result = sample::create_tensor(gpu);
  const sample::MappedMemory memory(gpu, sample::requirements_of(gpu, result));
  sample::bind_tensor(gpu, result, memory.handle, 0);
  run_to_end(gpu, [&](VkCommandBuffer commands) {
    for (const VkDeviceSize offset : offsets) {
      vkCmdFillBuffer(commands, buffer.handle, offset, kTensorBytes, kFilling);
    }
    sample::copy_tensor(gpu, commands, tensors.back(), result);
  });
  if (memory.elements_at(0).back() != kFilling) {
    sample::fail("the tensor does not alias the buffer");
  }
  tensors.push_back(result);
  destroy_tensors(gpu, tensors);
  gpu.destroy(buffer);
  vkFreeMemory(gpu.device, memory.handle, nullptr);
}

// Data goes in to an optimal tensor, and out through its alias, all in one mapped allocation.
void copy_through_optimal_aliases() {
  const Gpu gpu(sample::with_graphs());
  VkTensorARM input = sample::create_tensor(gpu);
  VkTensorARM optimal = sample::create_tensor(gpu, VK_TENSOR_TILING_OPTIMAL_ARM);
  VkTensorARM alias = sample::create_tensor(gpu, VK_TENSOR_TILING_OPTIMAL_ARM);
  VkTensorARM output = sample::create_tensor(gpu);
  sample::MemoryPacker packer;
  const VkDeviceSize input_offset = packer.add(sample::requirements_of(gpu, input));
  const VkDeviceSize optimal_offset = packer.add(sample::requirements_of(gpu, optimal));
  const VkDeviceSize output_offset = packer.add(sample::requirements_of(gpu, output));
  const sample::MappedMemory memory(gpu, packer.total);
  sample::bind_tensor(gpu, input, memory.handle, input_offset);
  sample::bind_tensor(gpu, optimal, memory.handle, optimal_offset);
  sample::bind_tensor(gpu, alias, memory.handle, optimal_offset);
  sample::bind_tensor(gpu, output, memory.handle, output_offset);

  const auto numbers = memory.elements_at(input_offset);
  std::iota(numbers.begin(), numbers.end(), 1);
  run_to_end(gpu, [&](VkCommandBuffer commands) {
    sample::copy_tensor(gpu, commands, input, optimal);
    sample::copy_tensor(gpu, commands, alias, output);
  });
  if (!std::ranges::equal(numbers, memory.elements_at(output_offset))) {
    sample::fail("the optimal tensors do not alias");
  }
  destroy_tensors(gpu, {input, optimal, alias, output});
  vkFreeMemory(gpu.device, memory.handle, nullptr);
}

// Two scenes in turn, each with its structures side by side in one allocation.
void pack_structures(bool behind_tensor) {
  sample::Options options = sample::with_graphs();
  options.device_extensions.push_back(VK_NV_RAY_TRACING_EXTENSION_NAME);
  const Gpu gpu(options);
  const VkAccelerationStructureCreateInfoNV info{
      .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_CREATE_INFO_NV,
      .info = {.sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_INFO_NV,
               .type = VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_NV}};
  for (int scene = 0; scene < 2; ++scene) {
    sample::MemoryPacker packer;
    VkTensorARM tensor = sample::create_tensor(gpu);
    if (behind_tensor) {
      packer.add(sample::requirements_of(gpu, tensor));
    }
    std::vector<VkBindAccelerationStructureMemoryInfoNV> binds(
        50, {VK_STRUCTURE_TYPE_BIND_ACCELERATION_STRUCTURE_MEMORY_INFO_NV});
    for (auto& bind : binds) {
      check(DEVICE_FUNCTION(gpu, vkCreateAccelerationStructureNV)(gpu.device, &info, nullptr,
                                                                  &bind.accelerationStructure),
            "vkCreateAccelerationStructureNV");
      const VkAccelerationStructureMemoryRequirementsInfoNV question{
          .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_INFO_NV,
          .accelerationStructure = bind.accelerationStructure};
      VkMemoryRequirements2 needs{VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
      DEVICE_FUNCTION(gpu, vkGetAccelerationStructureMemoryRequirementsNV)(gpu.device, &question,
                                                                           &needs);
      bind.memoryOffset = packer.add(needs.memoryRequirements);
    }
    VkDeviceMemory memory = gpu.allocate(packer.total, 0);
    if (behind_tensor) {
      sample::bind_tensor(gpu, tensor, memory, 0);
    }
    for (auto& bind : binds) {
      bind.memory = memory;
    }
    check(DEVICE_FUNCTION(gpu, vkBindAccelerationStructureMemoryNV)(gpu.device, binds.size(),
                                                                    binds.data()),
          "binding the structures");
    for (const auto& bind : binds) {
      DEVICE_FUNCTION(gpu, vkDestroyAccelerationStructureNV)(gpu.device, bind.accelerationStructure,
                                                             nullptr);
    }
    destroy_tensors(gpu, {tensor});
    vkFreeMemory(gpu.device, memory, nullptr);
  }
}

VkVideoSessionKHR create_video_session(const Gpu& gpu) {
  const VkVideoDecodeH264ProfileInfoKHR codec{VK_STRUCTURE_TYPE_VIDEO_DECODE_H264_PROFILE_INFO_KHR,
                                              nullptr, STD_VIDEO_H264_PROFILE_IDC_BASELINE};
  const VkVideoProfileInfoKHR profile{
      VK_STRUCTURE_TYPE_VIDEO_PROFILE_INFO_KHR,     &codec,
      VK_VIDEO_CODEC_OPERATION_DECODE_H264_BIT_KHR, VK_VIDEO_CHROMA_SUBSAMPLING_420_BIT_KHR,
      VK_VIDEO_COMPONENT_BIT_DEPTH_8_BIT_KHR,       VK_VIDEO_COMPONENT_BIT_DEPTH_8_BIT_KHR};
  const VkExtensionProperties header{VK_STD_VULKAN_VIDEO_CODEC_H264_DECODE_EXTENSION_NAME,
                                     VK_STD_VULKAN_VIDEO_CODEC_H264_DECODE_SPEC_VERSION};
  const VkVideoSessionCreateInfoKHR info{.sType = VK_STRUCTURE_TYPE_VIDEO_SESSION_CREATE_INFO_KHR,
                                         .queueFamilyIndex = gpu.queue_family,
                                         .pVideoProfile = &profile,
                                         .pictureFormat = VK_FORMAT_G8_B8R8_2PLANE_420_UNORM,
                                         .maxCodedExtent = {64, 64},
                                         .pStdHeaderVersion = &header};
  VkVideoSessionKHR session = VK_NULL_HANDLE;
  check(DEVICE_FUNCTION(gpu, vkCreateVideoSessionKHR)(gpu.device, &info, nullptr, &session),
        "vkCreateVideoSessionKHR");
  return session;
}

// Only for a driver that executes nothing.
void use_video_session() {
  const Gpu gpu({.api_version = VK_API_VERSION_1_3,
                 .device_extensions = {VK_KHR_VIDEO_QUEUE_EXTENSION_NAME,
                                       VK_KHR_VIDEO_DECODE_QUEUE_EXTENSION_NAME,
                                       VK_KHR_VIDEO_DECODE_H264_EXTENSION_NAME}});
  VkVideoSessionKHR session = create_video_session(gpu);
  std::vector<VkVideoSessionMemoryRequirementsKHR> parts(
      16, {VK_STRUCTURE_TYPE_VIDEO_SESSION_MEMORY_REQUIREMENTS_KHR});
  uint32_t count = parts.size();
  check(DEVICE_FUNCTION(gpu, vkGetVideoSessionMemoryRequirementsKHR)(gpu.device, session, &count,
                                                                     parts.data()),
        "vkGetVideoSessionMemoryRequirementsKHR");
  std::vector<VkBindVideoSessionMemoryInfoKHR> binds;
  for (const auto& part : std::span(parts).first(count)) {
    binds.push_back({VK_STRUCTURE_TYPE_BIND_VIDEO_SESSION_MEMORY_INFO_KHR, nullptr,
                     part.memoryBindIndex, gpu.allocate(part.memoryRequirements, 0), 0,
                     part.memoryRequirements.size});
  }
  check(DEVICE_FUNCTION(gpu, vkBindVideoSessionMemoryKHR)(gpu.device, session, count, binds.data()),
        "binding the session");
  run_to_end(gpu, [&](VkCommandBuffer commands) {
    const VkVideoBeginCodingInfoKHR begin{.sType = VK_STRUCTURE_TYPE_VIDEO_BEGIN_CODING_INFO_KHR,
                                          .videoSession = session};
    const VkVideoEndCodingInfoKHR end{VK_STRUCTURE_TYPE_VIDEO_END_CODING_INFO_KHR};
    DEVICE_FUNCTION(gpu, vkCmdBeginVideoCodingKHR)(commands, &begin);
    DEVICE_FUNCTION(gpu, vkCmdEndVideoCodingKHR)(commands, &end);
  });
  DEVICE_FUNCTION(gpu, vkDestroyVideoSessionKHR)(gpu.device, session, nullptr);
  for (const auto& bind : binds) {
    vkFreeMemory(gpu.device, bind.memory, nullptr);
  }
}

}  // namespace

int main(int argc, char** argv) {
  const std::map<std::string, std::function<void()>> programs{
      {"tensor-in-buffer", [] { fill_through_buffer({kTensorBytes}); }},
      {"tensors-in-buffer", [] { fill_through_buffer({kTensorBytes, 2 * kTensorBytes}); }},
      {"optimal-in-buffer", [] { fill_through_buffer({0}, VK_TENSOR_TILING_OPTIMAL_ARM); }},
      {"optimal-aliases", copy_through_optimal_aliases},
      {"structures", [] { pack_structures(false); }},
      {"structures-behind-tensor", [] { pack_structures(true); }},
      {"video", use_video_session}};
  const auto program = programs.find(argc == 2 ? argv[1] : "");
  if (program == programs.end()) {
    sample::fail("no such program");
  }
  program->second();
}
