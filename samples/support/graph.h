// The data graph |a - b| + a, for a Gpu that was made with_graphs().
#pragma once

#include "samples/support/tensors.h"

namespace sample {

// The graph uses the first three, and these values are their bindings.
enum GraphTensor : uint8_t { A, B, Output, Copy };
inline constexpr std::array kGraphTensors{A, B, Output};

Kernel create_graph(const Gpu& gpu);
VkDataGraphPipelineSessionARM create_session(const Gpu& gpu, VkPipeline graph);

// A session holds the data that passes between the operators, in as many pieces as the driver says.
// Places each piece with the packer, and returns their binds, which lack only the memory.
std::vector<VkBindDataGraphPipelineSessionMemoryInfoARM> pack_session(
    const Gpu& gpu, VkDataGraphPipelineSessionARM session, MemoryPacker& packer);

}  // namespace sample
