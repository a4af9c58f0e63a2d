// Executes a trace on one thread, in the recorded order. One thread is enough, since in that order
// every signal precedes the wait that saw it. handlers.cpp lists what happens to each command.
#pragma once

#include <functional>

#include "replay/engine/check_ahead.h"
#include "replay/engine/devices.h"
#include "replay/engine/handle_translation.h"
#include "replay/engine/supervisor.h"
#include "replay/memory/memory_replayer.h"
#include "replay/present/frame_output.h"
#include "replay/relocation/relocation.h"
#include "replay/snapshots/snapshot_copier.h"

namespace vkreel::replay {

struct Listener {
  ReplayPosition& position;
  lifetime::FindingLog::Filter keep;  // It is called on the checker's thread.
  // For a finding about pending work, says whether that work was really still running on this GPU.
  std::function<void(const lifetime::Finding&, std::optional<bool> still_running)> found;
};

// Drivers can crash or hang, and after an error they are in no state to be cleaned up. So a
// Replayer belongs in a supervised process that ends without destroying it.
class Replayer {
 public:
  // With no survey, the trace goes to the driver as it was recorded.
  Replayer(const trace::Trace& trace, const ReplaySettings& options,
           const portability::Survey* survey, Listener listener);

  // Throws Error if the call that was last reached cannot be reproduced; GpuMismatch if a survey
  // might help; ReplayInterrupted if the window is closed.
  void run();

  // Stops before the call `end`, and can go on from there. Returns false if the trace has ended.
  bool run_until(CallNumber end);

  // Reads the current contents that a trim's snapshot record describes.
  std::vector<std::byte> read(const auto& wanted) {
    heartbeat();
    return snapshots_.read(wanted, last_call_);
  }

  // Tells the supervisor that a caller's own long work is no hang.
  void heartbeat() { listener_.position.heartbeat(); }

  const ReplayReport& report();
  // Stops the checker, so nothing more can be run afterwards.
  std::span<const lifetime::Finding> findings() { return checker_.findings(); }
  const trace::Ending& ending() const { return reader_.ending(); }

 private:
  // Moves on to the call. Returns whether the checker has no verdict on it.
  [[gnu::always_inline]] bool reach(const trace::Call& call) {
    listener_.position.reach(call);
    return !checker_.reach(call.number);
  }

  // In handlers.cpp.
  void add_instance_handlers();
  void add_device_handlers(Device& device);

  // In fast_path.cpp.
  bool replay_flat_calls(const trace::Call& call);

  void apply(const trace::Event& record);
  void replay(const trace::Call& recorded);
  bool is_executed(const trace::Call& call);
  void catch_up_with_program(const ReplayCall& call);
  void report_finding(const lifetime::Finding& finding);

  ReplayReport report_;
  ReplayState state_;
  Listener listener_;
  CheckAhead checker_;
  trace::Reader reader_;
  HandleTranslator handles_;
  Devices devices_;
  MemoryReplayer memory_{state_};
  SnapshotCopier snapshots_{state_, memory_};
  FrameOutput frames_{state_};
  std::optional<Relocation> relocation_;
  CommandTable instance_handlers_;  // For calls that have no device, and vkDestroyDevice.

  const trace::Event* next_ = nullptr;  // Where run_until has stopped.
  CallNumber last_call_ = 0;
  uint64_t fast_calls_ = 0;
  uint64_t table_calls_ = 0;
};

}  // namespace vkreel::replay
