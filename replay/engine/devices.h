// Instances, the choice of GPU, devices and queues.
#pragma once

#include <list>
#include <set>

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

class Devices {
 public:
  // Returns whether it has dealt with the call.
  bool handle(ReplayCall& step);

  std::list<Device>& all() { return devices_; }

  bool is_live(const Device& device) const;

  // Nothing more is asked of it. Unless it is gone, it stays in memory, and keeps its instance.
  void retire(const Device& device, bool is_gone);

 private:
  void create_instance(ReplayCall& step);
  void destroy_instance(const ReplayCall& step);
  void map_physical_devices(const ReplayCall& step);
  void create_device(ReplayCall& step);
  static void get_queue(const ReplayCall& step, VkDeviceQueueCreateFlags flags, uint32_t& family,
                        uint32_t& index, const VkQueue* queue);

  Loader loader_;
  std::list<Instance> instances_;
  std::list<Device> devices_;
  std::list<Device> retired_;
  std::set<ObjectId> replaced_gpus_;  // Recorded physical devices that another model replaces.
  bool has_compared_gpus_ = false;
};

}  // namespace vkreel::replay
