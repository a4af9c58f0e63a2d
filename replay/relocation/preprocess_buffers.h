// Gives device-generated commands the room that this driver asks for.
#pragma once

#include "replay/relocation/address_translator.h"
#include "replay/relocation/own_buffers.h"
#include "replay/relocation/requirement_growth.h"

namespace vkreel::replay {

class PreprocessBuffers {
 public:
  // There is no translator for a trace with no addresses.
  PreprocessBuffers(const AddressTranslator* translator, OwnBuffers& buffers)
      : translator_(translator), buffers_(buffers) {}

  // Returns whether it has dealt with the call; if not, it may have edited the arguments.
  bool handle(const ReplayCall& step);
  void release(ObjectId buffer) { replacements_.erase(buffer); }

 private:
  void resize(const ReplayCall& step, VkGeneratedCommandsInfoNV& info);
  void resize(const ReplayCall& step, VkGeneratedCommandsInfoEXT& info);
  void resize_pipeline_buffers(const ReplayCall& step);
  OwnBuffers::Room replacement_for(const ReplayCall& step,
                                   const AddressTranslator::BufferOffset& place, VkFlags64 usage,
                                   const VkMemoryRequirements& needs);

  const AddressTranslator* translator_;
  OwnBuffers& buffers_;
  RequirementGrowth preprocess_;
  RequirementGrowth pipelines_;

  // Preprocessing and execution must meet in one. By the program's buffer, offset and size.
  std::unordered_map<ObjectId, std::map<std::pair<uint64_t, uint64_t>, OwnBuffers::Room>>
      replacements_;
};

}  // namespace vkreel::replay
