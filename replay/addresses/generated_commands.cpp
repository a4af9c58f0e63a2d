#include "replay/addresses/generated_commands.h"

namespace vkreel::addresses {

// The tables' strides are in device memory too, so a record may begin at any aligned word.
void add_indirect_tables(DeviceSimulator& simulator, const BufferRegion& region,
                         const StridedOffsets& places, BoundState& bound) {
  using Command = VkTraceRaysIndirectCommand2KHR;
  for (const size_t offset : {offsetof(Command, raygenShaderRecordAddress),
                              offsetof(Command, missShaderBindingTableAddress),
                              offsetof(Command, hitShaderBindingTableAddress),
                              offsetof(Command, callableShaderBindingTableAddress)}) {
    for (const AddressCandidate& table :
         simulator.use_slots(region, places + StridedOffsets::at(offset), AddressKind::Buffer)) {
      bound.tables.push_back(
          {simulator.scanner.region_at(table), StridedOffsets::array(kAddressBytes)});
    }
  }
}

IndirectCommandsLayout::IndirectCommandsLayout(const VkIndirectCommandsLayoutCreateInfoNV& info) {
  std::ranges::copy(api::items(info.pStreamStrides, info.streamCount),
                    std::back_inserter(strides_));
  for (const auto& given : api::items(info.pTokens, info.tokenCount)) {
    Token& token = tokens_.emplace_back(Token{Content::Numbers, given.stream, given.offset});
    switch (given.tokenType) {
      case VK_INDIRECT_COMMANDS_TOKEN_TYPE_INDEX_BUFFER_NV:
      case VK_INDIRECT_COMMANDS_TOKEN_TYPE_VERTEX_BUFFER_NV:
        token.content = Content::BufferAddress;
        break;
      case VK_INDIRECT_COMMANDS_TOKEN_TYPE_PIPELINE_NV:
        token.content = Content::PipelineAddress;
        break;
      case VK_INDIRECT_COMMANDS_TOKEN_TYPE_PUSH_CONSTANT_NV:
        token.content = Content::PushConstants;
        token.size = given.pushconstantSize;
        token.push_offset = given.pushconstantOffset;
        break;
      case VK_INDIRECT_COMMANDS_TOKEN_TYPE_DISPATCH_NV:
      case VK_INDIRECT_COMMANDS_TOKEN_TYPE_DRAW_MESH_TASKS_NV:
        token.size = sizeof(VkDispatchIndirectCommand);
        break;
      case VK_INDIRECT_COMMANDS_TOKEN_TYPE_DRAW_INDEXED_NV:
      case VK_INDIRECT_COMMANDS_TOKEN_TYPE_DRAW_NV:
        token.size = sizeof(VkDrawIndirectCommand);
        break;
      default: token.size = sizeof(uint32_t);
    }
  }
}

IndirectCommandsLayout::IndirectCommandsLayout(const VkIndirectCommandsLayoutCreateInfoEXT& info)
    : strides_{info.indirectStride} {
  for (const auto& given : api::items(info.pTokens, info.tokenCount)) {
    Token& token = tokens_.emplace_back(Token{Content::Numbers, 0, given.offset});
    switch (given.type) {
      case VK_INDIRECT_COMMANDS_TOKEN_TYPE_DRAW_COUNT_EXT:
      case VK_INDIRECT_COMMANDS_TOKEN_TYPE_DRAW_INDEXED_COUNT_EXT:
      case VK_INDIRECT_COMMANDS_TOKEN_TYPE_DRAW_MESH_TASKS_COUNT_EXT:
      case VK_INDIRECT_COMMANDS_TOKEN_TYPE_DRAW_MESH_TASKS_COUNT_NV_EXT:
      case VK_INDIRECT_COMMANDS_TOKEN_TYPE_INDEX_BUFFER_EXT:
      case VK_INDIRECT_COMMANDS_TOKEN_TYPE_VERTEX_BUFFER_EXT:
        token.content = Content::BufferAddress;
        break;
      case VK_INDIRECT_COMMANDS_TOKEN_TYPE_TRACE_RAYS2_EXT: token.content = Content::Rays; break;
      case VK_INDIRECT_COMMANDS_TOKEN_TYPE_PUSH_CONSTANT_EXT:
        for (const auto& push : api::items(given.data.pPushConstant, 1)) {
          token.content = Content::PushConstants;
          token.size = push.updateRange.size;
          token.push_offset = push.updateRange.offset;
        }
        break;
      case VK_INDIRECT_COMMANDS_TOKEN_TYPE_DISPATCH_EXT:
      case VK_INDIRECT_COMMANDS_TOKEN_TYPE_DRAW_MESH_TASKS_EXT:
        token.size = sizeof(VkDispatchIndirectCommand);
        break;
      case VK_INDIRECT_COMMANDS_TOKEN_TYPE_DRAW_EXT:
      case VK_INDIRECT_COMMANDS_TOKEN_TYPE_DRAW_INDEXED_EXT:
        token.size = sizeof(VkDrawIndirectCommand);
        break;
      default: break;
    }
  }
}

void IndirectCommandsLayout::run(DeviceSimulator& simulator, const PipelineShaders& shaders,
                                 std::span<const BufferRegion> streams, uint64_t sequences,
                                 BoundState bound) const {
  for (const Token& token : tokens_) {
    if (token.stream >= std::min(streams.size(), strides_.size()) || sequences == 0) {
      continue;
    }
    const BufferRegion& stream = streams[token.stream];
    const StridedOffsets places =
        StridedOffsets::array(strides_[token.stream], sequences) + StridedOffsets::at(token.offset);
    const StridedRange strided = strided_range(stream, places, token.size);
    switch (token.content) {
      case Content::Numbers:
        if (token.size > 0) {
          simulator.classify(strided, CandidateUse::Data);
        }
        break;
      case Content::BufferAddress: simulator.use_slots(stream, places, AddressKind::Buffer); break;
      case Content::PipelineAddress: {
        std::set<std::shared_ptr<const ShaderStages>> picked;
        for (const AddressCandidate& pipeline :
             simulator.use_slots(stream, places, AddressKind::Object)) {
          if (const auto& stages = shaders.find(pipeline.target);
              stages && picked.insert(stages).second) {
            bound.shaders.push_back(stages);
          }
        }
        break;
      }
      case Content::PushConstants:
        simulator.locations.for_each(strided, [&](AddressCandidate each, bool is_exact) {
          const uint64_t into = each.offset - static_cast<uint64_t>(strided.offsets.first);
          each.offset = token.push_offset;
          if (is_exact) {
            each.offset += places.stride != 0 ? into % static_cast<uint64_t>(places.stride) : into;
          } else {
            each.width = static_cast<uint8_t>(std::min(token.size, 255U));
          }
          bound.constants.emplace(each.offset, each);
        });
        break;
      case Content::Rays: add_indirect_tables(simulator, stream, places, bound); break;
    }
  }
  run_shaders(simulator, bound);
}

}  // namespace vkreel::addresses
