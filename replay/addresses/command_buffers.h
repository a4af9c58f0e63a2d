// Keeps, of each command buffer, what its commands will do with addresses once it is submitted.
#pragma once

#include "replay/addresses/generated_commands.h"

namespace vkreel::addresses {

struct RecordedActions {
  struct Action {
    CallOrigin origin;
    std::function<void(DeviceSimulator&)> run;
  };

  void end();
  void run(DeviceSimulator& work) const;

  ObjectId command_buffer = 0;
  std::vector<Action> actions = {};
  bool has_ended = false;
  bool waits_for_event = false;
  size_t depth = 0;  // Of nested secondary command buffers.

  // While it is recorded: graphics, compute and ray tracing.
  std::array<BoundState, 3> bound = {};
  std::array<bool, 3> changed = {};
  std::map<ObjectId, AddressCandidate> unread_constants =
      {};  // Pushed since a shader last read any.
};

class CommandBuffers {
 public:
  // Commands that can only show something to be data are kept if it `judges`.
  CommandBuffers(const AddressScanner& scanner, DescriptorSets& sets,
                 const PipelineShaders& programs, bool judges)
      : scanner_(scanner), sets_(sets), shaders_(programs), classifies_(judges) {}

  void observe(const trace::Call& call, const codec::Decoded& decoded);
  void forget(ObjectId object);

  // Null unless its recording has ended.
  std::shared_ptr<const RecordedActions> find(VkCommandBuffer commands) const;

 private:
  friend class ActionRecorder;

  using Layouts = std::unordered_map<ObjectId, std::shared_ptr<const IndirectCommandsLayout>>;
  using Images = std::unordered_map<ObjectId, std::pair<VkFormat, uint32_t>>;  // With their layers.

  void note_object(api::Command canonical, const codec::Decoded& decoded);

  const AddressScanner& scanner_;
  DescriptorSets& sets_;
  const PipelineShaders& shaders_;
  bool classifies_;
  std::unordered_map<ObjectId, std::shared_ptr<RecordedActions>> recordings_;
  Layouts layouts_;
  Images images_;
};

}  // namespace vkreel::addresses
