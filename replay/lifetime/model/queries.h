// The commands on a query pool, and whether the program has read their results. The specification
// lets a program destroy a pool once it has read every result, without waiting for the submit.
#pragma once

#include "replay/lifetime/model/queue_progress.h"
#include "replay/lifetime/model/recording.h"

namespace vkreel::lifetime {

struct QueryPool {
  // A recorded command on the queries from `first` up to `end`.
  struct Command {
    // A pending execution of the command that was submitted after its results were last read.
    std::optional<PendingUse> unread_use(const QueueProgress& progress) const;

    std::shared_ptr<Recording> recording;
    CallSite site;
    uint64_t first;
    uint64_t end;
    CallNumber read = 0;  // The last call that gave the program a result from this range.
  };

  // Visits the commands that touch any of these queries.
  void for_each_command(uint32_t first, uint32_t count, const std::function<void(Command&)>& visit);

  std::map<uint64_t, std::vector<Command>> writes;  // By query; each writes one.
  std::vector<Command> ranges;                      // Resets and copies.
  CallNumber read = 0;  // The last call that returned all the results that it asked for.
};

}  // namespace vkreel::lifetime
