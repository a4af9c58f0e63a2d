// The nodes and edges of the object graph.
#pragma once

#include <map>
#include <variant>

#include "replay/lifetime/model/recording.h"

namespace vkreel::lifetime {

struct DescriptorSet;
struct DeviceState;
struct PipelineLayout;
struct QueryPool;
struct SetLayout;
struct ShaderModule;

// From an object to one that it needs.
struct Link {
  ObjectId target = 0;
  CallNumber since = 0;  // Work that was submitted before this does not reach the target.
  WarningReason warning_reason = WarningReason::None;
  uint64_t end = 0;  // For a range of a sparse resource, the key after it.
};

// The other end of a link. It is left behind when the link goes, and tested on use.
struct BackLink {
  ObjectId id;
  uint64_t key;
  CallNumber since;
};

// A timed call that names an object.
struct TimedAccess {
  CallSite site;
  ThreadId thread = 0;
  uint64_t end = 0;
};

struct Object {
  template <typename Details>
  [[gnu::always_inline, gnu::flatten]] Details* get() const {
    const auto* held = std::get_if<std::shared_ptr<Details>>(&details);
    return held != nullptr ? held->get() : nullptr;
  }

  template <typename Details>
  const std::shared_ptr<Details>& share() const {
    static const std::shared_ptr<Details> none;
    const auto* held = std::get_if<std::shared_ptr<Details>>(&details);
    return held != nullptr ? *held : none;
  }

  ObjectId id() const { return named.id; }
  api::HandleType type() const { return named.type; }
  bool is_sparse() const {
    return type() == api::HandleType::VkBuffer
               ? (flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT) != 0
               : type() == api::HandleType::VkImage &&
                     (flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT) != 0;
  }

  NamedObject named;
  uint64_t handle = 0;
  ObjectId parent = 0;
  ObjectId device = 0;
  ObjectId instance = 0;
  CallSite created;
  bool may_be_destroyed = false;  // By a destroy that may not have reached it.
  bool has_own_allocator = false;
  AllocatorId allocator = 0;
  uint32_t flags = 0;  // Of a buffer, an image or a descriptor pool.

  std::vector<ObjectId> children;  // Some may have ended.
  std::map<uint64_t, Link> links;
  std::vector<BackLink> back_links;
  std::vector<RecordingUse>
      referring_recordings;  // The recordings that its end would make invalid.
  std::vector<RecordingUse>
      submitted_recordings;  // The recordings that may be the newest pending on their lane.
  std::vector<PendingUse>
      direct_uses;  // Uses by a submit itself, or through something that is gone.
  std::shared_ptr<const Invalidation> invalidation;

  TimedAccess last_access;                 // The one that ended last.
  std::unique_ptr<TimedAccess> last_free;  // Of a pool.

  uint64_t referenced_in = 0;  // The last recording that named it, and as which reference.
  uint32_t reference = 0;
  uint64_t visited = 0;

  std::variant<std::monostate, std::shared_ptr<Recording>, std::shared_ptr<DescriptorSet>,
               std::shared_ptr<const SetLayout>, std::shared_ptr<const PipelineLayout>,
               std::shared_ptr<const ShaderModule>, std::shared_ptr<const ShaderUse>,
               std::shared_ptr<QueryPool>, std::shared_ptr<DeviceState>>
      details;
};

}  // namespace vkreel::lifetime
