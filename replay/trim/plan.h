// What a trim takes from before its range. docs/trim.md says why.
#pragma once

#include <unordered_set>

#include "base/range_set.h"
#include "replay/trim/scope.h"
#include "trace_format/api/descriptors.h"
#include "trace_format/container/image_state.h"

namespace vkreel::trim {

inline constexpr Range kEverything{0, UINT64_MAX};

// The stencil aspect may have a layout of its own. All other aspects share the first.
inline constexpr std::array<VkImageAspectFlags, 2> kAspectGroups{
    ~VkImageAspectFlags{VK_IMAGE_ASPECT_STENCIL_BIT}, VK_IMAGE_ASPECT_STENCIL_BIT};

inline bool is_defined(VkImageLayout layout) {
  return layout != VK_IMAGE_LAYOUT_UNDEFINED && layout != VK_IMAGE_LAYOUT_PREINITIALIZED;
}

// A command of omitted work that the trim runs again, because later work relies on it: a release
// to another queue family, or the setting of an event.
struct RepeatedCommand {
  api::Command command;
  std::vector<std::byte> arguments;  // Packed.
};

// What is read from the full replay just before a call, and restored there in the trimmed one.
struct Snapshot {
  // One level of one layer.
  struct Subresource {
    std::array<VkImageLayout, 2> layouts{};  // Indexed like kAspectGroups.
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
    bool is_discarded = false;  // Kept work starts from UNDEFINED, so an alias may own its memory.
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
  // By the memory (0 for a sparse buffer), and the buffer to copy through (0 if it is mapped).
  std::map<std::pair<ObjectId, ObjectId>, Memory> memory;
  std::map<ObjectId, Queries> queries;
  std::map<ObjectId, bool> events;  // Whether each is set.
  std::vector<Command> commands;
};

struct SavedDescriptor {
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
  ObjectId last_id = 0;  // The highest in use. The trim's own objects come after it.

  // The kept submits before the range that keep their command buffers, and those that keep their
  // semaphores and fence.
  std::set<CallNumber> submits_with_commands;
  std::set<CallNumber> submits_with_sync;

  std::map<CallNumber, std::vector<SavedDescriptor>> descriptors;  // By the update that wrote them.
  std::map<CallNumber, Snapshot> snapshots;

  // Fences and timeline semaphores are created in the state in which kept calls first find them.
  std::map<ObjectId, uint64_t> initial_values;
  // The binary semaphores to signal before a call, each with a queue to do it on.
  std::multimap<CallNumber, std::pair<ObjectId, ObjectId>> semaphores_to_signal;

  std::set<ObjectId> needs_transfer_usage;   // What snapshots copy from and to.
  std::set<uint64_t> checked_device_writes;  // Indices among the range's DeviceWrites.
  RangeSet addresses;            // Device addresses and handles that the program was given.
  std::set<std::string> losses;  // Messages on what cannot be restored.
};

TrimPlan make_plan(const trace::Trace& trace, const TrimScope& scope,
                   const ProgressCallback& progress);

}  // namespace vkreel::trim
