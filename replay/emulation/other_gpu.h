// Makes the calls of a device fit a GPU other than the recorded one, or one that only looks like
// it.
#pragma once

#include "replay/emulation/push_descriptors.h"
#include "replay/memory/driver_memory.h"

namespace vkreel::replay {

class Adaptation {
 public:
  // Returns whether it has dealt with the call; if not, it may have edited the arguments.
  bool handle(const ReplayCall& step);

  // For the objects that the call has ended.
  void forget(const ReplayCall& step);
  void release_device(const Device& device);

 private:
  void note_family(const ReplayCall& step);

  DriverMemory driver_memory_;
  PushDescriptors push_descriptors_;
  std::unordered_map<ObjectId, uint32_t> families_;  // As recorded, of pools and command buffers.
};

}  // namespace vkreel::replay
