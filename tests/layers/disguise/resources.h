// The disguised GPU's buffers and images. An optimal image is placed at the far end of its inflated
// size, so that overlapping resources really corrupt each other.
#pragma once

#include <memory>

#include "tests/layers/disguise/linear_image.h"
#include "tests/layers/disguise/pages.h"
#include "tests/layers/disguise/requirements.h"

namespace vkreel::test::disguise {

struct Resource {
  VkDevice device;
  Requirements requirements;
  bool is_capture_replay = false;
  std::unique_ptr<LinearImage> linear = {};
  Pages sparse_view = {};  // A sparse buffer's blocks, mapped at its device address.
  VkDeviceMemory memory = VK_NULL_HANDLE;
  Range range = {};
  uint64_t modifier = 0;
};

// These two need lock_memory().
Resource& resource_of(const void* buffer_or_image);
void unbind_resources_from(VkDeviceMemory memory);

// These copy the rows of every linear image.
void copy_rows_to_device();
void copy_rows_to_host();

}  // namespace vkreel::test::disguise
