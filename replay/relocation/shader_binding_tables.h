// Makes shader binding tables lie as this GPU needs them to, and gives rays the stack that it
// needs.
#pragma once

#include "replay/relocation/address_translator.h"
#include "replay/relocation/own_buffers.h"

namespace vkreel::replay {

class ShaderBindingTables {
 public:
  ShaderBindingTables(const AddressTranslator& translator, OwnBuffers& buffers)
      : translator_(translator), buffers_(buffers) {}

  // Returns whether it has dealt with the call; if not, it may have edited the arguments.
  bool handle(const ReplayCall& step);

 private:
  void realign(const ReplayCall& step, const VkStridedDeviceAddressRegionKHR* table);
  void realign_nv(const ReplayCall& step, VkBuffer& buffer, VkDeviceSize& offset);
  void copy(const ReplayCall& step, const AddressTranslator::BufferOffset& from,
            const OwnBuffers::Room& to, std::vector<VkBufferCopy> parts);

  const AddressTranslator& translator_;
  OwnBuffers& buffers_;
  double stack_growth_ = 1;  // The most of any shader so far.
};

}  // namespace vkreel::replay
