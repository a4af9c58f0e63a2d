// Executes a trace on one thread, in the recorded order. That order needs no other: every signal
// precedes the wait that saw it.
#pragma once

#include <functional>

#include "replay/adaptation.h"
#include "replay/allocators.h"
#include "replay/devices.h"
#include "replay/lifetime/checker.h"
#include "replay/memory.h"
#include "replay/pictures.h"
#include "replay/pools.h"
#include "replay/spare_pools.h"
#include "replay/swapchains.h"

namespace vkreel::replay {

struct Listener {
  std::function<void(const trace::Call&)> reached;
  lifetime::FindingLog::Filter keep;
  // For a finding about pending work, says whether that was really still running on this GPU.
  std::function<void(const lifetime::Finding&, std::optional<bool> still_running)> found;
};

// Drivers can crash or hang, and after an error they are in no state to be cleaned up. So this
// belongs in a supervised process that ends without destroying it.
class Replayer {
 public:
  // With no survey, the trace goes to the driver as it was recorded.
  Replayer(const trace::Trace& trace, const Options& options, const portability::Survey* survey,
           Listener listener);

  // Throws Error if the call that was last reached cannot be reproduced; Misfit if a survey might
  // help; Stopped if the window is closed.
  void run();

  const Report& report();
  const std::vector<lifetime::Finding>& findings() const { return checker_.findings(); }
  const trace::Ending& ending() const { return reader_.ending(); }

 private:
  using Clock = std::chrono::steady_clock;

  template <typename Work>
  void off_the_clock(Work work);
  void end_frame();
  void replay(const trace::Call& call);
  void announce(const lifetime::Finding& finding);
  bool is_executed(const trace::Call& call);
  void execute(Step& step);
  void dispatch(Step& step);
  std::function<void()> prepare_destroy(const Step& step);
  void destroy(Step& step);
  void destroy_device(Step& step);
  void forget(const Step& step);

  Report report_;
  State state_;
  Listener listener_;
  trace::Reader reader_;
  lifetime::Checker checker_;
  Allocators allocators_;
  Devices devices_;
  Memory memory_;
  Pictures pictures_;
  Swapchains swapchains_;
  Pools pools_;
  SparePools spare_pools_;
  Adaptation adaptation_;
  Clock::time_point frame_start_;
};

}  // namespace vkreel::replay
