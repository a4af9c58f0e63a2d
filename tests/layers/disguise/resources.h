// The disguised GPU's buffers and images. An optimal image lies at the far end of its inflated
// size, so overlaps do harm.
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
  Pages sparse_view = {};  // Of a sparse buffer that has an address: its blocks, at that address.
  VkDeviceMemory memory = VK_NULL_HANDLE;
  Range range = {};
  uint64_t modifier = 0;
};

// These two need lock_memory().
Resource& resource_of(const void* buffer_or_image);
void unbind_resources_from(VkDeviceMemory memory);

// Of every linear image.
void copy_rows_to_device();
void copy_rows_to_host();

}  // namespace vkreel::test::disguise
