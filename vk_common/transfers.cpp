#include "vk_common/transfers.h"

namespace vkreel::common {
namespace {

// The arguments, if they hold the regions. Otherwise the second argument's struct, unless null.
template <typename Arguments>
auto info_of(const Arguments& call) {
  if constexpr (requires { call.pRegions; }) {
    return std::span(&call, 1);
  } else if constexpr (requires { call.result; }) {
    const auto& [device, info, result] = call;
    return api::items(info, 1);
  } else {
    const auto& [commands, info] = call;
    return api::items(info, 1);
  }
}

class TransferLowering {
 public:
  TransferLowering(const void* arguments, void (*visit)(void*, Transfer&), void* context)
      : arguments_(arguments), visit_(visit), context_(context) {}

  bool lower(api::Command command) const {
    using enum api::Command;
    namespace args = api::args;
    switch (api::describe(command).canonical) {
      case vkCmdBlitImage: return regions<args::vkCmdBlitImage>(Kind::Blit);
      case vkCmdBlitImage2: return regions<args::vkCmdBlitImage2>(Kind::Blit);
      case vkCmdCopyBuffer: return regions<args::vkCmdCopyBuffer>(Kind::Copy);
      case vkCmdCopyBuffer2: return regions<args::vkCmdCopyBuffer2>(Kind::Copy);
      case vkCmdCopyMemoryKHR: return regions<args::vkCmdCopyMemoryKHR>(Kind::Copy);
      case vkCmdCopyImage: return regions<args::vkCmdCopyImage>(Kind::ImageCopy);
      case vkCmdCopyImage2: return regions<args::vkCmdCopyImage2>(Kind::ImageCopy);
      case vkCopyImageToImage: return regions<args::vkCopyImageToImage>(Kind::ImageCopy);
      case vkCmdResolveImage: return regions<args::vkCmdResolveImage>(Kind::Resolve);
      case vkCmdResolveImage2: return regions<args::vkCmdResolveImage2>(Kind::Resolve);

      case vkCmdCopyBufferToImage:
        return regions<args::vkCmdCopyBufferToImage>(Kind::MemoryToImage);
      case vkCmdCopyBufferToImage2:
        return regions<args::vkCmdCopyBufferToImage2>(Kind::MemoryToImage);
      case vkCmdCopyMemoryToImageKHR:
        return regions<args::vkCmdCopyMemoryToImageKHR>(Kind::MemoryToImage);
      case vkCopyMemoryToImage: return regions<args::vkCopyMemoryToImage>(Kind::MemoryToImage);
      case vkCmdCopyImageToBuffer:
        return regions<args::vkCmdCopyImageToBuffer>(Kind::ImageToMemory);
      case vkCmdCopyImageToBuffer2:
        return regions<args::vkCmdCopyImageToBuffer2>(Kind::ImageToMemory);
      case vkCmdCopyImageToMemoryKHR:
        return regions<args::vkCmdCopyImageToMemoryKHR>(Kind::ImageToMemory);
      case vkCopyImageToMemory: return regions<args::vkCopyImageToMemory>(Kind::ImageToMemory);

      case vkCmdClearColorImage: clear(get<args::vkCmdClearColorImage>()); break;
      case vkCmdClearDepthStencilImage: clear(get<args::vkCmdClearDepthStencilImage>()); break;
      case vkCmdWriteBufferMarkerAMD: marker(get<args::vkCmdWriteBufferMarkerAMD>()); break;
      case vkCmdWriteBufferMarker2AMD: marker(get<args::vkCmdWriteBufferMarker2AMD>()); break;
      case vkCmdWriteMarkerToMemoryAMD:
        for (const auto& info : info_of(get<args::vkCmdWriteMarkerToMemoryAMD>())) {
          emit({Kind::Fill, {}, at_address(info.dstRange.address, sizeof info.marker)});
        }
        break;
      case vkCmdFillBuffer: {
        const auto& call = get<args::vkCmdFillBuffer>();
        emit({Kind::Fill, {}, in_buffer(call.dstBuffer, call.dstOffset, call.size)});
        break;
      }
      case vkCmdFillMemoryKHR:
        for (const auto& range : api::items(get<args::vkCmdFillMemoryKHR>().pDstRange, 1)) {
          emit({Kind::Fill, {}, at_address(range.address, range.size)});
        }
        break;
      case vkCmdUpdateBuffer: {
        const auto& call = get<args::vkCmdUpdateBuffer>();
        emit({Kind::Update, on_host(call.pData, call.dataSize),
              in_buffer(call.dstBuffer, call.dstOffset, call.dataSize)});
        break;
      }
      case vkCmdUpdateMemoryKHR: {
        const auto& call = get<args::vkCmdUpdateMemoryKHR>();
        for (const auto& range : api::items(call.pDstRange, 1)) {
          emit({Kind::Update, on_host(call.pData, call.dataSize),
                at_address(range.address, call.dataSize)});
        }
        break;
      }
      case vkCmdCopyQueryPoolResults: {
        const auto& call = get<args::vkCmdCopyQueryPoolResults>();
        query_results(call, in_buffer(call.dstBuffer, call.dstOffset, call.stride), call.flags);
        break;
      }
      case vkCmdCopyQueryPoolResultsToMemoryKHR: {
        const auto& call = get<args::vkCmdCopyQueryPoolResultsToMemoryKHR>();
        for (const auto& range : api::items(call.pDstRange, 1)) {
          query_results(call, at_address(range.address, range.stride), call.queryResultFlags);
        }
        break;
      }
      case vkCmdDecompressMemoryEXT:
        return regions<args::vkCmdDecompressMemoryEXT>(Kind::Decompress);
      case vkCmdDecompressMemoryNV: {
        const auto& call = get<args::vkCmdDecompressMemoryNV>();
        for (const auto& region :
             api::items(call.pDecompressMemoryRegions, call.decompressRegionCount)) {
          emit(lower_region(Kind::Decompress, call, region));
        }
        break;
      }

      case vkCmdCopyMemoryIndirectKHR:
      case vkCmdCopyMemoryIndirectNV:
      case vkCmdDecompressMemoryIndirectCountEXT:
      case vkCmdDecompressMemoryIndirectCountNV:
        emit({Kind::Indirect, any_address(), any_address()});
        break;
      case vkCmdCopyMemoryToImageIndirectKHR:
        for (const auto& info : info_of(get<args::vkCmdCopyMemoryToImageIndirectKHR>())) {
          indirect_to_image(info);
        }
        break;
      case vkCmdCopyMemoryToImageIndirectNV:
        indirect_to_image(get<args::vkCmdCopyMemoryToImageIndirectNV>());
        break;
      default: return false;
    }
    return true;
  }

 private:
  using Kind = Transfer::Kind;
  using Space = MemoryRegion::Space;

  static MemoryRegion in_buffer(VkBuffer buffer, uint64_t offset, uint64_t size) {
    return {Space::Buffer, buffer, offset, nullptr, {size, 1, 1}};
  }
  static MemoryRegion at_address(VkDeviceAddress address, uint64_t size) {
    return {Space::DeviceAddress, VK_NULL_HANDLE, address, nullptr, {size, 1, 1}};
  }
  static MemoryRegion on_host(const void* data, uint64_t size) {
    return {Space::Host, VK_NULL_HANDLE, 0, data, {size, 1, 1}};
  }
  static MemoryRegion any_address() { return at_address(0, VK_WHOLE_SIZE); }

  static ImageRegion in_image(VkImage image, const VkImageSubresourceLayers& layers,
                              VkOffset3D offset, VkExtent3D extent) {
    return {image,
            {layers.aspectMask, layers.mipLevel, 1, layers.baseArrayLayer, layers.layerCount},
            offset,
            extent};
  }

  // A blit that mirrors gives its corners in the other order.
  static ImageRegion between(VkImage image, const VkImageSubresourceLayers& layers,
                             std::span<const VkOffset3D, 2> corners) {
    const VkOffset3D a = corners[0];
    const VkOffset3D b = corners[1];
    const auto distance = [](int64_t from, int64_t to) {
      return static_cast<uint32_t>(std::max(from, to) - std::min(from, to));
    };
    return in_image(image, layers, {std::min(a.x, b.x), std::min(a.y, b.y), std::min(a.z, b.z)},
                    {distance(a.x, b.x), distance(a.y, b.y), distance(a.z, b.z)});
  }

  static Transfer texel_copy(Kind kind, VkImage image, const auto& region,
                             const MemoryRegion& memory, VkExtent2D memory_extent) {
    const ImageRegion texels =
        in_image(image, region.imageSubresource, region.imageOffset, region.imageExtent);
    return kind == Kind::MemoryToImage ? Transfer{kind, memory, {}, {}, texels, memory_extent}
                                       : Transfer{kind, {}, memory, texels, {}, memory_extent};
  }

  // The versions of a region struct share their members' names, which tell the kinds apart.
  static Transfer lower_region(Kind kind, const auto& info, const auto& region) {
    if constexpr (requires { region.size; }) {
      return {kind, in_buffer(info.srcBuffer, region.srcOffset, region.size),
              in_buffer(info.dstBuffer, region.dstOffset, region.size)};
    } else if constexpr (requires { region.srcRange; }) {
      return {kind, at_address(region.srcRange.address, region.srcRange.size),
              at_address(region.dstRange.address, region.srcRange.size)};
    } else if constexpr (requires { region.compressedSize; }) {
      return {kind, at_address(region.srcAddress, region.compressedSize),
              at_address(region.dstAddress, region.decompressedSize)};
    } else if constexpr (requires { region.srcOffsets; }) {
      return {.kind = kind,
              .src_image = between(info.srcImage, region.srcSubresource, region.srcOffsets),
              .dst_image = between(info.dstImage, region.dstSubresource, region.dstOffsets)};
    } else if constexpr (requires { region.extent; }) {
      return {kind,
              {},
              {},
              in_image(info.srcImage, region.srcSubresource, region.srcOffset, region.extent),
              in_image(info.dstImage, region.dstSubresource, region.dstOffset, region.extent)};
    } else if constexpr (requires { region.addressRange; }) {
      return texel_copy(kind, info.image, region,
                        at_address(region.addressRange.address, region.addressRange.size),
                        {region.addressRowLength, region.addressImageHeight});
    } else if constexpr (requires { region.pHostPointer; }) {
      return texel_copy(kind, image_of(info), region, on_host(region.pHostPointer, VK_WHOLE_SIZE),
                        {region.memoryRowLength, region.memoryImageHeight});
    } else {
      return texel_copy(kind, image_of(info), region,
                        in_buffer(buffer_of(info), region.bufferOffset, VK_WHOLE_SIZE),
                        {region.bufferRowLength, region.bufferImageHeight});
    }
  }

  static VkImage image_of(const auto& info) {
    if constexpr (requires { info.srcImage; }) {
      return info.srcImage;
    } else {
      return info.dstImage;
    }
  }

  static VkBuffer buffer_of(const auto& info) {
    if constexpr (requires { info.srcBuffer; }) {
      return info.srcBuffer;
    } else {
      return info.dstBuffer;
    }
  }

  template <typename Arguments>
  const Arguments& get() const {
    return api::as<Arguments>(arguments_);
  }

  // By reference, since copying the struct would cost the layer as much as lowering the command.
  void emit(Transfer&& transfer) const { visit_(context_, transfer); }

  template <typename Arguments>
  bool regions(Kind kind) const {
    for (const auto& info : info_of(get<Arguments>())) {
      for (const auto& region : api::items(info.pRegions, info.regionCount)) {
        emit(lower_region(kind, info, region));
      }
    }
    return true;
  }

  void clear(const auto& call) const {
    for (const VkImageSubresourceRange& range : api::items(call.pRanges, call.rangeCount)) {
      emit({.kind = Kind::Clear,
            .dst_image = {call.image, range, {}, {UINT32_MAX, UINT32_MAX, UINT32_MAX}}});
    }
  }

  void marker(const auto& call) const {
    emit({Kind::Fill, {}, in_buffer(call.dstBuffer, call.dstOffset, sizeof call.marker)});
  }

  void query_results(const auto& call, MemoryRegion first, VkQueryResultFlags flags) const {
    first.rows.count = call.queryCount;
    first.rows.row_pitch = first.rows.bytes;
    first.rows.bytes = call.queryCount == 1 ? VK_WHOLE_SIZE : first.rows.bytes;
    emit({.kind = Kind::QueryResults,
          .dst = first,
          .query_pool = call.queryPool,
          .first_query = call.firstQuery,
          .query_flags = flags});
  }

  void indirect_to_image(const auto& info) const {
    for (const auto& layers : api::items(info.pImageSubresources, info.copyCount)) {
      emit({Kind::Indirect, any_address(), {}, {}, in_image(info.dstImage, layers, {}, {})});
    }
  }

  const void* arguments_;
  void (*visit_)(void*, Transfer&);
  void* context_;
};

}  // namespace

bool detail::lower_transfers(api::Command command, const void* arguments,
                             void (*visit)(void*, Transfer&), void* context) {
  return TransferLowering(arguments, visit, context).lower(command);
}

void detail::lay_out_texels(Transfer& transfer, codec::ImageShape shape) {
  const bool is_upload = transfer.kind == Transfer::Kind::MemoryToImage;
  const ImageRegion& texels = is_upload ? transfer.dst_image : transfer.src_image;
  const VkImageSubresourceRange& range = texels.subresources;
  const api::TexelRows rows =
      api::rows_of({shape.format, range.aspectMask, texels.extent,
                    shape.layers_in({range.aspectMask, range.baseMipLevel, range.baseArrayLayer,
                                     range.layerCount}),
                    transfer.memory_extent.width, transfer.memory_extent.height});
  // rows_of gives no rows for a format that it does not know.
  if (rows.count != 0 || texels.extent.height == 0) {
    (is_upload ? transfer.src : transfer.dst).rows = rows;
  }
}

}  // namespace vkreel::common
