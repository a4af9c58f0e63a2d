// `disguise_probe NAME [ARGUMENT]`: valid programs that each print what they see of one trait of a
// GPU. They know nothing of the disguises.
#pragma once

#include <cinttypes>
#include <cstdio>
#include <string_view>

#include "samples/support/addresses.h"

namespace probe {

using sample::check;
using sample::Gpu;

inline constexpr VkMemoryPropertyFlags kCoherent =
    VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
inline constexpr VkMemoryPropertyFlags kCached = kCoherent | VK_MEMORY_PROPERTY_HOST_CACHED_BIT;
inline constexpr VkBufferUsageFlags kCopied =
    VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT;

// Vulkan 1.3 with device addresses, sparse binding if asked for, and a queue of every family.
struct Wants {
  std::vector<const char*> extensions = {};
  void* features = nullptr;
  bool capture_replay = false;
  bool sparse_binding = false;
};
Gpu open_gpu(const Wants& wants = {});

std::vector<VkQueueFamilyProperties> families_of(const Gpu& gpu);
VkPhysicalDeviceMemoryProperties memory_of(const Gpu& gpu);
VkQueue first_queue(const Gpu& gpu, uint32_t family);

// Creates a buffer in unmapped memory of that type.
sample::Buffer create_buffer_in(const Gpu& gpu, uint32_t type, VkDeviceSize size);

// Submits the commands, and waits.
void run(const Gpu& gpu, const std::function<void(VkCommandBuffer)>& fill);

// The probes.
void addresses(std::string_view how);
void families(std::string_view);
void late_submits(std::string_view how);
void placed_mapping(std::string_view);
void properties(std::string_view);
void requirements(std::string_view);
void sparse_buffer(std::string_view);
void touch_memory(std::string_view type);
void two_devices(std::string_view);
void watch_mappings(std::string_view);

}  // namespace probe
