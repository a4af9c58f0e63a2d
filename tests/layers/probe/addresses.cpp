// Where device addresses lie, and whether a shader finds its data there.
#include <array>

#include "tests/layers/probe/probe.h"

namespace probe {
namespace {

constexpr uint32_t kCopyWord[] = {
#include "shaders/copy_word.comp.inc"
};

VkDeviceAddress address_of(const Gpu& gpu, VkBuffer buffer) {
  const VkBufferDeviceAddressInfo which{VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, nullptr,
                                        buffer};
  return vkGetBufferDeviceAddress(gpu.device, &which);
}

VkBuffer create_with_address(const Gpu& gpu, VkBufferCreateFlags flags, VkDeviceSize size) {
  const VkBufferCreateInfo info{
      VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, nullptr, flags, size,
      kCopied | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT};
  VkBuffer buffer = VK_NULL_HANDLE;
  check(vkCreateBuffer(gpu.device, &info, nullptr, &buffer), "vkCreateBuffer");
  return buffer;
}

VkDeviceMemory allocate_for(const Gpu& gpu, VkBuffer buffer, VkMemoryAllocateFlags flags,
                            const void* chain = nullptr) {
  VkMemoryRequirements needs;
  vkGetBufferMemoryRequirements(gpu.device, buffer, &needs);
  const VkMemoryAllocateFlagsInfo info{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, chain,
                                       VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT | flags};
  return gpu.allocate(needs, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT, &info);
}

sample::Buffer create_bound(const Gpu& gpu, bool is_capture_replay, uint64_t opaque_address = 0) {
  const VkMemoryOpaqueCaptureAddressAllocateInfo request{
      VK_STRUCTURE_TYPE_MEMORY_OPAQUE_CAPTURE_ADDRESS_ALLOCATE_INFO, nullptr, opaque_address};
  sample::Buffer buffer;
  buffer.handle = create_with_address(
      gpu, is_capture_replay ? VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT : 0, 256);
  buffer.memory =
      allocate_for(gpu, buffer.handle,
                   is_capture_replay ? VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT : 0,
                   opaque_address != 0 ? &request : nullptr);
  check(vkBindBufferMemory(gpu.device, buffer.handle, buffer.memory, 0), "vkBindBufferMemory");
  return buffer;
}

uint32_t read_in_shader(const Gpu& gpu, VkDeviceAddress address) {
  const sample::AddressedBuffer answer =
      sample::create_addressed_buffer(gpu, 4, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT, kCached);
  const sample::Kernel kernel = sample::create_pushing_kernel(gpu, kCopyWord);
  run(gpu, [&](VkCommandBuffer commands) {
    sample::push(commands, kernel, std::array{address, answer.address});
    sample::dispatch(commands, kernel, 1);
  });
  const uint32_t value = answer.as<uint32_t>()[0];
  gpu.destroy(kernel);
  gpu.destroy(answer);
  return value;
}

// A transfer writes the value through the handle, and a shader reads it through the address.
void print_address_and_value(const Gpu& gpu, VkBuffer buffer, VkDeviceSize offset, uint32_t value) {
  run(gpu, [&](VkCommandBuffer commands) {
    vkCmdFillBuffer(commands, buffer, offset, sizeof value, value);
    const VkMemoryBarrier to_shader{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr,
                                    VK_ACCESS_TRANSFER_WRITE_BIT, VK_ACCESS_SHADER_READ_BIT};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT,
                         VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, 0, 1, &to_shader, 0, nullptr, 0,
                         nullptr);
  });
  const VkDeviceAddress address = address_of(gpu, buffer);
  std::printf("%#" PRIx64 " holds %u\n", address, read_in_shader(gpu, address + offset));
}

}  // namespace

// With "capture_replay", it then asks for the second buffer's address again.
void addresses(std::string_view how) {
  const bool is_capture_replay = how == "capture_replay";
  const Gpu gpu = open_gpu({.capture_replay = is_capture_replay});
  const std::array buffers{create_bound(gpu, is_capture_replay),
                           create_bound(gpu, is_capture_replay)};
  print_address_and_value(gpu, buffers[0].handle, 0, 7);
  print_address_and_value(gpu, buffers[1].handle, 0, 8);
  const VkDeviceMemoryOpaqueCaptureAddressInfo second{
      VK_STRUCTURE_TYPE_DEVICE_MEMORY_OPAQUE_CAPTURE_ADDRESS_INFO, nullptr, buffers[1].memory};
  const uint64_t opaque_address =
      is_capture_replay ? vkGetDeviceMemoryOpaqueCaptureAddress(gpu.device, &second) : 0;
  gpu.destroy(buffers[0]);
  gpu.destroy(buffers[1]);
  if (is_capture_replay) {
    const sample::Buffer again = create_bound(gpu, true, opaque_address);
    print_address_and_value(gpu, again.handle, 0, 9);
    gpu.destroy(again);
  }
}

// Binds its two halves crosswise, on the first family that can.
void sparse_buffer(std::string_view /*unused*/) {
  constexpr VkDeviceSize kHalf = 65536;
  const Gpu gpu = open_gpu({.sparse_binding = true});
  uint32_t family = 0;
  while ((families_of(gpu).at(family).queueFlags & VK_QUEUE_SPARSE_BINDING_BIT) == 0) {
    ++family;
  }
  std::printf("a family with flags %#x binds\n", families_of(gpu)[family].queueFlags);

  sample::Buffer buffer{create_with_address(gpu, VK_BUFFER_CREATE_SPARSE_BINDING_BIT, 2 * kHalf)};
  buffer.memory = allocate_for(gpu, buffer.handle, 0);
  const std::array<VkSparseMemoryBind, 2> halves{
      {{0, kHalf, buffer.memory, kHalf}, {kHalf, kHalf, buffer.memory, 0}}};
  const VkSparseBufferMemoryBindInfo binds{buffer.handle, halves.size(), halves.data()};
  const VkBindSparseInfo info{
      .sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO, .bufferBindCount = 1, .pBufferBinds = &binds};
  VkFence bound = gpu.create_fence();
  check(vkQueueBindSparse(first_queue(gpu, family), 1, &info, bound), "vkQueueBindSparse");
  gpu.wait(bound);
  print_address_and_value(gpu, buffer.handle, kHalf, 7);
  vkDestroyFence(gpu.device, bound, nullptr);
  gpu.destroy(buffer);
}

}  // namespace probe
