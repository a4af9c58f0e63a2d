// The data graph |a - b| + a, for a Gpu that was made with_graphs().
#pragma once

#include "samples/support/tensors.h"

namespace sample {

// The first three are the graph's, and this is their binding.
enum GraphTensor : uint8_t { A, B, Output, Copy };
inline constexpr std::array kGraphTensors{A, B, Output};

Kernel create_graph(const Gpu& gpu);
VkDataGraphPipelineSessionARM create_session(const Gpu& gpu, VkPipeline graph);

// A session holds what passes between the operators. The driver says in how many pieces. The binds
// lack only their memory.
std::vector<VkBindDataGraphPipelineSessionMemoryInfoARM> pack_session(
    const Gpu& gpu, VkDataGraphPipelineSessionARM session, MemoryPacker& packer);

VkTensorViewARM write_tensor_descriptor(const Gpu& gpu, VkTensorARM tensor, VkDescriptorSet set,
                                        GraphTensor role);

}  // namespace sample
