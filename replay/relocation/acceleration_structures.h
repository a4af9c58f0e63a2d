// Gives acceleration structures, and their builds, the space that this driver requires.
//
// A structure stays where the program put it if it fits there. Nothing says how much scratch space
// the program has left at an address, so a KHR build always gets the replay's own.
#pragma once

#include "replay/addresses/arguments.h"
#include "replay/relocation/own_buffers.h"
#include "replay/relocation/relocation_plan.h"

namespace vkreel::replay {

class AccelerationStructures {
 public:
  explicit AccelerationStructures(const RelocationPlan& plan) : plan_(plan) {}

  // Before either command that creates a KHR structure.
  void place(const ReplayCall& call);

  // Before vkCreateAccelerationStructureNV.
  void resize_compacted_nv(const ReplayCall& call) const;

  // Returns false if the query is of the structure's own memory.
  bool query_scratch_nv(const ReplayCall& call);
  void replace_scratch_nv(const ReplayCall& call) const;

  // Before a destroy: keeps the object if later work still refers to it.
  void keep_if_outlived(const ReplayCall& call) const;

 private:
  bool is_outlived(ObjectId structure) const;
  uint64_t size_for(const ReplayCall& call, ObjectId structure);
  uint64_t size_for(const ReplayCall& call, const RelocationPlan::LargestBuild& build);
  std::optional<OwnBufferRange> replace_storage(const ReplayCall& call,
                                                const VkAccelerationStructureKHR& structure,
                                                uint64_t size, bool is_aligned);

  const RelocationPlan& plan_;
  RequirementGrowth nv_scratch_;

  // The planned call that was decoded last, since one call may build thousands of structures.
  codec::Decoder decoder_;
  const std::vector<std::byte>* decoded_ = nullptr;
  std::vector<addresses::StructureBuild> decoded_builds_;
};

// Before a KHR build.
void replace_scratch(const ReplayCall& call);

// Throws Error on another GPU.
void check_deserialization(const ReplayCall& call);

// Makes a query of the build sizes of a micromap, or of a cluster or partitioned structure. Throws
// Error if they have grown: the program lays these out itself, in data that the replay leaves
// alone.
void require_same_build_sizes(const ReplayCall& call);

}  // namespace vkreel::replay
