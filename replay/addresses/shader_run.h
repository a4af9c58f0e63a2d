// Follows the addresses that a draw, a dispatch or a launch of rays may come across.
#pragma once

#include "replay/addresses/descriptor_sets.h"
#include "replay/addresses/programs.h"
#include "replay/addresses/work.h"

namespace vkreel::addresses {

// What is bound at one bind point.
struct Bindings {
  struct Set {
    std::shared_ptr<const DescriptorSet> set;
    std::vector<uint32_t> dynamic_offsets;
  };

  // One region of a shader binding table.
  struct Table {
    Region region;
    Pattern records;
  };

  ObjectId pipeline = 0;
  std::vector<std::pair<VkShaderStageFlags, std::shared_ptr<const Program>>> programs;
  std::vector<Set> sets;
  Sightings constants;
  std::vector<Table> tables;
};

void run_shaders(Work& work, const Bindings& bound);

}  // namespace vkreel::addresses
