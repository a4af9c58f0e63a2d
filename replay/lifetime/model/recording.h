#pragma once

#include "replay/lifetime/model/finding_parts.h"
#include "replay/lifetime/model/prune.h"

namespace vkreel::lifetime {

struct ShaderUse;

// The submits of one primary recording. Its secondaries read them from here, so submitting it again
// touches none of those unless one has changed.
struct PrimarySubmits {
  ObjectId primary = 0;
  std::vector<std::shared_ptr<const Submit>> submits = {};  // The newest on each lane.
  bool is_retired = false;
  std::optional<uint64_t> validated_at = {};  // The graph's count of stale descriptors then.
};

// One recording of a command buffer. Beginning the buffer again starts another.
struct Recording {
  // The first draw whose shaders use these bindings of a set. Those above 62 share the last bit.
  struct Draw {
    uint64_t bindings;
    CallSite site;
  };
  struct Reference {
    ObjectId object;
    CallSite site;
    WarningReason warning_reason;
    std::optional<uint32_t> set_number = {};
    uint64_t drawn_bindings = 0;
    std::vector<Draw> draws = {};
  };
  struct Execution {
    std::shared_ptr<const Submit> submit;
    CallSite executed;
    ObjectId primary;
  };
  struct Caller {
    std::shared_ptr<PrimarySubmits> primary_submits;
    CallSite executed;  // None for the primary itself.
  };
  struct Secondary {
    std::shared_ptr<Recording> recording;
    CallSite executed;
  };
  struct BoundSet {
    ObjectId set = 0;
    uint32_t reference = 0;
  };
  struct BindPoint {
    std::vector<std::pair<VkShaderStageFlags, ObjectId>> shaders;  // Or one pipeline.
    std::vector<BoundSet> sets;
    bool changed = false;  // Since the last draw.
  };
  // A binding whose descriptors are read at the submit, not when the set is bound.
  struct LateBinding {
    uint32_t reference;
    uint32_t binding;
    uint32_t elements;
    CallSite drawn;
  };
  enum class State : uint8_t { Open, Ended, Retired };

  // Marks may keep it for long, so it lets go of all but its executions.
  void retire();

  void add_caller(Caller caller);

  // Makes the next submit of each of its primaries look at it again.
  void require_validation() const;

  // The newest on each lane.
  const std::vector<Execution>& executions();

  ObjectId command_buffer = 0;
  uint64_t serial = 0;
  State state = State::Open;
  size_t depth = 0;  // Of nested secondary command buffers.
  std::vector<Reference> references = {};
  std::vector<uint32_t> unsubmitted_references =
      {};  // The references that the next submit must mark.
  std::shared_ptr<PrimarySubmits> primary_submits = {};  // Once it has been submitted as a primary.
  std::vector<Caller> callers = {};
  std::vector<Execution> known_executions = {};
  std::vector<Secondary> secondaries = {};
  std::vector<LateBinding> late_bindings = {};
  std::vector<BindPoint> bind_points = {};

  std::optional<Invalidation> invalidation = {};           // Something that it refers to is gone.
  std::optional<Invalidation> possible_invalidation = {};  // Memory that it may touch is gone.
  uint64_t visited_in = 0;                                 // The last walk through its primary.
};

// One of a recording's references, as the object sees it.
struct RecordingUse {
  bool is_retired() const { return recording->state == Recording::State::Retired; }

  std::shared_ptr<Recording> recording;
  uint32_t reference;
  CallSite site;
  WarningReason warning_reason;
};

}  // namespace vkreel::lifetime
