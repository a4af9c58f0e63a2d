// Follows device addresses and shader group handles through a trace, with no driver: from the host
// into memory, through copies and shaders, to whatever makes use of them.
//
// Its weakness is an address that is not stored as the 8 bytes that the driver gave, or that passes
// through an image.
#pragma once

#include "replay/addresses/recorder.h"
#include "vk_common/batch_scheduler.h"

namespace vkreel::addresses {

class AddressTracker {
 public:
  // Given `uses`, it also classifies each candidate, to tell addresses from data that looks alike.
  explicit AddressTracker(CandidateUses* uses = nullptr)
      : locations_(uses != nullptr),
        simulator_(scanner_, locations_, uses),
        sets_(scanner_, locations_),
        shaders_(scanner_),
        command_buffers_(scanner_, sets_, shaders_, uses != nullptr) {}
  AddressTracker(const AddressTracker&) = delete;
  AddressTracker& operator=(const AddressTracker&) = delete;

  void observe(const fb::HostWrite& write);
  void observe(const trace::Call& call, const codec::Decoded& decoded);

  // What `observe` does with a vkCmd* call. A flat command's arguments may come from the flat
  // decoder.
  void observe_command(const trace::Call& call, void* arguments);

  void forget(ObjectId object);

  // For each batch of the submit that was observed last, in order.
  ReachedAddresses run(const common::Batch& batch);

  const AddressScanner& scanner() const { return scanner_; }

 private:
  using Recordings = std::vector<std::shared_ptr<const RecordedActions>>;

  void apply(const AddressScanner::Change& change);
  void run_again_when_unblocked(const common::Batch& batch, Recordings recordings);

  AddressScanner scanner_;
  AddressLocations locations_;
  DeviceSimulator simulator_;
  DescriptorSets sets_;
  PipelineShaders shaders_;
  CommandBuffers command_buffers_;

  // Memory that is bound to sparse resources. Host writes there are not followed into the buffers.
  std::set<ObjectId> sparse_memory_;

  // These are used only to classify.
  common::BatchScheduler scheduler_;
  common::BatchId last_batch_{};            // Numbered through all queues.
  std::map<uint64_t, Recordings> blocked_;  // By the batch's number.
};

}  // namespace vkreel::addresses
