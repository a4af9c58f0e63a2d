#pragma once

#include <atomic>
#include <mutex>

#include "capture_layer/memory/resource.h"
#include "vk_common/descriptors.h"

namespace vkreel::layer {

// The descriptors of a set through which a shader could write host-visible memory.
struct DescriptorSet {
  struct Storage {
    MemoryRange resource;
    uint64_t offset = 0;
    uint64_t size = VK_WHOLE_SIZE;
  };

  std::shared_ptr<const common::SetLayout> layout;
  // Several threads may update one set at once, even while it is submitted. An update holds this
  // for one descriptor or one copy at a time, and never while it writes the trace.
  std::mutex mutex;
  std::map<uint64_t, Storage> storage;  // By the descriptor's index in the layout.
  std::atomic<bool> has_had_storage{false};
};

struct UpdateTemplate {
  std::vector<VkDescriptorUpdateTemplateEntry> entries;
  VkPipelineBindPoint bind_point;
};

}  // namespace vkreel::layer
