// What a transfer command reads and writes. Every variant (the original, the one with an info
// struct, the one by device address and the one on the host) is lowered to one Transfer per region.
// The layer calls this while the program records, so nothing here allocates.
#pragma once

#include <utility>

#include "trace_format/api/access.h"
#include "trace_format/api/texels.h"
#include "trace_format/codec/program_state.h"

namespace vkreel::common {

struct MemoryRegion {
  enum class Space : uint8_t { None, Buffer, DeviceAddress, Host };

  explicit operator bool() const { return space != Space::None; }

  // From the first byte to the last, gaps included. VK_WHOLE_SIZE means up to the buffer's end.
  uint64_t size() const { return rows.span_bytes(); }

  // Calls visit(offset, size) for each run of bytes between gaps that starts before `limit`.
  template <typename Visit>
  void for_each_run(uint64_t limit, Visit visit) const {
    api::TexelRows runs = rows;
    if (runs.count == 1 || runs.row_pitch <= runs.bytes) {
      runs.bytes += (std::exchange(runs.count, 1) - 1) * runs.row_pitch;
      if (runs.slices == 1 || runs.slice_pitch <= runs.bytes) {
        runs.bytes += (std::exchange(runs.slices, 1) - 1) * runs.slice_pitch;
      }
    }
    for (uint64_t slice = 0; size() != 0 && slice < runs.slices; ++slice) {
      for (uint64_t row = 0; row < runs.count; ++row) {
        const uint64_t start = offset + slice * runs.slice_pitch + row * runs.row_pitch;
        if (start >= limit) {
          return;
        }
        visit(start, runs.bytes);
      }
    }
  }

  Space space = Space::None;
  VkBuffer buffer = VK_NULL_HANDLE;
  uint64_t offset = 0;  // In the buffer, or the device address.
  const void* host = nullptr;
  api::TexelRows rows = {};  // A single row, unless the bytes are texels or query results.
};

struct ImageRegion {
  explicit operator bool() const { return image != VK_NULL_HANDLE; }

  VkImage image = VK_NULL_HANDLE;
  VkImageSubresourceRange subresources = {};
  VkOffset3D offset = {};
  VkExtent3D extent = {};  // UINT32_MAX for a clear; 0 if the device reads it from memory.
};

// The sides that a kind does not have are empty.
struct Transfer {
  enum class Kind : uint8_t {
    Copy,    // src to dst, byte for byte.
    Update,  // src.host to dst.
    Fill,    // A constant to dst. Markers count as fills.
    MemoryToImage,
    ImageToMemory,
    ImageCopy,  // Both extents count the source's texels, as in VkImageCopy.
    Blit,
    Resolve,
    Clear,
    Decompress,
    // dst has a row per query. A row is as long as the stride, or unbounded for a single query,
    // whose stride may be 0. Only the pool knows how much of it is written.
    QueryResults,
    Indirect,  // The device reads the regions from memory, so src and dst are every address.
  };

  Kind kind;
  MemoryRegion src = {};
  MemoryRegion dst = {};
  ImageRegion src_image = {};
  ImageRegion dst_image = {};
  VkExtent2D memory_extent = {};  // bufferRowLength and bufferImageHeight.
  VkQueryPool query_pool = VK_NULL_HANDLE;
  uint32_t first_query = 0;
  VkQueryResultFlags query_flags = 0;
};

namespace detail {

bool lower_transfers(api::Command command, const void* arguments, void (*visit)(void*, Transfer&),
                     void* context);
void lay_out_texels(Transfer& transfer, codec::ImageShape shape);

}  // namespace detail

// Calls visit(const Transfer&) for each region, and returns whether the command is a transfer.
// Copies of tensors, acceleration structures and micromaps take whole objects, and are none.
//
// shape_of(VkImage) gives a codec::ImageShape, and is asked only about copies between memory and an
// image. If it does not know the format, the memory region runs to the end of its buffer or range.
template <typename ShapeOf, typename Visit>
bool for_each_transfer(api::Command command, const void* arguments, ShapeOf shape_of, Visit visit) {
  auto take = [&](Transfer& transfer) {
    if (transfer.kind == Transfer::Kind::MemoryToImage) {
      detail::lay_out_texels(transfer, shape_of(transfer.dst_image.image));
    } else if (transfer.kind == Transfer::Kind::ImageToMemory) {
      detail::lay_out_texels(transfer, shape_of(transfer.src_image.image));
    }
    visit(std::as_const(transfer));
  };
  return detail::lower_transfers(
      command, arguments,
      [](void* context, Transfer& each) { (*static_cast<decltype(take)*>(context))(each); }, &take);
}

}  // namespace vkreel::common
