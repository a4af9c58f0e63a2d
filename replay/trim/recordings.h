// Follows each command buffer's current recording, and keeps the recordings that kept work submits.
#pragma once

#include "replay/trim/accesses.h"
#include "replay/trim/descriptors.h"

namespace vkreel::trim {

class RecordingTracker {
 public:
  RecordingTracker(const TrimScope& scope, TrimPlan& plan, ObjectTable& objects,
                   DescriptorTracker& descriptors)
      : scope_(scope), plan_(plan), objects_(objects), descriptors_(descriptors) {}

  // For a vkCmd* call, and for those that begin and end a recording.
  void record(const trace::Call& call, trace::Reader& reader, bool is_kept);
  void reset(const ObjectPtr& buffer, CallNumber call);

  // Keeps its calls so far, with the objects, descriptors and secondaries that those use.
  void keep(Recording& recording);

 private:
  const TrimScope& scope_;
  TrimPlan& plan_;
  ObjectTable& objects_;
  DescriptorTracker& descriptors_;
  uint64_t last_serial_ = 0;
};

}  // namespace vkreel::trim
