#include "replay/trim/vertex_use.h"

#include "replay/trim/accesses.h"

namespace vkreel::trim {
namespace {

using enum api::Command;
namespace args = api::args;

constexpr Range kAnyElement{0, UINT32_MAX};
constexpr uint64_t kLargestAttribute = 32;

Range elements(uint64_t first, uint64_t count) { return kAnyElement.part(first, count); }

std::optional<uint64_t> index_size(VkIndexType type) {
  switch (type) {
    case VK_INDEX_TYPE_UINT8: return 1;
    case VK_INDEX_TYPE_UINT16: return 2;
    case VK_INDEX_TYPE_UINT32: return 4;
    default: return std::nullopt;
  }
}

void describe_input(VertexInput& input, const VkGraphicsPipelineCreateInfo& info) {
  const VkPipelineVertexInputStateCreateInfo* state = info.pVertexInputState;
  input.is_known = state != nullptr && state->pNext == nullptr &&
                   api::find_in_chain<VkPipelineLibraryCreateInfoKHR>(info.pNext) == nullptr;
  for (const auto& dynamic : api::items(info.pDynamicState, 1)) {
    for (const VkDynamicState each :
         api::items(dynamic.pDynamicStates, dynamic.dynamicStateCount)) {
      input.is_known &= each != VK_DYNAMIC_STATE_VERTEX_INPUT_EXT;
      input.has_dynamic_strides |= each == VK_DYNAMIC_STATE_VERTEX_INPUT_BINDING_STRIDE;
    }
  }
  if (!input.is_known) {
    return;
  }
  for (const auto& each :
       api::items(state->pVertexBindingDescriptions, state->vertexBindingDescriptionCount)) {
    input.bindings[each.binding] = {each.stride, 0, each.inputRate != VK_VERTEX_INPUT_RATE_VERTEX};
  }
  for (const auto& each :
       api::items(state->pVertexAttributeDescriptions, state->vertexAttributeDescriptionCount)) {
    const api::FormatInfo* format = api::find_format(each.format);
    uint64_t& end = input.bindings[each.binding].attributes_end;
    end =
        std::max(end, each.offset + (format != nullptr ? format->block_bytes : kLargestAttribute));
  }
}

}  // namespace

void describe_vertex_input(const ObjectTable& objects,
                           const args::vkCreateGraphicsPipelines& create) {
  for (uint32_t i = 0;
       create.pCreateInfos != nullptr && create.pPipelines != nullptr && i < create.createInfoCount;
       ++i) {
    if (const ObjectPtr& pipeline = objects.find(create.pPipelines[i])) {
      describe_input(pipeline->state<VertexInput>(), create.pCreateInfos[i]);
    }
  }
}

void VertexUse::bind(BoundBuffer& bound, const ObjectPtr& buffer, Range bytes,
                     std::vector<ResourceAccess>& accesses) {
  bound.access = buffer ? accesses.size() : SIZE_MAX;
  bound.bytes = bytes;
  if (buffer) {
    accesses.push_back({ResourceAccess::Kind::Read, buffer, {}});
  }
}

void VertexUse::read(const BoundBuffer& bound, Range part, std::vector<ResourceAccess>& accesses) {
  part = bound.bytes.part(part.begin, part.size());
  if (bound.access < accesses.size() && !part.empty()) {
    Range& range = accesses[bound.access].range;
    range = range.empty() ? part
                          : Range{std::min(range.begin, part.begin), std::max(range.end, part.end)};
  }
}

void VertexUse::draw(Range vertices, Range instances, std::vector<ResourceAccess>& accesses) const {
  const VertexInput* input = pipeline_ ? &pipeline_->state<VertexInput>() : nullptr;
  for (const auto& [number, bound] : vertices_) {
    if (input == nullptr || !input->is_known || (input->has_dynamic_strides && !bound.stride)) {
      read(bound, kEverything, accesses);
    } else if (const auto binding = input->bindings.find(number);
               binding != input->bindings.end()) {
      const auto& [fixed, attributes_end, is_per_instance] = binding->second;
      const uint64_t stride = input->has_dynamic_strides ? *bound.stride : fixed;
      const Range used = is_per_instance ? instances : vertices;
      read(bound,
           used.empty() ? used
                        : Range{used.begin * stride, (used.end - 1) * stride + attributes_end},
           accesses);
    }
  }
}

bool VertexUse::take(const ObjectTable& objects, const api::CommandInfo& command,
                     const void* arguments, std::vector<ResourceAccess>& accesses) {
  const auto find = [&](VkBuffer buffer) { return objects.find(buffer); };
  const auto bind_vertices = [&](const auto& call, const VkDeviceSize* sizes,
                                 const VkDeviceSize* strides) {
    for (uint32_t i = 0;
         call.pBuffers != nullptr && call.pOffsets != nullptr && i < call.bindingCount; ++i) {
      BoundBuffer& bound = vertices_[call.firstBinding + i];
      bound.stride = strides != nullptr ? strides[i] : bound.stride;
      bind(bound, find(call.pBuffers[i]),
           kEverything.part(call.pOffsets[i], sizes != nullptr ? sizes[i] : VK_WHOLE_SIZE),
           accesses);
    }
  };
  const auto bind_indices = [&](const auto& call, VkDeviceSize size) {
    indices_.stride = index_size(call.indexType);
    bind(indices_, find(call.buffer), kEverything.part(call.offset, size), accesses);
  };
  switch (command.canonical) {
    case vkCmdBindVertexBuffers:
      bind_vertices(api::as<args::vkCmdBindVertexBuffers>(arguments), nullptr, nullptr);
      return true;
    case vkCmdBindVertexBuffers2: {
      const auto& call = api::as<args::vkCmdBindVertexBuffers2>(arguments);
      bind_vertices(call, call.pSizes, call.pStrides);
      return true;
    }
    case vkCmdBindIndexBuffer:
      bind_indices(api::as<args::vkCmdBindIndexBuffer>(arguments), VK_WHOLE_SIZE);
      return true;
    case vkCmdBindIndexBuffer2: {
      const auto& call = api::as<args::vkCmdBindIndexBuffer2>(arguments);
      bind_indices(call, call.size);
      return true;
    }
    case vkCmdDraw: {
      const auto& call = api::as<args::vkCmdDraw>(arguments);
      draw(elements(call.firstVertex, call.vertexCount),
           elements(call.firstInstance, call.instanceCount), accesses);
      return true;
    }
    case vkCmdDrawIndexed: {
      const auto& call = api::as<args::vkCmdDrawIndexed>(arguments);
      const uint64_t size = indices_.stride.value_or(0);
      read(indices_,
           size != 0 ? kEverything.part(call.firstIndex * size, call.indexCount * size)
                     : kEverything,
           accesses);
      // The indices are not known here, so every vertex that one could name counts. With 32 bits,
      // the sum with vertexOffset can wrap around.
      draw(size == 1 || size == 2 ? elements(std::max(call.vertexOffset, 0), 1U << 8 * size)
                                  : kAnyElement,
           elements(call.firstInstance, call.instanceCount), accesses);
      return true;
    }
    default:
      if (command.bind_point == api::BindPoint::Graphics ||
          command.bind_point == api::BindPoint::Any) {
        read(indices_, kEverything, accesses);
        for (const auto& [number, bound] : vertices_) {
          read(bound, kEverything, accesses);
        }
      }
      return false;
  }
}

}  // namespace vkreel::trim
