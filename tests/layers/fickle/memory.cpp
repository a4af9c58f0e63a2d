// The mock driver does not keep the contents of memory, so this layer does.
#include <fstream>

#include "tests/layers/fickle/fickle.h"
#include "tests/layers/plumbing.h"

namespace vkreel::test::fickle {
namespace {

using enum api::Command;

std::string_view keeps_addresses() {
  const char* value = std::getenv("TEST_LAYER_KEEPS_ADDRESSES");
  return value != nullptr ? value : "";
}

uint64_t free_address(uint64_t size) {
  constexpr uint64_t kStep = 1 << 16;
  static uint64_t next = (state().run << 36U) + state().run * kStep;
  uint64_t address = next;
  for (bool has_moved = true; std::exchange(has_moved, false);) {
    for (const auto& [handle, other] : state().memory) {
      if (address <= other.address + other.bytes.size() && other.address <= address + size) {
        address = other.address + (other.bytes.size() / kStep + 1) * kStep;
        has_moved = true;
      }
    }
  }
  next = state().run % 2 == 0 ? address + (size / kStep + 1) * kStep : next;
  return address;
}

VkResult allocate_memory(VkDevice device, const VkMemoryAllocateInfo* info,
                         const VkAllocationCallbacks* allocator, VkDeviceMemory* memory) {
  const auto* flags = api::find_in_chain<VkMemoryAllocateFlagsInfo>(info);
  const auto* wanted = api::find_in_chain<VkMemoryOpaqueCaptureAddressAllocateInfo>(info);
  if (wanted != nullptr && keeps_addresses() != "yes") {
    return VK_ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS;
  }
  const VkResult result = state().driver->call<vkAllocateMemory>(device, info, allocator, memory);
  const uint64_t address =
      wanted != nullptr ? ~wanted->opaqueCaptureAddress : free_address(info->allocationSize);
  state().memory[*memory] = {
      std::vector<std::byte>(info->allocationSize), address,
      flags != nullptr &&
          (flags->flags & VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT) != 0};
  return result;
}

VkResult create_buffer(VkDevice device, const VkBufferCreateInfo* info,
                       const VkAllocationCallbacks* allocator, VkBuffer* buffer) {
  const VkResult result = state().driver->call<vkCreateBuffer>(device, info, allocator, buffer);
  state().buffers[*buffer] = {
      info->size, (info->flags & VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT) != 0};
  return result;
}

VkResult bind_buffer(VkDevice /*device*/, VkBuffer handle, VkDeviceMemory memory,
                     VkDeviceSize offset) {
  Buffer& buffer = state().buffers.at(handle);
  expect(!buffer.is_replayable || state().memory.at(memory).is_replayable,
         "a buffer for capture-replay is bound to other memory");
  buffer.memory = memory;
  buffer.offset = offset;
  return VK_SUCCESS;
}

void copy_buffer(VkCommandBuffer commands, VkBuffer source, VkBuffer target, uint32_t count,
                 const VkBufferCopy* regions) {
  for (const VkBufferCopy region : std::span(regions, count)) {
    later(commands, [=] {
      const auto from = bytes_at(address_of(source, region.srcOffset));
      const auto to = bytes_at(address_of(target, region.dstOffset));
      expect(region.size <= std::min(from.size(), to.size()), "a copy is out of bounds");
      std::copy_n(from.begin(), std::min({region.size, from.size(), to.size()}), to.begin());
    });
  }
}

void push_constants(VkCommandBuffer commands, VkPipelineLayout /*layout*/,
                    VkShaderStageFlags /*stages*/, uint32_t /*offset*/, uint32_t size,
                    const void* values) {
  if (size >= sizeof(uint64_t)) {
    later(commands, [first = api::load<uint64_t>(values)] {
      log("pushed " + name_of_address(first));
      // Follows the addresses as a linked list.
      for (uint64_t next = first; bytes_at(next).size() >= sizeof next &&
                                  (next = api::load<uint64_t>(bytes_at(next).data())) != 0;) {
        log("  then " + name_of_address(next));
      }
    });
  }
}

VkResult submit_work(VkQueue queue, uint32_t count, const VkSubmitInfo* batches, VkFence fence) {
  for (const VkSubmitInfo& batch : std::span(batches, count)) {
    for (VkCommandBuffer commands : std::span(batch.pCommandBuffers, batch.commandBufferCount)) {
      for (const auto& work : state().commands[commands]) {
        work();
      }
    }
  }
  return state().driver->call<vkQueueSubmit>(queue, count, batches, fence);
}

const Buffer* buffer_at(uint64_t address, uint64_t& offset) {
  for (const auto& [handle, buffer] : state().buffers) {
    offset = address - address_of(handle);
    if (address_of(handle) != 0 && offset < buffer.size) {
      return &buffer;
    }
  }
  return nullptr;
}

}  // namespace

State& state() {
  static auto* const own = new State;
  return *own;
}

void log(const std::string& line) {
  if (const char* path = std::getenv("TEST_LAYER_LOG")) {
    std::ofstream(path, std::ios::app) << line << '\n';
  }
}

void expect(bool is_sound, const std::string& otherwise) {
  if (!is_sound) {
    log("wrong: " + otherwise);
  }
}

void later(VkCommandBuffer commands, std::function<void()> work) {
  state().commands[commands].push_back(std::move(work));
}

uint64_t address_of(VkBuffer buffer, uint64_t offset) {
  const auto found = state().buffers.find(buffer);
  const auto memory =
      state().memory.find(found != state().buffers.end() ? found->second.memory : VK_NULL_HANDLE);
  return memory != state().memory.end() ? memory->second.address + found->second.offset + offset
                                        : 0;
}

std::span<std::byte> bytes_at(uint64_t address) {
  uint64_t offset = 0;
  const Buffer* buffer = buffer_at(address, offset);
  return buffer != nullptr ? std::span(state().memory.at(buffer->memory).bytes)
                                 .subspan(buffer->offset + offset, buffer->size - offset)
                           : std::span<std::byte>();
}

std::string name_of_address(uint64_t address) {
  uint64_t offset = 0;
  const Buffer* buffer = buffer_at(address, offset);
  expect(buffer != nullptr, "an address is in no buffer");
  return buffer != nullptr
             ? "buffer of " + std::to_string(buffer->size) + " bytes + " + std::to_string(offset)
             : "?";
}

std::string name_of_object(uint64_t address) {
  const auto found = state().objects.find(address);
  expect(found != state().objects.end(), "a reference names nothing");
  return found != state().objects.end() ? found->second : "?";
}

void change_features(VkPhysicalDeviceFeatures2& features) {
  const auto offer = [](const auto* own) {
    if (own != nullptr) {
      auto& changed = const_cast<std::remove_cvref_t<decltype(*own)>&>(*own);
      changed.bufferDeviceAddress = VK_TRUE;
      changed.bufferDeviceAddressCaptureReplay = keeps_addresses().empty() ? VK_FALSE : VK_TRUE;
    }
  };
  offer(api::find_in_chain<VkPhysicalDeviceBufferDeviceAddressFeatures>(&features));
  offer(api::find_in_chain<VkPhysicalDeviceVulkan12Features>(&features));
}

PFN_vkVoidFunction memory_function(api::Command command) {
  switch (command) {
    case vkAllocateMemory: return erased(allocate_memory);
    case vkFreeMemory:
      return erased(+[](VkDevice, VkDeviceMemory memory) { state().memory.erase(memory); });
    case vkMapMemory:
      return erased(+[](VkDevice, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize,
                        VkMemoryMapFlags, void** data) {
        *data = &state().memory.at(memory).bytes[offset];
        return VK_SUCCESS;
      });
    case vkUnmapMemory: return erased(+[] {});
    case vkCreateBuffer: return erased(create_buffer);
    case vkDestroyBuffer:
      return erased(+[](VkDevice, VkBuffer buffer) { state().buffers.erase(buffer); });
    case vkBindBufferMemory: return erased(bind_buffer);
    case vkGetBufferDeviceAddress:
      return erased(+[](VkDevice, const VkBufferDeviceAddressInfo* info) {
        return address_of(info->buffer);
      });
    case vkGetBufferOpaqueCaptureAddress: return erased(+[] { return uint64_t{1}; });
    case vkGetDeviceMemoryOpaqueCaptureAddress:
      return erased(+[](VkDevice, const VkDeviceMemoryOpaqueCaptureAddressInfo* info) {
        const Memory& memory = state().memory.at(info->memory);
        expect(memory.is_replayable, "memory is not for capture-replay");
        return ~memory.address;
      });
    case vkBeginCommandBuffer:
      return erased(+[](VkCommandBuffer commands) {
        state().commands.erase(commands);
        return VK_SUCCESS;
      });
    case vkCmdCopyBuffer: return erased(copy_buffer);
    case vkCmdPushConstants: return erased(push_constants);
    case vkQueueSubmit: return erased(submit_work);
    default: return nullptr;
  }
}

}  // namespace vkreel::test::fickle
