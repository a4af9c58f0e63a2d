// Holds the query results that the host reads against those that the recording got.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

class Queries {
 public:
  // Returns whether it has dealt with the call.
  bool handle(const ReplayCall& step);

  // For the commands that begin a query.
  void note_begin(const ReplayCall& step);

  // A trim has had these written by no work, so they are not the program's results.
  void note_restored(ObjectId pool, const fb::QueryState& state);

  void release(ObjectId pool) { pools_.erase(pool); }

 private:
  // Only those that count work.
  struct QueryPool {
    VkQueryType type;
    uint32_t values;  // Of each query.
    bool is_precise = true;
    std::set<uint32_t> restored = {};
  };

  void create_pool(const ReplayCall& step);
  void read_results(const ReplayCall& step);
  static void compare(const ReplayCall& step, const QueryPool& pool, Bytes recorded);

  std::map<ObjectId, QueryPool> pools_;
};

}  // namespace vkreel::replay
