// Instances, the choice of GPU, devices and queues.
#pragma once

#include <list>
#include <ranges>
#include <set>

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

class Devices {
 public:
  void create_instance(const ReplayCall& call);
  void destroy_instance(const ReplayCall& call);
  Device& create_device(const ReplayCall& call);
  void destroy_device(const ReplayCall& call);

  // Maps each recorded physical device to a GPU of this machine.
  void choose_gpus(const ReplayCall& call);

  // Returns true for a query of a physical device that is not the recorded one.
  bool skip_other_gpu_query(const ReplayCall& call) const;

  auto live() { return devices_ | std::views::filter(std::not_fn(&Device::is_retired)); }

 private:
  Loader loader_;
  std::list<Instance> instances_;
  std::list<Device> devices_;
  std::set<ObjectId> replaced_gpus_;  // Recorded physical devices that another model replaces.
  bool has_compared_gpus_ = false;
};

void get_queue(const ReplayCall& call);

// The program's debug callbacks are addresses in a process that is gone.
void silence_messenger(const ReplayCall& call);

// Returns true if the call names a layer, which may not be on this machine.
bool asks_about_layer(const ReplayCall& call);

// Labels, names and the like reach the driver only if a layer or a tool here supplies the command.
bool is_debug_annotation(api::Command command);
bool skip_absent_debug_call(const ReplayCall& call);

}  // namespace vkreel::replay
