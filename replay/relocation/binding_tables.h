// Makes shader binding tables lie as this GPU needs them to, and gives rays the stack that it
// needs.
#pragma once

#include "replay/relocation/own_buffers.h"
#include "replay/relocation/translator.h"

namespace vkreel::replay {

class BindingTables {
 public:
  BindingTables(const Translator& translator, OwnBuffers& buffers)
      : translator_(translator), buffers_(buffers) {}

  // Returns whether it has dealt with the call; if not, it may have edited the arguments.
  bool handle(const Step& step);

 private:
  void fit(const Step& step, const VkStridedDeviceAddressRegionKHR* table);
  void fit_nv(const Step& step, VkBuffer& buffer, VkDeviceSize& offset);
  void copy(const Step& step, const Translator::Place& from, const OwnBuffers::Room& to,
            std::vector<VkBufferCopy> parts);

  const Translator& translator_;
  OwnBuffers& buffers_;
  double stack_growth_ = 1;  // The most of any shader so far.
};

}  // namespace vkreel::replay
