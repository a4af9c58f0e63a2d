// Keeps, of each command buffer, what its commands will do with addresses once it is submitted.
#pragma once

#include "replay/addresses/generated_commands.h"

namespace vkreel::addresses {

struct Recording {
  struct Action {
    Origin origin;
    std::function<void(Work&)> run;
  };

  void end();
  void run(Work& work) const;

  ObjectId command_buffer = 0;
  std::vector<Action> actions = {};
  bool has_ended = false;
  bool waits_for_event = false;
  size_t depth = 0;  // Of nested secondary command buffers.

  // While it is recorded: graphics, compute and ray tracing.
  std::array<Bindings, 3> bound = {};
  std::array<bool, 3> changed = {};
  std::map<ObjectId, Sighting> unread_constants = {};  // Pushed since a shader last read any.
};

class Commands {
 public:
  // Commands that can only show something to be data are kept if it `judges`.
  Commands(const Scanner& scanner, DescriptorSets& sets, const Programs& programs, bool judges)
      : scanner_(scanner), sets_(sets), programs_(programs), judges_(judges) {}

  void observe(const trace::Call& call, const codec::Decoded& decoded);
  void forget(ObjectId object);

  // Null unless its recording has ended.
  std::shared_ptr<const Recording> find(VkCommandBuffer commands) const;

 private:
  friend class Recorder;

  using Layouts = std::unordered_map<ObjectId, std::shared_ptr<const TokenLayout>>;
  using Images = std::unordered_map<ObjectId, std::pair<VkFormat, uint32_t>>;  // With their layers.

  void note_object(api::Command canonical, const codec::Decoded& decoded);

  const Scanner& scanner_;
  DescriptorSets& sets_;
  const Programs& programs_;
  bool judges_;
  std::unordered_map<ObjectId, std::shared_ptr<Recording>> recordings_;
  Layouts layouts_;
  Images images_;
};

}  // namespace vkreel::addresses
