// Gives acceleration structures, and their builds, the room that this driver asks for.
//
// A structure stays where the program put it if it fits there. Nothing says how much scratch space
// the program has left at an address, so a KHR build always gets the replay's own.
#pragma once

#include "replay/addresses/arguments.h"
#include "replay/relocation/own_buffers.h"
#include "replay/relocation/relocation_plan.h"
#include "replay/relocation/requirement_growth.h"

namespace vkreel::replay {

class AccelerationStructures {
 public:
  AccelerationStructures(const RelocationPlan& plan, OwnBuffers& buffers)
      : plan_(plan), buffers_(buffers) {}

  // Returns whether it has dealt with the call; if not, it may have edited the arguments.
  bool handle(const ReplayCall& step);

  bool is_outlived(ObjectId structure) const;

  // For a structure, or for a command buffer whose recording has gone.
  void release(ObjectId object);

 private:
  uint64_t size_for(const ReplayCall& step, ObjectId structure);
  uint64_t size_for(const ReplayCall& step, const RelocationPlan::LargestBuild& shape);
  std::optional<OwnBuffers::Room> replace_storage(const ReplayCall& step, uint64_t size,
                                                  bool is_aligned);
  void create_nv(const ReplayCall& step);
  void build(const ReplayCall& step);
  void build_nv(const ReplayCall& step);
  OwnBuffers::Room scratch(const ReplayCall& step, VkFlags64 usage,
                           const VkMemoryRequirements& needs);

  const RelocationPlan& plan_;
  OwnBuffers& buffers_;
  RequirementGrowth nv_scratch_;
  std::unordered_map<ObjectId, uint64_t> required_sizes_;   // Of the structures so far.
  std::unordered_map<ObjectId, OwnBuffers::Room> scratch_;  // The largest of each command buffer.

  // One call may build thousands.
  codec::Decoder decoder_;
  const std::vector<std::byte>* decoded_ = nullptr;
  std::vector<addresses::StructureBuild> decoded_builds_;
};

}  // namespace vkreel::replay
