// The replay's instances and devices, with all that belongs to each.
#pragma once

#include <deque>
#include <set>

#include "gpu_support/device.h"
#include "replay/engine/attachments.h"
#include "replay/engine/command_table.h"
#include "replay/engine/loader.h"
#include "replay/portability/rewrite.h"
#include "replay/sync/in_flight_submits.h"
#include "vk_common/batch_scheduler.h"

namespace vkreel::replay {

struct Instance {
  VkInstance handle = VK_NULL_HANDLE;
  api::FunctionTable functions;
  std::vector<Gpu> gpus;
  VkDebugUtilsMessengerEXT validation_messenger = VK_NULL_HANDLE;
};

struct Device : gpu::Device {
  // What is destroyed once these batches have finished.
  struct Postponed {
    std::vector<lifetime::BatchId> until;
    Attachments attachments = {};
  };

  Device() = default;
  Device(const Device&) = delete;
  Device& operator=(const Device&) = delete;

  // Whether several of the recorded queues run on one queue here.
  bool shares_queues() const { return plan != nullptr && plan->queues.shares_queues; }

  uint64_t atom_size() const {
    return std::max<uint64_t>(properties.limits.nonCoherentAtomSize, 1);
  }

  // 0 for a coherent memory type.
  uint64_t atom_size_of(uint32_t type) const {
    return (memory_flags(type) & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT) != 0 ? 0 : atom_size();
  }

  // Gets a queue from the driver if the program has asked for none yet.
  VkQueue any_queue();

  // The program has destroyed it or its instance, so the replay must make no calls of its own on
  // it.
  bool is_retired = false;

  const Instance* instance = nullptr;
  VkPhysicalDevice physical_device = VK_NULL_HANDLE;
  VkPhysicalDeviceProperties properties{};
  VkPhysicalDeviceMemoryProperties recorded_memory{};

  const portability::DevicePlan* plan = nullptr;  // Null if the device is set up as recorded.
  portability::FrontPaddings front_paddings;
  // The memory types that suit every resource that must keep its recorded offset.
  uint32_t pinned_memory_types = UINT32_MAX;

  CommandTable handlers;
  api::FunctionTable fast_functions;  // Null for a command that must go through `handlers`.

  std::map<VkQueue, uint32_t> queue_families;  // Of the queues that the program asked for.
  std::optional<uint32_t> first_family;        // The first whose queues were created with no flags.
  std::set<VkEvent> awaited_events;            // Some command waits for these.
  std::set<VkEvent> orphan_events;  // Those of them that no call or command has set so far.
  common::BatchScheduler scheduler;
  InFlightSubmits in_flight{*this};

  // destroys.h says when each of these goes.
  std::deque<Postponed> postponed;
  std::deque<Attachments> leftovers;
  Attachments attachments;
};

}  // namespace vkreel::replay
