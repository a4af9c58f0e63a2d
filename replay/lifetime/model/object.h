// The nodes and edges of the object graph.
#pragma once

#include <map>
#include <variant>

#include "replay/lifetime/model/recording.h"

namespace vkreel::common {
class ShaderModule;
}

namespace vkreel::lifetime {

struct DescriptorSet;
struct DeviceState;
struct QueryPool;
struct ShaderUse;

// Whether Vulkan lets an object of this type be destroyed once a call that takes it has returned.
constexpr bool is_consumed(api::HandleType type) {
  switch (type) {
    case api::HandleType::VkDeferredOperationKHR:
    case api::HandleType::VkDescriptorSetLayout:
    case api::HandleType::VkDescriptorUpdateTemplate:
    case api::HandleType::VkPipelineBinaryKHR:
    case api::HandleType::VkPipelineCache:
    case api::HandleType::VkPipelineLayout:
    case api::HandleType::VkShaderModule:
    case api::HandleType::VkValidationCacheEXT: return true;
    default: return false;
  }
}

// Recordings do keep their pipeline layouts, for the destroy-while-recording warning.
constexpr bool is_referenced_by_recordings(api::HandleType type) {
  return !is_consumed(type) || type == api::HandleType::VkPipelineLayout;
}

// An edge from an object to one that it depends on. An object's links have unique keys: a
// descriptor set's come from its layout, and those made by a create or a bind are the target's id.
struct Link {
  // Keys for replaceable slots, such as sparse ranges, start here: above every id.
  static constexpr uint64_t kSlotKeys = uint64_t{1} << 32U;

  ObjectId target = 0;
  CallNumber since = 0;  // Work that was submitted before this call does not use the target.
  WarningReason warning_reason = WarningReason::None;
  uint64_t end = 0;  // For a range of a sparse resource, the key just past the range.
};

// The reverse of a link, kept in its target. Removing the link leaves this behind, so it must be
// checked against the link before use.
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
  // Null unless the object has details of this type.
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
  bool is_device_or_instance() const { return id() == device || id() == instance; }
  bool is_usable_on(ObjectId given_device) const {
    return !invalidation && device == given_device && device != 0;
  }
  // False for an object that the program only looked up, such as a queue or a swapchain's image.
  bool was_created() const { return api::describe(created.command).creates; }
  bool is_recording() const {
    const Recording* recording = get<Recording>();
    return recording != nullptr && recording->state == Recording::State::Open;
  }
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
  bool may_be_destroyed = false;    // By an invalid destroy, whose effect is undefined.
  bool is_being_destroyed = false;  // By the current call.
  bool has_own_allocator = false;   // Its create command has a pAllocator argument.
  AllocatorId allocator = 0;
  uint32_t flags = 0;  // The create flags of a buffer, an image or a descriptor pool.

  std::vector<ObjectId> children;  // May include destroyed ones.
  std::map<uint64_t, Link> links;
  std::vector<BackLink> back_links;
  std::vector<RecordingUse> referring_recordings;  // Destroying the object invalidates these.
  std::vector<RecordingUse> submitted_recordings;  // Each may be the newest use on its queue.
  // Uses by a submit itself, or through a dependent that has been destroyed since.
  std::vector<PendingUse> direct_uses;
  std::shared_ptr<const Invalidation> invalidation;  // Set once a dependency is destroyed.

  TimedAccess last_access;                 // The call on this object that returned last.
  std::unique_ptr<TimedAccess> last_free;  // For a pool, its last free or reset.

  uint64_t referenced_in = 0;  // The serial of the last recording that named the object,
  uint32_t reference = 0;      // and the object's index among that recording's references.
  uint64_t visited = 0;        // The stamp of the last graph walk that went through it.

  std::variant<std::monostate, std::shared_ptr<Recording>, std::shared_ptr<DescriptorSet>,
               std::shared_ptr<const common::SetLayout>,
               std::shared_ptr<const common::PipelineLayout>,
               std::shared_ptr<const common::ShaderModule>, std::shared_ptr<const ShaderUse>,
               std::shared_ptr<QueryPool>, std::shared_ptr<DeviceState>>
      details;
};

}  // namespace vkreel::lifetime
