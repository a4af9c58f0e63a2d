// Gives device-generated commands the preprocess and pipeline buffers that this driver requires.
#pragma once

#include "replay/relocation/address_translator.h"
#include "replay/relocation/own_buffers.h"

namespace vkreel::replay {

class PreprocessBuffers {
 public:
  // There is no translator for a trace with no addresses.
  explicit PreprocessBuffers(const AddressTranslator* translator) : translator_(translator) {}

  // Makes the program's query of either kind of buffer.
  void query_requirements(const ReplayCall& call);

  // Before a command that preprocesses or executes generated commands.
  void resize(const ReplayCall& call) const;

  // Before vkCreateComputePipelines.
  void resize_pipeline_buffers(const ReplayCall& call) const;

 private:
  void resize_nv(const ReplayCall& call, VkGeneratedCommandsInfoNV& info) const;
  void resize_ext(const ReplayCall& call, VkGeneratedCommandsInfoEXT& info) const;

  const AddressTranslator* translator_;
  RequirementGrowth preprocess_;
  RequirementGrowth pipelines_;
};

}  // namespace vkreel::replay
