// The objects that hold data, and what is known of each at this point of the trace.
#pragma once

#include "replay/trim/objects.h"

namespace vkreel::trim {

struct OmittedCommand {
  std::shared_ptr<const RepeatedCommand> command;
  ObjectPtr queue;
};

// A settled thing is the same in the trimmed replay as in the full one. What shaders can write is
// no longer so after any work that is left out.
struct RestoreState {
  bool shaders_write = false;
  uint64_t omitted_submits = 0;  // How many submits had been when it was last looked at.
  ObjectId queue = 0;            // That last wrote it.
  std::map<uint64_t, OmittedCommand> releases;  // That have yet to be acquired.
};

// Of memory, and of a sparse buffer.
struct MemoryState : RestoreState {
  uint64_t size = 0;
  bool is_mapped = false;  // Or ever was.
  CallNumber first_snapshot = 0;
  RangeSet in_sync;
  RangeSet written;  // Or may have been, by the device.
  RangeSet used;     // By the work that is kept.
};

// Of a buffer or a tensor.
struct BufferState : MemoryState {
  uint64_t offset = 0;
  bool is_sparse = false;
  bool is_opaque = false;
  bool has_earlier_contents = false;  // Bytes that the device wrote before it was bound.
  RangeSet structure_bytes;           // Only the driver knows what these bytes mean.
};

struct ImageState : RestoreState {
  struct Subresource {
    std::array<VkImageLayout, 2> layouts{};  // The second is the stencil's.
    bool is_layout_in_sync = false;          // Its layouts are settled.
    VkImageAspectFlags stale_aspects = 0;    // If it is placed, the texels that a cut could store.
    Snapshot::Subresource* entry = nullptr;
  };

  trace::ImageForm form;
  uint32_t levels = 1;
  uint32_t layers = 1;
  bool is_3d = false;
  bool is_linear = false;
  bool is_preinitialized = false;
  ObjectId swapchain = 0;
  Range bytes{0, UINT64_MAX};             // In its memory.
  std::vector<Subresource> subresources;  // Layer by layer, once it is used.
};

struct Swapchain {
  ImageState image;
  std::vector<ObjectId> images;
};

struct View {
  VkImageSubresourceRange subresources{};
  Range bytes{0, UINT64_MAX};  // Of a buffer.
};

struct RenderPass {
  struct Attachment {
    std::array<VkAttachmentLoadOp, 2> loads;
    std::array<VkAttachmentStoreOp, 2> stores;
    std::array<VkImageLayout, 2> final_layouts;
    bool is_discarded;
    bool is_drawn = false;
    bool is_resolved = false;
  };

  std::vector<Attachment> attachments;
  uint32_t view_mask = 0;
};

struct Framebuffer {
  std::vector<ObjectPtr> views;
  uint32_t layers = 1;
};

struct QueryPool {
  struct Query {
    bool is_written = false;    // Or else reset.
    bool is_in_sync = false;    // Its state is, if not its result.
    CallNumber written_by = 0;  // If that was left out.
  };

  VkQueryType type{};
  uint32_t count = 0;
  bool is_in_sync = false;
  ObjectId queue = 0;
  std::map<uint32_t, Query> queries;
};

struct Event {
  bool is_set = false;
  bool is_in_sync = true;
  OmittedCommand set_by = {};  // If the device set it.
};

// An acceleration structure or a micromap. It can only be built again.
struct AccelerationStructure {
  std::array<CallNumber, 2> built_by{};  // And last updated.
  bool is_top_level = false;
};

struct Queue {
  uint32_t family = 0;
};

class ResourceTracker {
 public:
  explicit ResourceTracker(ObjectTable& objects) : objects_(objects) {}

  // After the call's objects have been added.
  void observe(const trace::Call& call, const codec::Decoded& decoded);

 private:
  void create_image(const ObjectPtr& object, const VkImageCreateInfo& info);
  void note_layout_query(const ObjectPtr& image);
  void bind(const ObjectPtr& resource, uint64_t offset);

  ObjectTable& objects_;
  // A program may ask about one linear image, and use the answer for others of its size.
  std::map<std::array<uint32_t, 3>, ObjectPtr> layout_queried_;
};

}  // namespace vkreel::trim
