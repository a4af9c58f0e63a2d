// Fences, semaphores, queues and swapchains. One joins the trim with the first kept call that
// synchronises with it, in the state that it then has. Every later such call is kept too, so the
// program learns of pending work just when it did.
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

  void observe_creation(api::Command command, const void* arguments);

 private:
  void signal(VkFence fence, uint64_t value);
  void signal(VkSemaphore semaphore, uint64_t value, const ObjectPtr& queue);
  void unsignal(VkSemaphore semaphore);
  void note_export(const ObjectPtr& object, bool is_lasting, const trace::Call& call);

  TrimPlan& plan_;
  ObjectTable& objects_;
};

}  // namespace vkreel::trim
