// What commands do to the contents and the state of objects, in order.
#pragma once

#include "replay/trim/resources.h"
#include "replay/trim/vertex_use.h"

namespace vkreel::trim {

struct Recording;

struct ResourceAccess {
  enum class Kind : uint8_t {
    Read,
    Write,      // Of some of it, which the command does not need to read.
    Overwrite,  // Of all of it.
    Transition,
    OwnershipTransfer,  // Between queue families.
    Reset,
    CopyResults,  // Of the results of queries, by the device.
    Update,       // Of a structure.
    BindSet,      // A descriptor set.
    Execute,
  };

  Kind kind;
  ObjectPtr object;
  Range range = {0, UINT64_MAX};  // Of bytes or queries; or the two families of a handover.
  VkImageSubresourceRange subresources = {UINT32_MAX, 0, UINT32_MAX, 0, UINT32_MAX};
  std::array<VkImageLayout, 2> layouts = {};  // The old one, and the new one.
  std::vector<uint32_t> dynamic_offsets = {};
  std::shared_ptr<Recording> secondary = {};
  std::shared_ptr<const RepeatedCommand> repeat = {};
};

struct Recording {
  uint64_t serial = 0;
  bool has_ended = false;
  bool is_kept = false;
  size_t kept_accesses = 0;
  uint64_t last_run = 0;
  size_t depth = 0;         // Of nested secondary command buffers.
  uint32_t view_count = 1;  // Of its last render pass, each of which takes a query.
  std::vector<Range> calls = {};
  std::vector<ObjectPtr> named_objects = {};
  std::vector<ResourceAccess> accesses = {};
  VertexUse vertex_use = {};
};

struct CommandBuffer {
  std::shared_ptr<Recording> recording;
};

// A host call that touches images, queries or events is treated as a recording of one command.
bool is_host_access(api::Command command);

void add_accesses(const ObjectTable& objects, const trace::Call& call, void* arguments,
                  Recording& to);

// The effect on the resource behind it, if it is a view.
ResourceAccess access_to(ResourceAccess::Kind kind, const ObjectPtr& object);

}  // namespace vkreel::trim
