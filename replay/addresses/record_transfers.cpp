// Commands that move bytes, and the addresses among them.
#include "replay/addresses/recorder.h"
#include "trace_format/api/texels.h"

namespace vkreel::addresses {
namespace {

using enum api::Command;
using codec::id_of;
namespace args = api::args;

class TransferRecorder : ActionRecorder {
 public:
  explicit TransferRecorder(const ActionRecorder& recorder) : ActionRecorder(recorder) {}

  bool record() {
    switch (command_) {
      case vkCmdCopyBuffer: copy_buffer(get<args::vkCmdCopyBuffer>()); break;
      case vkCmdCopyBuffer2:
        for (const auto& info : one(get<args::vkCmdCopyBuffer2>().pCopyBufferInfo)) {
          copy_buffer(info);
        }
        break;
      case vkCmdCopyMemoryKHR:
        for (const auto& info : one(get<args::vkCmdCopyMemoryKHR>().pCopyMemoryInfo)) {
          for (const auto& each : api::items(info.pRegions, info.regionCount)) {
            copy(scanner_.region_at(each.srcRange.address),
                 scanner_.region_at(each.dstRange.address), each.srcRange.size);
          }
        }
        break;
      case vkCmdCopyBufferToImage: copy_to_image(get<args::vkCmdCopyBufferToImage>()); break;
      case vkCmdCopyBufferToImage2:
        for (const auto& info : one(get<args::vkCmdCopyBufferToImage2>().pCopyBufferToImageInfo)) {
          copy_to_image(info);
        }
        break;
      case vkCmdFillBuffer: {
        const auto& fill = get<args::vkCmdFillBuffer>();
        update(region(fill.dstBuffer, fill.dstOffset), fill.size, nullptr);
        break;
      }
      case vkCmdUpdateBuffer: {
        const auto& call = get<args::vkCmdUpdateBuffer>();
        update(region(call.dstBuffer, call.dstOffset), call.dataSize, call.pData);
        break;
      }
      case vkCmdUpdateMemoryKHR: {
        const auto& call = get<args::vkCmdUpdateMemoryKHR>();
        for (const auto& range : one(call.pDstRange)) {
          update(scanner_.region_at(range.address), call.dataSize, call.pData);
        }
        break;
      }
      default: return false;
    }
    return true;
  }

 private:
  void copy(const BufferRegion& from, const BufferRegion& to, uint64_t size) {
    add_write([=](DeviceSimulator& work) { work.copy(from, to, size); });
  }

  void update(const BufferRegion& to, uint64_t size, const void* data) {
    const auto found = scanner_.candidates_in(data);
    add_write([=, sightings = std::vector(found.begin(), found.end())](DeviceSimulator& work) {
      work.update(to, size, sightings);
    });
  }

  void copy_buffer(const auto& info) {
    for (const auto& each : api::items(info.pRegions, info.regionCount)) {
      copy(region(info.srcBuffer, each.srcOffset), region(info.dstBuffer, each.dstOffset),
           each.size);
    }
  }

  void copy_to_image(const auto& info) {
    const auto image = images_.find(id_of(info.dstImage));
    for (const auto& each :
         api::items(info.pRegions, image != images_.end() ? info.regionCount : 0)) {
      const auto [format, layers] = image->second;
      const api::TexelRows rows =
          api::rows_of({format, each.imageSubresource.aspectMask, each.imageExtent,
                        std::min(each.imageSubresource.layerCount, layers), each.bufferRowLength,
                        each.bufferImageHeight});
      read_as_data(region(info.srcBuffer, each.bufferOffset), rows.span_bytes(),
                   CandidateUse::NeverAddress);
    }
  }
};

}  // namespace

bool record_transfer(const ActionRecorder& recorder) { return TransferRecorder(recorder).record(); }

}  // namespace vkreel::addresses
