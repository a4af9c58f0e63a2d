// Executes a trace on one thread, in the recorded order. That order needs no other: every signal
// precedes the wait that saw it.
#pragma once

#include <functional>

#include "replay/devices.h"
#include "replay/lifetime/checker.h"
#include "replay/memory.h"
#include "replay/pictures.h"
#include "replay/swapchains.h"

namespace vkreel::replay {

struct Listener {
  std::function<void(const trace::Call&)> reached;
  std::function<void(const lifetime::Finding&)> found;
};

// Drivers can crash or hang, and after an error they are in no state to be cleaned up. So this
// belongs in a supervised process that ends without destroying it.
class Replayer {
 public:
  Replayer(const trace::Trace& trace, const Options& options, Listener listener);

  // Throws Error if the call that was last reached cannot be reproduced.
  void run();

  const Report& report();
  const std::vector<lifetime::Finding>& findings() const { return checker_.findings(); }
  const trace::Ending& ending() const { return reader_.ending(); }

 private:
  // A destroy's arguments are all in one struct, so a copy of that can be executed later.
  struct Postponed {
    api::Command command;
    PFN_vkVoidFunction function;
    std::vector<uint64_t> arguments;
    ObjectId object;
  };

  void replay(const trace::Call& call);
  bool is_executed(const trace::Call& call);
  bool translate(Step& step);
  void dispatch(Step& step);
  void destroy(Step& step, const lifetime::Outcome& outcome);
  void run_postponed();

  Report report_;
  State state_;
  Listener listener_;
  trace::Reader reader_;
  lifetime::Checker checker_;
  Devices devices_;
  Memory memory_;
  Pictures pictures_;
  Swapchains swapchains_;
  std::vector<Postponed> postponed_;
  std::vector<lifetime::Point> postponed_until_;
};

}  // namespace vkreel::replay
