// Exits while other threads are busy in Vulkan, as DXVK's own may be. Windows then kills them.
#include <initializer_list>

#include "tests/workloads/windows_vulkan.h"

namespace {

VkDevice device;

DWORD WINAPI create_buffers(void* /*unused*/) {
  const auto create = VULKAN(vkCreateBuffer);
  const auto destroy = VULKAN(vkDestroyBuffer);
  constexpr VkBufferCreateInfo kInfo{.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                     .size = 1,
                                     .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT};
  for (VkBuffer buffer = VK_NULL_HANDLE;; destroy(device, buffer, nullptr)) {
    create(device, &kInfo, nullptr, &buffer);
  }
}

// These commands take the layer's fast path.
DWORD WINAPI record_commands(void* /*unused*/) {
  constexpr VkCommandPoolCreateInfo kPool{VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO};
  VkCommandBufferAllocateInfo one{.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                  .commandBufferCount = 1};
  VULKAN(vkCreateCommandPool)(device, &kPool, nullptr, &one.commandPool);
  VkCommandBuffer commands = nullptr;
  VULKAN(vkAllocateCommandBuffers)(device, &one, &commands);
  constexpr VkCommandBufferBeginInfo kBegin{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
  constexpr VkRect2D kArea{{}, {1, 1}};
  const auto set_scissor = VULKAN(vkCmdSetScissor);
  for (;; VULKAN(vkResetCommandPool)(device, one.commandPool, 0)) {
    VULKAN(vkBeginCommandBuffer)(commands, &kBegin);
    for (int i = 0; i < 10'000; ++i) {
      set_scissor(commands, 0, 1, &kArea);
    }
  }
}

}  // namespace

int main() {
  device = create_vulkan_device();
  for (const auto work : {create_buffers, create_buffers, record_commands, record_commands}) {
    CreateThread(nullptr, 0, work, nullptr, 0, nullptr);
  }
  Sleep(100);
}
