// Sparse binding, over a driver that has it.
#pragma once

#include "tests/layers/disguise/resources.h"

namespace vkreel::test::disguise {

// A sparse buffer has its device address before it has any memory.
VkResult place_if_sparse(const VkBufferCreateInfo& info, Resource& buffer);

}  // namespace vkreel::test::disguise
