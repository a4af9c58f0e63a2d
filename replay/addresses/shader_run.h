// Follows the addresses that the shaders of one draw, dispatch or launch of rays may load.
#pragma once

#include "replay/addresses/descriptor_sets.h"
#include "replay/addresses/pipeline_shaders.h"
#include "replay/addresses/simulator.h"

namespace vkreel::addresses {

// What is bound at one bind point.
struct BoundState {
  struct Set {
    std::shared_ptr<const DescriptorSet> set;
    std::vector<uint32_t> dynamic_offsets;
  };

  // One region of a shader binding table.
  struct ShaderBindingTable {
    BufferRegion region;
    StridedOffsets records;  // Where each record starts.
  };

  ObjectId pipeline = 0;
  std::vector<std::shared_ptr<const ShaderStages>> shaders;
  std::vector<Set> sets;
  CandidateMap constants;  // The candidates in the push constants.
  std::vector<ShaderBindingTable> tables;
};

void run_shaders(DeviceSimulator& simulator, const BoundState& bound);

}  // namespace vkreel::addresses
