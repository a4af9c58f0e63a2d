// Gives acceleration structures, and their builds, the room that this driver asks for.
//
// A structure stays where the program put it if it fits there. Nothing says how much scratch space
// the program has left at an address, so a KHR build always gets the replay's own.
#pragma once

#include "replay/addresses/arguments.h"
#include "replay/relocation/answers.h"
#include "replay/relocation/own_buffers.h"
#include "replay/relocation/plan.h"

namespace vkreel::replay {

class Structures {
 public:
  Structures(const Plan& plan, OwnBuffers& buffers) : plan_(plan), buffers_(buffers) {}

  // Returns whether it has dealt with the call; if not, it may have edited the arguments.
  bool handle(const Step& step);

  bool is_outlived(ObjectId structure) const;

  // For a structure, or for a command buffer whose recording has gone.
  void release(ObjectId object);

 private:
  uint64_t size_for(const Step& step, ObjectId structure);
  uint64_t size_for(const Step& step, const Plan::Shape& shape);
  std::optional<OwnBuffers::Room> place(const Step& step, uint64_t size, bool is_aligned);
  void create_nv(const Step& step);
  void build(const Step& step);
  void build_nv(const Step& step);
  OwnBuffers::Room scratch(const Step& step, VkFlags64 usage, const VkMemoryRequirements& needs);

  const Plan& plan_;
  OwnBuffers& buffers_;
  Answers nv_scratch_;
  std::unordered_map<ObjectId, uint64_t> needs_;            // Of the structures so far.
  std::unordered_map<ObjectId, OwnBuffers::Room> scratch_;  // The largest of each command buffer.

  // One call may build thousands.
  codec::Decoder decoder_;
  const std::vector<std::byte>* decoded_ = nullptr;
  std::vector<addresses::Build> decoded_builds_;
};

}  // namespace vkreel::replay
