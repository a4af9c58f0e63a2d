// Where the tokens of device-generated commands hold addresses.
#pragma once

#include "replay/addresses/shader_run.h"

namespace vkreel::addresses {

// Adds the shader binding tables of the VkTraceRaysIndirectCommand2KHR at each of these places.
void add_indirect_tables(DeviceSimulator& simulator, const BufferRegion& region,
                         const StridedOffsets& places, BoundState& bound);

class IndirectCommandsLayout {
 public:
  explicit IndirectCommandsLayout(const VkIndirectCommandsLayoutCreateInfoNV& info);
  explicit IndirectCommandsLayout(const VkIndirectCommandsLayoutCreateInfoEXT& info);

  void run(DeviceSimulator& simulator, const PipelineShaders& shaders,
           std::span<const BufferRegion> streams, uint64_t sequences, BoundState bound) const;

 private:
  enum class Content : uint8_t { Numbers, BufferAddress, PipelineAddress, PushConstants, Rays };

  struct Token {
    Content content;
    uint32_t stream;
    uint32_t offset;
    uint32_t size = 0;  // Only for Numbers and PushConstants.
    uint32_t push_offset = 0;
  };

  std::vector<Token> tokens_;
  std::vector<uint32_t> strides_;
};

}  // namespace vkreel::addresses
