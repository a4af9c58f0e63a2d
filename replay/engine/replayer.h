// Executes a trace on one thread, in the recorded order. That order needs no other: every signal
// precedes the wait that saw it.
#pragma once

#include <functional>

#include "replay/emulation/other_gpu.h"
#include "replay/emulation/spare_pools.h"
#include "replay/engine/allocators.h"
#include "replay/engine/check_ahead.h"
#include "replay/engine/devices.h"
#include "replay/engine/in_use_resets.h"
#include "replay/engine/queries.h"
#include "replay/engine/supervisor.h"
#include "replay/memory/memory_replayer.h"
#include "replay/present/frame_output.h"
#include "replay/present/swapchains.h"
#include "replay/relocation/relocation.h"
#include "replay/snapshots/snapshot_copier.h"

namespace vkreel::replay {

struct Listener {
  ReplayPosition& position;
  lifetime::FindingLog::Filter keep;  // It is called on another thread.
  // For a finding about pending work, says whether that was really still running on this GPU.
  std::function<void(const lifetime::Finding&, std::optional<bool> still_running)> found;
};

// Drivers can crash or hang, and after an error they are in no state to be cleaned up. So this
// belongs in a supervised process that ends without destroying it.
class Replayer {
 public:
  // With no survey, the trace goes to the driver as it was recorded.
  Replayer(const trace::Trace& trace, const ReplaySettings& options,
           const portability::Survey* survey, Listener listener);

  // Throws Error if the call that was last reached cannot be reproduced; Misfit if a survey might
  // help; Stopped if the window is closed.
  void run();

  // Stops before that call, and can go on from there. Returns false if the trace has ended.
  bool run_until(CallNumber end);

  // What the record lacks, as it is at this moment.
  std::vector<std::byte> read(const auto& wanted) {
    beat();
    return contents_.read(wanted, last_call_);
  }

  // For a caller whose own work may take long.
  void beat() { listener_.position.heartbeat(); }

  const ReplayReport& report();
  // Nothing more can be run afterwards.
  std::span<const lifetime::Finding> findings() { return checker_.findings(); }
  const trace::Ending& ending() const { return reader_.ending(); }

 private:
  using Clock = std::chrono::steady_clock;

  struct Destroy {
    ObjectId id;
    api::Command command;
    Device* device;
    PFN_vkVoidFunction function;
    uint64_t handle;
    std::array<uint64_t, 4> arguments;
  };

  template <typename Work>
  void off_the_clock(Work work);
  // Returns whether the checker has nothing to say of it.
  [[gnu::always_inline]] bool reach(const trace::Call& call) {
    listener_.position.reach(call);
    return !checker_.reach(call.number);
  }

  void end_frame();
  void take(const trace::Event& record);
  bool replay_flat_run(const trace::Call& call);  // In flat_calls.cpp.
  void replay(const trace::Call& call);
  void replay_host_call(ReplayCall& step, bool is_made);
  void keep_up_with_program(const ReplayCall& step);

  void announce(const lifetime::Finding& finding);
  bool is_executed(const trace::Call& call);
  void execute(ReplayCall& step);
  void dispatch(ReplayCall& step);
  static Destroy destroy_of(const ReplayCall& step);
  void destroy_now(Destroy destroy);
  std::function<void()> prepare_destroy(const ReplayCall& step);
  void destroy(ReplayCall& step);
  void destroy_device(ReplayCall& step);
  void forget(const ReplayCall& step);

  ReplayReport report_;
  ReplayState state_;
  Listener listener_;
  CheckAhead checker_;
  trace::Reader reader_;
  Allocators allocators_;
  Devices devices_;
  MemoryReplayer memory_;
  SnapshotCopier contents_{state_, memory_};
  FrameOutput pictures_;
  Swapchains swapchains_;
  Pools pools_;
  Queries queries_;
  SparePools spare_pools_;
  Adaptation adaptation_;
  std::optional<Relocation> relocation_;
  Clock::time_point frame_start_;
  const trace::Event* next_ = nullptr;  // That a run has stopped at.
  CallNumber last_call_ = 0;
  uint64_t known_revision_ = 0;
  bool was_about_queues_ = false;  // The last call.
};

}  // namespace vkreel::replay
