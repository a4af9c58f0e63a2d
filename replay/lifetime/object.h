// The nodes and edges of the object graph.
#pragma once

#include <functional>
#include <map>
#include <variant>

#include "replay/lifetime/story.h"

namespace vkreel::lifetime {

struct DescriptorSet;
struct DeviceState;
struct PipelineLayout;
struct QueryPool;
struct SetLayout;
struct ShaderModule;
struct ShaderUse;

// One recording of a command buffer. Beginning the buffer again starts another.
struct Recording {
  // The first draw whose shaders use these bindings of a set. Those above 62 share the last bit.
  struct Draw {
    uint64_t bindings;
    Site site;
  };
  struct Reference {
    ObjectId object;
    Site site;
    Doubt doubt;
    std::optional<uint32_t> set_number = {};
    uint64_t drawn_bindings = 0;
    std::vector<Draw> draws = {};
  };
  struct Execution {
    std::shared_ptr<const Submit> submit;
    Site executed;
    ObjectId primary;
  };
  struct Secondary {
    std::shared_ptr<Recording> recording;
    Site executed;
  };
  struct BoundSet {
    ObjectId set = 0;
    uint32_t reference = 0;
  };
  struct BindPoint {
    std::map<VkShaderStageFlags, std::shared_ptr<const ShaderUse>> shaders;
    std::vector<BoundSet> sets;
    bool changed = false;  // Since the last draw.
  };
  // A binding whose descriptors are read at the submit, not when the set is bound.
  struct LateBinding {
    uint32_t reference;
    uint32_t binding;
    uint32_t elements;
    Site drawn;
  };
  enum class State : uint8_t { Open, Ended, Retired };

  // Marks may keep it for long, so it lets go of all but its executions.
  void retire() {
    *this = {.command_buffer = command_buffer,
             .state = State::Retired,
             .executions = std::move(executions),
             .invalid = std::move(invalid)};
  }

  ObjectId command_buffer = 0;
  uint64_t serial = 0;
  State state = State::Open;
  size_t depth = 0;  // Of nested secondary command buffers.
  std::vector<Reference> references = {};
  std::vector<uint32_t> unmarked = {};     // The references that the next submit must mark.
  std::vector<Execution> executions = {};  // The newest on each lane.
  std::vector<Secondary> secondaries = {};
  std::vector<LateBinding> late_bindings = {};
  std::vector<BindPoint> bind_points = {};

  std::optional<Cause> invalid = {};  // Something that it refers to is gone.
  std::optional<Cause> suspect = {};  // Memory that it may touch is gone.
  uint64_t reached_in = 0;            // The last walk through its primary.
};

// One of a recording's references, as the object sees it.
struct Mark {
  bool is_retired() const { return recording->state == Recording::State::Retired; }

  std::shared_ptr<Recording> recording;
  uint32_t reference;
  Site site;
  Doubt doubt;
};

// From an object to one that it needs.
struct Link {
  ObjectId target = 0;
  CallNumber since = 0;  // Work that was submitted before this does not reach the target.
  Doubt doubt = Doubt::None;
  uint64_t end = 0;  // For a range of a sparse resource, the key after it.
};

// The other end of a link. It is left behind when the link goes, and tested on use.
struct Holder {
  ObjectId id;
  uint64_t key;
  CallNumber since;
};

// A timed call that names an object.
struct Access {
  Site site;
  ThreadId thread = 0;
  uint64_t end = 0;
};

struct Object {
  template <typename Details>
  Details* get() const {
    const auto* held = std::get_if<std::shared_ptr<Details>>(&details);
    return held != nullptr ? held->get() : nullptr;
  }

  template <typename Details>
  std::shared_ptr<Details> share() const {
    return get<Details>() != nullptr ? std::get<std::shared_ptr<Details>>(details) : nullptr;
  }

  ObjectId id() const { return named.id; }
  api::HandleType type() const { return named.type; }
  bool is_sparse() const {
    return type() == api::HandleType::VkBuffer
               ? (flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT) != 0
               : type() == api::HandleType::VkImage &&
                     (flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT) != 0;
  }

  Named named;
  uint64_t handle = 0;
  ObjectId parent = 0;
  ObjectId device = 0;
  ObjectId instance = 0;
  Site created;
  bool was_disowned = false;  // By a destroy that may not have reached it.
  bool has_own_allocator = false;
  AllocatorId allocator = 0;
  uint32_t flags = 0;  // Of a buffer, an image or a descriptor pool.
  uint64_t size = 0;   // Of a buffer.

  std::vector<ObjectId> children;  // Some may have ended.
  std::map<uint64_t, Link> links;
  std::vector<Holder> holders;
  std::vector<Mark> users;  // The recordings that its end would make invalid.
  std::vector<Mark> marks;  // The recordings that may be the newest pending on their lane.
  std::vector<Use> pins;    // Uses by a submit itself, or through something that is gone.
  std::shared_ptr<const Cause> broken;

  Access last_access;                 // The one that ended last.
  std::unique_ptr<Access> last_free;  // Of a pool.

  uint64_t referenced_in = 0;  // The last recording that named it, and as which reference.
  uint32_t reference = 0;
  uint64_t visited = 0;

  std::variant<std::monostate, std::shared_ptr<Recording>, std::shared_ptr<DescriptorSet>,
               std::shared_ptr<const SetLayout>, std::shared_ptr<const PipelineLayout>,
               std::shared_ptr<const ShaderModule>, std::shared_ptr<const ShaderUse>,
               std::shared_ptr<QueryPool>, std::shared_ptr<DeviceState>>
      details;
};

// Appends to a list in which entries go stale. Sweeping only when it is full keeps that linear.
template <typename T, typename IsStale>
void append_and_sweep(std::vector<T>& list, T entry, IsStale is_stale) {
  if (list.size() == list.capacity()) {
    std::erase_if(list, [&](const T& each) { return std::invoke(is_stale, each); });
    list.reserve(2 * list.size());
  }
  list.push_back(std::move(entry));
}

}  // namespace vkreel::lifetime
