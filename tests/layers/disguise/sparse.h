// Sparse binding, over a driver that has it.
#pragma once

#include "tests/layers/disguise/resources.h"

namespace vkreel::test::disguise {

// Reserves a sparse buffer's device address, which it has before any memory is bound.
VkResult place_if_sparse(const VkBufferCreateInfo& info, Resource& buffer);

}  // namespace vkreel::test::disguise
