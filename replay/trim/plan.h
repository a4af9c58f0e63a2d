// What a trim takes from before its range. docs/trim.md says why.
#pragma once

#include <unordered_set>

#include "base/range_set.h"
#include "replay/trim/scope.h"
#include "trace_format/api/descriptors.h"
#include "trace_format/container/image_state.h"

namespace vkreel::trim {

inline bool is_defined(VkImageLayout layout) {
  return layout != VK_IMAGE_LAYOUT_UNDEFINED && layout != VK_IMAGE_LAYOUT_PREINITIALIZED;
}

// A command of left-out work that later work must find done: a release to another queue family, or
// the setting of an event.
struct RepeatedCommand {
  api::Command command;
  std::vector<std::byte> arguments;  // Packed.
};

// What is read from the full replay just before a call, and restored there in the trimmed one.
struct Snapshot {
  // One level of one layer. The second layout is the stencil's.
  struct Subresource {
    std::array<VkImageLayout, 2> layouts{};
    VkImageAspectFlags stored_aspects = 0;
  };
  struct Image {
    bool has_texels() const {
      return std::ranges::any_of(subresources,
                                 [](const auto& part) { return part.second.stored_aspects != 0; });
    }

    trace::ImageForm form;
    VkImageLayout old_layout = VK_IMAGE_LAYOUT_UNDEFINED;
    ObjectId queue = 0;
    bool is_discarded = false;  // By the program, so another image may own its memory.
    std::map<std::pair<uint32_t, uint32_t>, Subresource> subresources = {};  // By level and layer.
  };
  struct Memory {
    RangeSet ranges;
    bool is_zeroed = false;  // It still holds the zeros that it was allocated with.
    uint64_t buffer_offset = 0;
    ObjectId queue = 0;
  };
  struct Queries {
    VkQueryType type{};
    ObjectId queue = 0;
    std::vector<uint32_t> reset = {};
    std::vector<uint32_t> available = {};
  };
  struct Command {
    std::shared_ptr<const RepeatedCommand> command;
    ObjectId device;
    ObjectId queue;
    uint32_t family;
  };

  bool is_empty() const {
    return images.empty() && memory.empty() && queries.empty() && events.empty() &&
           commands.empty();
  }

  std::map<ObjectId, Image> images;
  std::map<std::pair<ObjectId, ObjectId>, Memory> memory;  // With the buffer to copy through, or 0.
  std::map<ObjectId, Queries> queries;
  std::map<ObjectId, bool> events;
  std::vector<Command> commands;
};

struct Descriptor {
  ObjectId set = 0;
  uint32_t binding = 0;
  uint32_t element = 0;
  VkDescriptorType type{};
  std::array<std::byte, sizeof(VkDescriptorBufferInfo)> data{};
};

struct TrimPlan {
  void keep(CallNumber call) { calls.add(Range{call, call + 1}); }
  bool keeps(CallNumber call) const { return calls.overlaps({call, call + 1}); }

  RangeSet calls;
  std::unordered_set<ObjectId> objects;
  ObjectId last_id = 0;  // Of any object so far.

  // Of the calls on a queue, those that are kept with their work, and with their synchronisation.
  std::set<CallNumber> submits_with_commands;
  std::set<CallNumber> submits_with_sync;

  std::map<CallNumber, std::vector<Descriptor>> descriptors;  // By the update that wrote them.
  std::map<CallNumber, Snapshot> snapshots;

  // Fences and timeline semaphores are created as they are to be found.
  std::map<ObjectId, uint64_t> initial_values;
  // The binary semaphores to signal before a call, each with a queue to do it on.
  std::multimap<CallNumber, std::pair<ObjectId, ObjectId>> semaphores_to_signal;

  std::set<ObjectId>
      needs_transfer_usage;  // Resources and swapchains that need transfer usage for a cut.
  std::set<uint64_t>
      checked_device_writes;     // Which of the range's DeviceWrites can be checked, from 0.
  RangeSet addresses;            // Device addresses and handles that the program was given.
  std::set<std::string> losses;  // What cannot be restored.
};

TrimPlan make_plan(const trace::Trace& trace, const TrimScope& outline,
                   const ProgressCallback& reached);

}  // namespace vkreel::trim
