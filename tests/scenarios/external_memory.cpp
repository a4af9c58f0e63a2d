#include "tests/scenarios/external_memory.h"

#include <sys/mman.h>

#include <bit>
#include <memory>

namespace scenario {
namespace {

constexpr size_t kSharedWords = SharedMemory::kSize / sizeof(uint32_t);

// To import a file, the program must first export it, from memory that is not dedicated to one
// buffer.
void require_sharing(const sample::Gpu& gpu, VkExternalMemoryHandleTypeFlagBits type) {
  const VkPhysicalDeviceExternalBufferInfo question{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_BUFFER_INFO, nullptr, 0,
      VK_BUFFER_USAGE_TRANSFER_SRC_BIT, type};
  VkExternalBufferProperties answer{VK_STRUCTURE_TYPE_EXTERNAL_BUFFER_PROPERTIES};
  vkGetPhysicalDeviceExternalBufferProperties(gpu.physical_device, &question, &answer);
  const VkExternalMemoryFeatureFlags has = answer.externalMemoryProperties.externalMemoryFeatures;
  sample::require_support(type == kOpaqueFile
                              ? has == (VK_EXTERNAL_MEMORY_FEATURE_EXPORTABLE_BIT |
                                        VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT)
                              : (has & VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT) != 0,
                          "buffers that are shared in that way");
}

uint32_t types_for_buffers(const sample::Gpu& gpu, VkExternalMemoryHandleTypeFlagBits type) {
  VkBuffer buffer = create_external_buffer(gpu, type, 4);
  const uint32_t types = needs_of(gpu, buffer).memoryTypeBits;
  vkDestroyBuffer(gpu.device, buffer, nullptr);
  return types;
}

SharedMemory allocate_shared(const sample::Gpu& gpu, VkExternalMemoryHandleTypeFlagBits handle_type,
                             uint32_t types, const void* chain) {
  types &= gpu.memory_types(0);
  const uint32_t first = types != 0 ? 1U << std::countr_zero(types) : 0;
  return {handle_type, gpu.allocate({SharedMemory::kSize, 1, first}, 0, chain), first};
}

}  // namespace

VkBuffer create_external_buffer(const sample::Gpu& gpu, VkExternalMemoryHandleTypeFlagBits type,
                                VkDeviceSize size) {
  require_sharing(gpu, type);
  const VkExternalMemoryBufferCreateInfo external{
      VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO, nullptr, type};
  return make(
      gpu, vkCreateBuffer,
      {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, &external, 0, size, VK_BUFFER_USAGE_TRANSFER_SRC_BIT});
}

SharedMemory import_pages(const sample::Gpu& gpu, uint32_t types) {
  size_t room = 2 * SharedMemory::kSize;
  void* pages = mmap(nullptr, room, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  require(pages != MAP_FAILED, "pages");
  std::align(SharedMemory::kSize, SharedMemory::kSize, pages, room);
  VkMemoryHostPointerPropertiesEXT suits{VK_STRUCTURE_TYPE_MEMORY_HOST_POINTER_PROPERTIES_EXT};
  sample::check(DEVICE_FUNCTION(gpu, vkGetMemoryHostPointerPropertiesEXT)(gpu.device, kHostPointer,
                                                                          pages, &suits),
                "vkGetMemoryHostPointerPropertiesEXT");
  const VkImportMemoryHostPointerInfoEXT import{
      VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT, nullptr, kHostPointer, pages};
  SharedMemory memory =
      allocate_shared(gpu, kHostPointer,
                      types & suits.memoryTypeBits & types_for_buffers(gpu, kHostPointer), &import);
  memory.words = {static_cast<uint32_t*>(pages), kSharedWords};
  return memory;
}

SharedMemory allocate_exportable(const sample::Gpu& gpu) {
  const VkExportMemoryAllocateInfo exported{VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO, nullptr,
                                            kOpaqueFile};
  SharedMemory memory = allocate_shared(
      gpu, kOpaqueFile, gpu.memory_types(sample::kMappable) & types_for_buffers(gpu, kOpaqueFile),
      &exported);
  void* pages = nullptr;
  sample::check(vkMapMemory(gpu.device, memory.handle, 0, VK_WHOLE_SIZE, 0, &pages), "vkMapMemory");
  memory.words = {static_cast<uint32_t*>(pages), kSharedWords};
  return memory;
}

int export_file(const sample::Gpu& gpu, VkDeviceMemory memory) {
  const VkMemoryGetFdInfoKHR get{VK_STRUCTURE_TYPE_MEMORY_GET_FD_INFO_KHR, nullptr, memory,
                                 kOpaqueFile};
  int file = -1;
  sample::check(DEVICE_FUNCTION(gpu, vkGetMemoryFdKHR)(gpu.device, &get, &file),
                "vkGetMemoryFdKHR");
  return file;
}

// Such an import must have the size and the type of what was exported.
SharedMemory import_file(const sample::Gpu& gpu, int file, const SharedMemory& exported) {
  const VkImportMemoryFdInfoKHR import{VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR, nullptr,
                                       kOpaqueFile, file};
  SharedMemory memory = allocate_shared(gpu, kOpaqueFile, exported.type_bit, &import);
  memory.words = exported.words;
  return memory;
}

}  // namespace scenario
