// Gives device-generated commands the room that this driver asks for.
#pragma once

#include "replay/relocation/answers.h"
#include "replay/relocation/own_buffers.h"
#include "replay/relocation/translator.h"

namespace vkreel::replay {

class Preprocessing {
 public:
  // There is no translator for a trace with no addresses.
  Preprocessing(const Translator* translator, OwnBuffers& buffers)
      : translator_(translator), buffers_(buffers) {}

  // Returns whether it has dealt with the call; if not, it may have edited the arguments.
  bool handle(const Step& step);
  void release(ObjectId buffer) { stand_ins_.erase(buffer); }

 private:
  void fit(const Step& step, VkGeneratedCommandsInfoNV& info);
  void fit(const Step& step, VkGeneratedCommandsInfoEXT& info);
  void fit_pipelines(const Step& step);
  OwnBuffers::Room stand_in(const Step& step, const Translator::Place& place, VkFlags64 usage,
                            const VkMemoryRequirements& needs);

  const Translator* translator_;
  OwnBuffers& buffers_;
  Answers preprocess_;
  Answers pipelines_;

  // Preprocessing and execution must meet in one. By the program's buffer, offset and size.
  std::unordered_map<ObjectId, std::map<std::pair<uint64_t, uint64_t>, OwnBuffers::Room>>
      stand_ins_;
};

}  // namespace vkreel::replay
