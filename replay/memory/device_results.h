// One result that the device has computed. It is hashed and compared with the recording's, shown to
// the observer, and saved if the user asked for that.
#pragma once

#include "base/output_file.h"
#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// Throws UsageError if the file cannot be written, since the replay itself is not at fault.
class DeviceResult {
 public:
  explicit DeviceResult(ReplayState& state);

  void add(Bytes part);

  // The object is the memory or the image that held the result.
  void finish(ObjectId object, CallNumber after_call, uint64_t recorded_hash);

 private:
  ReplayState& state_;
  std::optional<OutputFile> saved_;
  uint64_t size_ = 0;
  uint64_t hash_ = 0;
};

// Makes a vkCopyImageToMemory. Each region is a result, like those in mapped memory.
void compare_host_image_copy(const ReplayCall& call);

}  // namespace vkreel::replay
