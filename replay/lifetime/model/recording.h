// What the commands of a command buffer refer to, and which submits execute them.
#pragma once

#include "replay/lifetime/model/finding_parts.h"
#include "replay/lifetime/model/prune.h"
#include "vk_common/bindings.h"

namespace vkreel::lifetime {

// The submits of one primary recording. Its secondaries share this, so submitting the primary again
// need not visit them unless one of them has changed.
struct PrimarySubmits {
  ObjectId primary = 0;
  std::vector<std::shared_ptr<const Submit>> submits = {};  // The newest on each queue.
  bool is_retired = false;
  // ObjectGraph::stale_descriptors when a submit last found the primary and its secondaries valid.
  std::optional<uint64_t> validated_at = {};
};

// One recording of a command buffer. Beginning the command buffer again starts another.
struct Recording {
  // The first draw or dispatch whose shaders use these bindings of a set.
  struct Draw {
    uint64_t bindings;  // A mask of binding_bit values.
    CallSite site;
  };
  // An object that a command names, with the first such command.
  struct Reference {
    ObjectId object;
    CallSite site;
    WarningReason warning_reason;
    // The rest are for a descriptor set.
    std::optional<uint32_t> set_number = {};
    uint64_t drawn_bindings = 0;  // The union of the draws' masks.
    std::vector<Draw> draws = {};
  };
  struct Execution {
    std::shared_ptr<const Submit> submit;
    CallSite executed;  // For a secondary, its vkCmdExecuteCommands,
    ObjectId primary;   // and the command buffer that was submitted.
  };
  // A submitted primary that executes this recording, or that is this recording.
  struct Caller {
    std::shared_ptr<PrimarySubmits> primary_submits;
    CallSite executed;  // Empty for the primary itself.
  };
  struct Secondary {
    std::shared_ptr<Recording> recording;
    CallSite executed;
  };
  struct BoundSet {
    ObjectId set = 0;
    uint32_t reference = 0;  // An index into `references`.
  };
  struct BindPoint {
    common::BoundShaders<ObjectId> shaders;
    std::vector<BoundSet> sets;
    bool changed = false;  // Since the last draw or dispatch.
  };
  // A binding that a shader uses, and whose descriptors may be updated until the submit.
  struct LateBinding {
    uint32_t reference;
    uint32_t binding;
    uint32_t elements;
    CallSite drawn;
  };
  // Retired: the command buffer has been reset, begun again or freed.
  enum class State : uint8_t { Open, Ended, Retired };

  // Recordings own their secondaries, so unlimited nesting would overflow the stack.
  static constexpr size_t kDeepestNesting = 64;
  bool can_be_executed() const { return state != State::Open && depth < kDeepestNesting; }

  // Objects may keep a retired recording for long, so this frees all but its executions.
  void retire();

  void add_caller(Caller caller);

  // Makes the next submit of each of its primaries check this recording again.
  void require_validation() const;

  // The newest execution on each queue.
  const std::vector<Execution>& executions();

  ObjectId command_buffer = 0;
  uint64_t serial = 0;
  State state = State::Open;
  size_t depth = 0;  // How deeply secondaries are nested below it.
  std::vector<Reference> references = {};
  // The references whose objects lack this in their submitted_recordings, until the next submit.
  std::vector<uint32_t> unsubmitted_references = {};
  std::shared_ptr<PrimarySubmits> primary_submits = {};  // Once it is submitted as a primary.
  std::vector<Caller> callers = {};
  std::vector<Execution> known_executions = {};
  std::vector<Secondary> secondaries = {};
  std::vector<LateBinding> late_bindings = {};
  std::vector<BindPoint> bind_points = {};  // Only while it is open.

  std::optional<Invalidation> invalidation = {};  // An object that it refers to was destroyed.
  std::optional<Invalidation> possible_invalidation = {};  // Sparse memory that it may touch was.
  uint64_t visited_in = 0;  // The serial of the last walk through a primary's secondaries.
};

// One of a recording's references, as the object keeps it.
struct RecordingUse {
  bool is_retired() const { return recording->state == Recording::State::Retired; }

  std::shared_ptr<Recording> recording;
  uint32_t reference;
  CallSite site;
  WarningReason warning_reason;
};

}  // namespace vkreel::lifetime
