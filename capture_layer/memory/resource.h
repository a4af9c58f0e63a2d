// The host-visible memory behind resources and views.
#pragma once

#include "capture_layer/memory/allocation.h"
#include "trace_format/codec/program_state.h"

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

}  // namespace vkreel::layer
