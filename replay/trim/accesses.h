// How a command buffer's commands access the contents and the state of objects, in order.
#pragma once

#include "replay/trim/resources.h"
#include "replay/trim/vertex_use.h"

namespace vkreel::trim {

struct Recording;

struct ResourceAccess {
  enum class Kind : uint8_t {
    Read,
    Write,      // Of some of the range, so the rest keeps its contents.
    Overwrite,  // Of all of the range.
    Transition,
    OwnershipTransfer,  // Between queue families: the release, or the acquire.
    Reset,              // Of queries or an event.
    CopyResults,        // Of queries, by the device.
    Update,             // Of an acceleration structure, in place.
    BindSet,
    Execute,  // A secondary command buffer.
  };

  Kind kind;
  ObjectPtr object;
  Range range = kEverything;  // Of bytes or queries.
  VkImageSubresourceRange subresources = {UINT32_MAX, 0, UINT32_MAX, 0, UINT32_MAX};
  VkImageLayout old_layout = VK_IMAGE_LAYOUT_UNDEFINED;
  VkImageLayout new_layout = VK_IMAGE_LAYOUT_UNDEFINED;
  uint32_t releasing_family = 0;
  std::vector<uint32_t> dynamic_offsets = {};
  std::shared_ptr<Recording> secondary = {};
  std::shared_ptr<const RepeatedCommand> repeat = {};
};

// A command buffer from vkBeginCommandBuffer on. A host call that accesses images, queries or
// events is treated as a recording of one command.
struct Recording {
  void add(ResourceAccess access) {
    if (access.object) {
      accesses.push_back(std::move(access));
    }
  }

  uint64_t serial = 0;
  bool has_ended = false;
  bool is_kept = false;
  size_t kept_accesses = 0;  // How many have had their sets and secondaries kept.
  uint64_t last_run = 0;
  size_t depth = 0;               // Of nested secondary command buffers.
  uint32_t view_count = 1;        // Of the current render pass. A query takes a slot for each view.
  std::vector<Range> calls = {};  // Those that the plan does not have yet.
  std::vector<ObjectPtr> named_objects = {};  // Likewise.
  std::vector<ResourceAccess> accesses = {};
  VertexUse vertex_use = {};
};

struct CommandBuffer {
  std::shared_ptr<Recording> recording;
};

bool is_host_access(api::Command command);

void add_accesses(const ObjectTable& objects, const trace::Call& call, void* arguments,
                  Recording& recording);

// For a view, this is an access to its part of the resource.
ResourceAccess access_to(ResourceAccess::Kind kind, const ObjectPtr& object);

}  // namespace vkreel::trim
