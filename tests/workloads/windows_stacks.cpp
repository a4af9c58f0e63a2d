// Creates one buffer through each kind of stack frame that a compiler makes, twice. A buffer's size
// says which: 1 for `plain`, and so on.
#include <malloc.h>

#include "tests/workloads/windows_vulkan.h"

namespace {

VkDevice device;
// Writing to this keeps stack variables alive, and stops the calls before the write from becoming
// tail calls.
void* volatile sink;

}  // namespace

extern "C" {

[[gnu::noipa]] void create_buffer(VkDeviceSize size) {
  const VkBufferCreateInfo info{.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                .size = size,
                                .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT};
  VkBuffer buffer = VK_NULL_HANDLE;
  VULKAN(vkCreateBuffer)(device, &info, nullptr, &buffer);
  VULKAN(vkDestroyBuffer)(device, buffer, nullptr);
}

[[gnu::noipa]] void plain() {
  create_buffer(1);
  sink = nullptr;
}

// Its frames are as deep as those of `plain`, so only a return address tells the stacks apart.
[[gnu::noipa]] void twin() {
  create_buffer(2);
  sink = nullptr;
}

[[gnu::noipa]] void large() {
  char bytes[600'000];
  sink = bytes;
  create_buffer(3);
  sink = nullptr;
}

[[gnu::noipa]] void growing(size_t size) {
  sink = alloca(size);
  create_buffer(4);
  sink = nullptr;
}

[[gnu::noipa]] void aligned(size_t size) {
  alignas(64) char bytes[64];
  sink = bytes;
  sink = alloca(size);
  growing(size);
  create_buffer(5);
  sink = nullptr;
}

// The number lives through the call, in a register that the function must save.
[[gnu::noipa]] double floating(double number) {
  create_buffer(6);
  return number * number;
}

[[gnu::noipa]] DWORD WINAPI on_a_thread(void* /*unused*/) {
  create_buffer(7);
  return 0;
}
}

int main() {
  device = create_vulkan_device();
  for (size_t round = 1; round <= 2; ++round) {
    plain();
    twin();
    large();
    aligned(1000 * round);
    floating(2);
    WaitForSingleObject(CreateThread(nullptr, 0, on_a_thread, nullptr, 0, nullptr), INFINITE);
  }
}
