#include "tests/layers/fickle/fickle.h"
#include "tests/layers/plumbing.h"

namespace vkreel::test::fickle {
namespace {

using enum api::Command;

enum class Holds : uint8_t { Address, Pipeline, Numbers };

struct Layout {
  uint32_t stride;
  std::vector<std::pair<Holds, uint32_t>> tokens = {};
};

struct Generating {
  std::vector<Layout> layouts;
  std::map<VkPipeline, uint64_t> pipelines;
  uint64_t preprocessed_at = 0;
};

Generating& generating() {
  static auto* const own = new Generating;
  return *own;
}

VkMemoryRequirements preprocess_needs(uint64_t sequences) {
  return {state().run * (256 + 100 * sequences), 256, 0xFFFF};
}

template <typename Handle>
VkResult add_layout(Layout layout, Handle* handle) {
  generating().layouts.push_back(std::move(layout));
  *handle = api::make_handle<Handle>(generating().layouts.size());
  return VK_SUCCESS;
}

VkResult create_layout_nv(VkDevice /*device*/, const VkIndirectCommandsLayoutCreateInfoNV* info,
                          const VkAllocationCallbacks* /*allocator*/,
                          VkIndirectCommandsLayoutNV* handle) {
  Layout layout{*info->pStreamStrides};
  for (const auto& token : std::span(info->pTokens, info->tokenCount)) {
    layout.tokens.emplace_back(
        token.tokenType == VK_INDIRECT_COMMANDS_TOKEN_TYPE_DISPATCH_NV ||
                token.tokenType == VK_INDIRECT_COMMANDS_TOKEN_TYPE_DRAW_INDEXED_NV
            ? Holds::Numbers
        : token.tokenType == VK_INDIRECT_COMMANDS_TOKEN_TYPE_PIPELINE_NV ? Holds::Pipeline
                                                                         : Holds::Address,
        token.offset);
  }
  return add_layout(std::move(layout), handle);
}

VkResult create_layout_ext(VkDevice /*device*/, const VkIndirectCommandsLayoutCreateInfoEXT* info,
                           const VkAllocationCallbacks* /*allocator*/,
                           VkIndirectCommandsLayoutEXT* handle) {
  Layout layout{info->indirectStride};
  for (const auto& token : std::span(info->pTokens, info->tokenCount)) {
    layout.tokens.emplace_back(
        token.type == VK_INDIRECT_COMMANDS_TOKEN_TYPE_DISPATCH_EXT ||
                token.type == VK_INDIRECT_COMMANDS_TOKEN_TYPE_DRAW_INDEXED_EXT
            ? Holds::Numbers
            : Holds::Address,
        token.offset);
  }
  return add_layout(std::move(layout), handle);
}

struct Generation {
  uint64_t layout;
  uint64_t tokens;
  uint32_t sequences;
  uint64_t room;
  uint64_t room_size;
};

Generation generation_of(const VkGeneratedCommandsInfoNV& info) {
  return {api::handle_value(info.indirectCommandsLayout),
          address_of(info.pStreams->buffer, info.pStreams->offset), info.sequencesCount,
          address_of(info.preprocessBuffer, info.preprocessOffset), info.preprocessSize};
}

Generation generation_of(const VkGeneratedCommandsInfoEXT& info) {
  return {api::handle_value(info.indirectCommandsLayout), info.indirectAddress,
          info.maxSequenceCount, info.preprocessAddress, info.preprocessSize};
}

void generate(const Generation& work) {
  expect(work.room_size >= preprocess_needs(work.sequences).size &&
             bytes_at(work.room).size() >= work.room_size,
         "there is too little room to preprocess");
  generating().preprocessed_at = work.room;
  const Layout& layout = generating().layouts.at(work.layout - 1);
  log("generated from " + name_of_address(work.tokens));
  const std::span<std::byte> bytes = bytes_at(work.tokens);
  for (size_t i = 0; i < std::min<size_t>(work.sequences, bytes.size() / layout.stride); ++i) {
    for (const auto& [holds, offset] : layout.tokens) {
      const auto value = api::load<uint64_t>(&bytes[i * layout.stride + offset]);
      log("  " + (holds == Holds::Address    ? name_of_address(value)
                  : holds == Holds::Pipeline ? name_of_object(value)
                                             : std::to_string(value)));
    }
  }
}

template <typename Info>
void preprocess(VkCommandBuffer commands, const Info* info) {
  later(commands, std::bind_front(generate, generation_of(*info)));
}

template <typename Info>
void execute(VkCommandBuffer commands, VkBool32 is_preprocessed, const Info* info) {
  later(commands, [=, work = generation_of(*info)] {
    if (is_preprocessed == VK_FALSE) {
      generate(work);
    }
    expect(generating().preprocessed_at == work.room, "it was preprocessed somewhere else");
  });
}

VkResult create_pipeline(VkDevice device, VkPipelineCache cache, uint32_t count,
                         const VkComputePipelineCreateInfo* info,
                         const VkAllocationCallbacks* allocator, VkPipeline* pipeline) {
  const VkResult result = state().driver->call<vkCreateComputePipelines>(device, cache, count, info,
                                                                         allocator, pipeline);
  if (const auto* home = api::find_in_chain<VkComputePipelineIndirectBufferInfoNV>(info)) {
    expect(home->size >= preprocess_needs(1).size &&
               bytes_at(home->deviceAddress).size() >= home->size,
           "a pipeline's buffer is too small");
    state().objects[generating().pipelines[*pipeline] = home->deviceAddress] = "the pipeline";
  }
  return result;
}

}  // namespace

void offer_generated_commands(VkPhysicalDeviceFeatures2& features) {
  using Commands = VkPhysicalDeviceDeviceGeneratedCommandsFeaturesNV;
  using Compute = VkPhysicalDeviceDeviceGeneratedCommandsComputeFeaturesNV;
  if (auto* commands = const_cast<Commands*>(api::find_in_chain<Commands>(&features))) {
    commands->deviceGeneratedCommands = VK_TRUE;
  }
  if (auto* compute = const_cast<Compute*>(api::find_in_chain<Compute>(&features))) {
    compute->deviceGeneratedCompute = VK_TRUE;
  }
}

PFN_vkVoidFunction generating_function(api::Command command) {
  switch (command) {
    case vkCreateIndirectCommandsLayoutEXT: return erased(create_layout_ext);
    case vkCreateIndirectCommandsLayoutNV: return erased(create_layout_nv);
    case vkGetGeneratedCommandsMemoryRequirementsEXT:
      return erased(+[](VkDevice, const VkGeneratedCommandsMemoryRequirementsInfoEXT* info,
                        VkMemoryRequirements2* answer) {
        answer->memoryRequirements = preprocess_needs(info->maxSequenceCount);
      });
    case vkGetGeneratedCommandsMemoryRequirementsNV:
      return erased(+[](VkDevice, const VkGeneratedCommandsMemoryRequirementsInfoNV* info,
                        VkMemoryRequirements2* answer) {
        answer->memoryRequirements = preprocess_needs(info->maxSequencesCount);
      });
    case vkGetPipelineIndirectMemoryRequirementsNV:
      return erased(+[](VkDevice, const void*, VkMemoryRequirements2* answer) {
        answer->memoryRequirements = preprocess_needs(1);
      });
    case vkCreateComputePipelines: return erased(create_pipeline);
    case vkGetPipelineIndirectDeviceAddressNV:
      return erased(+[](VkDevice, const VkPipelineIndirectDeviceAddressInfoNV* info) {
        return generating().pipelines.at(info->pipeline);
      });
    case vkCmdExecuteGeneratedCommandsEXT: return erased(execute<VkGeneratedCommandsInfoEXT>);
    case vkCmdExecuteGeneratedCommandsNV: return erased(execute<VkGeneratedCommandsInfoNV>);
    case vkCmdPreprocessGeneratedCommandsEXT: return erased(preprocess<VkGeneratedCommandsInfoEXT>);
    case vkCmdPreprocessGeneratedCommandsNV: return erased(preprocess<VkGeneratedCommandsInfoNV>);
    default: return nullptr;
  }
}

}  // namespace vkreel::test::fickle
