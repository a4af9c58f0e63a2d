// The host-visible memory behind resources, views and descriptors.
#pragma once

#include <atomic>
#include <mutex>

#include "capture_layer/memory/allocation.h"
#include "trace_format/codec/program_state.h"
#include "vk_common/descriptors.h"

namespace vkreel::layer {

// A range of host-visible memory, or none.
struct MemoryRange {
  std::shared_ptr<Allocation> allocation;
  Range range;
  bool opaque = false;  // Its layout is the driver's own, as an optimally tiled image's is.

  explicit operator bool() const { return allocation != nullptr; }

  MemoryRange part(uint64_t offset, uint64_t size) const {
    return {allocation, range.part(offset, size), opaque};
  }
};

// A buffer, an image or a tensor.
struct Resource {
  uint64_t size = 0;  // 0 where only the driver knows it.
  codec::ImageShape shape = {};
  bool opaque = false;
  bool disjoint = false;
  bool is_writable = true;  // By the device, as far as its usage tells.
  MemoryRange memory = {};
  std::optional<size_t> linear_slot = {};  // From ComparedRanges::bind_linear.
  bool has_address = false;
  std::vector<MemoryRange> imported = {};  // What it covers of imported memory.
};

// A view, a framebuffer, or a data graph's session.
struct View {
  std::vector<MemoryRange> memory;
  VkFormat format = VK_FORMAT_UNDEFINED;  // Of an image view.
};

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
