// Follows device addresses and shader group handles through a trace, with no driver: from the host
// into memory, through copies and shaders, to whatever makes use of them.
//
// Its weakness is an address that does not lie in 8 bytes as the driver gave it, or that passes
// through an image.
#pragma once

#include "replay/addresses/command_buffers.h"
#include "vk_common/submission.h"

namespace vkreel::addresses {

class AddressTracker {
 public:
  // With verdicts, it also tells addresses from data that looks like them.
  explicit AddressTracker(CandidateUses* verdicts = nullptr)
      : locations_(verdicts != nullptr),
        simulator_(scanner_, locations_, verdicts),
        sets_(scanner_, locations_),
        shaders_(scanner_),
        command_buffers_(scanner_, sets_, shaders_, verdicts != nullptr) {}
  AddressTracker(const AddressTracker&) = delete;
  AddressTracker& operator=(const AddressTracker&) = delete;

  void observe(const fb::HostWrite& write);
  void observe(const trace::Call& call, const codec::Decoded& decoded);
  void forget(ObjectId object);

  // For each batch of a submit, after that has been observed.
  ReachedAddresses run(const common::Batch& batch);

  const AddressScanner& scanner() const { return scanner_; }

 private:
  // Work may wait for a signal that comes later, and its data with that.
  struct Waiting {
    std::vector<common::SemaphoreOperation> waits;
    std::vector<common::SemaphoreOperation> signals;
    std::vector<std::shared_ptr<const RecordedActions>> recordings = {};
    bool is_held = false;
    bool waits_for_event = false;
  };

  void apply(const AddressScanner::Change& change);
  bool is_held(const Waiting& batch) const;
  void signal(const Waiting& batch);
  void run_released(bool by_event);

  AddressScanner scanner_;
  AddressLocations locations_;
  DeviceSimulator simulator_;
  DescriptorSets sets_;
  PipelineShaders shaders_;
  CommandBuffers command_buffers_;
  std::unordered_map<ObjectId, uint64_t> timelines_;  // The highest that each has been promised.
  std::deque<Waiting> waiting_;

  // What the host writes there is not followed into the sparse buffers.
  std::set<ObjectId> sparse_memory_;
};

}  // namespace vkreel::addresses
