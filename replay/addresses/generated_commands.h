// Where the tokens of device-generated commands hold addresses.
#pragma once

#include "replay/addresses/shader_run.h"

namespace vkreel::addresses {

// Of a struct of the type VkTraceRaysIndirectCommand2KHR at each of these places.
void add_indirect_tables(Work& work, const Region& region, const Pattern& places, Bindings& bound);

class TokenLayout {
 public:
  explicit TokenLayout(const VkIndirectCommandsLayoutCreateInfoNV& info);
  explicit TokenLayout(const VkIndirectCommandsLayoutCreateInfoEXT& info);

  void run(Work& work, const Programs& programs, std::span<const Region> streams,
           uint64_t sequences, Bindings bound) const;

 private:
  enum class Content : uint8_t { Numbers, BufferAddress, PipelineAddress, PushConstants, Rays };

  struct Token {
    Content content;
    uint32_t stream;
    uint32_t offset;
    uint32_t size = 0;  // Of numbers or push constants.
    uint32_t push_offset = 0;
  };

  std::vector<Token> tokens_;
  std::vector<uint32_t> strides_;
};

}  // namespace vkreel::addresses
