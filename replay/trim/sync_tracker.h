// Fences, semaphores, queues and swapchains. One is kept from the first kept call that synchronises
// with it, starting in the state that it has then. Every later call that synchronises with it is
// kept too, so the trimmed program learns that work is done exactly when the real one did.
#pragma once

#include "replay/trim/objects.h"
#include "vk_common/submission.h"

namespace vkreel::trim {

bool synchronises(api::Command command);

class SyncTracker {
 public:
  SyncTracker(TrimPlan& plan, ObjectTable& objects) : plan_(plan), objects_(objects) {}

  // These are for a call that synchronises.
  bool uses_kept_object(const trace::Call& call, const codec::Decoded& decoded) const;
  void keep_objects(const trace::Call& call, const codec::Decoded& decoded);
  void observe(const trace::Call& call, const codec::Decoded& decoded);

  void observe_creation(api::Command command, const codec::Decoded& decoded);

 private:
  void signal(ObjectId id, uint64_t value = 1, ObjectId queue = 0);
  void unsignal(ObjectId id);
  void note_export(const ObjectPtr& object, bool is_shared, const trace::Call& call);

  TrimPlan& plan_;
  ObjectTable& objects_;
};

}  // namespace vkreel::trim
