// Submitted work that waits for a signal which is yet to come. No contents can be read behind it.
#pragma once

#include "replay/lifetime/model/model.h"

namespace vkreel::trim {

class BlockedWork {
 public:
  // The call since which there has been such work; 0 if there is none.
  CallNumber since() const { return since_; }

  void observe(const trace::Call& call, const void* arguments, const lifetime::CallOutcome& outcome,
               const lifetime::QueueProgress& evidence);

 private:
  using Values = std::vector<std::pair<ObjectId, uint64_t>>;

  struct Batch {
    lifetime::BatchId point;
    Values waits;
    Values signals;
  };

  void add_batch(const common::Batch& batch, lifetime::BatchId point);
  void reach(ObjectId timeline, uint64_t value);
  bool advance(std::deque<Batch>& lane, const lifetime::QueueProgress& evidence);

  std::map<ObjectId, uint64_t> reached_;  // Of timelines; and 1 for an event that the host has set.
  std::map<ObjectId, std::vector<VkEvent>> awaited_;  // From the host, by command buffers.
  std::map<lifetime::QueueKey, std::deque<Batch>> blocked_;
  CallNumber since_ = 0;
};

}  // namespace vkreel::trim
