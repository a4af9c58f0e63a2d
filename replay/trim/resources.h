// The objects that hold data, and what is known of each at the planner's place in the trace.
//
// Contents or state are "in sync" if the trimmed replay has the same there as the full one: kept
// work has written them, or a snapshot restores them. Omitted work puts what it writes out of sync.
#pragma once

#include "replay/trim/objects.h"

namespace vkreel::trim {

// A command of omitted work, with the queue that it ran on.
struct OmittedCommand {
  std::shared_ptr<const RepeatedCommand> command;
  ObjectPtr queue;
};

struct RestoreState {
  // Shaders' writes are not followed, so every omitted submit puts all of it out of sync.
  bool shaders_write = false;
  uint64_t omitted_submits = 0;  // Their count when kept work last used this.
  ObjectId queue = 0;            // The queue that wrote it last.
  // Omitted releases to another queue family that await their acquire, by the command's hash.
  std::map<uint64_t, OmittedCommand> releases;
};

// Of an allocation. A sparse buffer stands in for its memory.
struct MemoryState : RestoreState {
  uint64_t size = 0;
  bool is_mapped = false;         // Or ever was.
  CallNumber first_snapshot = 0;  // The snapshot of the first kept work that used it.
  RangeSet in_sync;
  RangeSet written;  // What the device may have written.
  RangeSet used;     // By kept work.
};

// Of a buffer or a tensor.
struct BufferState : MemoryState {
  uint64_t offset = 0;  // In its memory.
  bool is_sparse = false;
  bool is_opaque = false;
  bool has_earlier_contents = false;  // The device wrote its memory before it was bound there.
  RangeSet structure_bytes;           // Acceleration structures, which only the driver can read.
};

struct ImageState : RestoreState {
  // One level of one layer.
  struct Subresource {
    std::array<VkImageLayout, 2> layouts{};  // Indexed like kAspectGroups.
    bool is_layout_in_sync = false;
    // Once the layout is in sync: the aspects whose texels are not, and that `entry` could store.
    VkImageAspectFlags stale_aspects = 0;
    Snapshot::Subresource* entry = nullptr;
  };

  // Whether the box is all of that mip level.
  bool is_covered(uint32_t level, VkOffset3D offset, VkExtent3D extent) const {
    const auto side = [&](uint32_t full) { return std::max(full >> std::min(level, 31U), 1U); };
    return offset.x == 0 && offset.y == 0 && offset.z == 0 &&
           extent.width >= side(form.extent.width) && extent.height >= side(form.extent.height) &&
           extent.depth >= side(form.extent.depth);
  }

  trace::ImageForm form;
  uint32_t levels = 1;
  uint32_t layers = 1;
  bool is_3d = false;
  bool is_linear = false;
  bool is_preinitialized = false;
  ObjectId swapchain = 0;
  Range bytes = kEverything;              // In its memory.
  std::vector<Subresource> subresources;  // Layer by layer. Empty until the image is used.
};

struct Swapchain {
  ImageState image;  // What each of its images starts as.
  std::vector<ObjectId> images;
};

struct View {
  VkImageSubresourceRange subresources{};
  Range bytes = kEverything;  // Of a buffer.
};

struct Framebuffer {
  std::vector<ObjectPtr> views;
  uint32_t layers = 1;
};

struct QueryPool {
  struct Query {
    bool is_written = false;    // Otherwise it is reset.
    bool is_in_sync = false;    // Whether it is reset or written; its result may still differ.
    CallNumber written_by = 0;  // The submit, if that was omitted.
  };

  VkQueryType type{};
  uint32_t count = 0;
  bool is_in_sync = false;  // All its queries are.
  ObjectId queue = 0;
  std::map<uint32_t, Query> queries;
};

struct Event {
  bool is_set = false;
  bool is_in_sync = true;
  OmittedCommand set_by = {};  // Has a queue if the device set it.
};

// Or a micromap. No snapshot can hold one, so the submits that built it are kept instead.
struct AccelerationStructure {
  CallNumber built_by = 0;  // These are 0 unless that submit was omitted.
  CallNumber updated_by = 0;
  bool is_top_level = false;
};

struct Queue {
  uint32_t family = 0;
};

// Fills in the states above from the calls that create, query, map and bind the objects.
class ResourceTracker {
 public:
  explicit ResourceTracker(ObjectTable& objects) : objects_(objects) {}

  // Call this after the table has seen the call.
  void observe(const trace::Call& call, const codec::Decoded& decoded);

 private:
  void describe(Object& object, const api::StructInfo& type, void* info);
  void describe_image(Object& object, const VkImageCreateInfo& info);

  ObjectTable& objects_;
  // A program may query the layout of one linear image, and use the answer for others of its format
  // and size. Keeping one of those then keeps the image that was queried.
  std::map<std::array<uint32_t, 3>, ObjectPtr> layout_queried_;
};

}  // namespace vkreel::trim
