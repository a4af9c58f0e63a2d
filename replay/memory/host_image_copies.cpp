#include "replay/memory/host_image_copies.h"

#include "base/hash.h"
#include "replay/memory/device_results.h"

namespace vkreel::replay {
namespace {

// The gaps between rows are included. They hold the trace's bytes, which the driver leaves alone.
Bytes downloaded_bytes(const VkImageToMemoryCopy& region) {
  return {static_cast<const std::byte*>(region.pHostPointer),
          codec::Arena::count_of(region.pHostPointer)};
}

}  // namespace

void compare_host_image_copy(const ReplayCall& call) {
  const auto& info = edit(call.arguments<api::args::vkCopyImageToMemory>().pCopyImageToMemoryInfo);
  const auto regions = api::items(info.pRegions, info.regionCount);
  std::vector<uint64_t> recorded;
  for (const VkImageToMemoryCopy& region : regions) {
    recorded.push_back(hash_of(downloaded_bytes(region)));
  }
  call.invoke();
  for (size_t i = 0; i < regions.size(); ++i) {
    DeviceResult result(call.state);
    result.add(downloaded_bytes(regions[i]));
    result.finish(call.id_of(info.srcImage), call.recorded.number, recorded[i]);
  }
}

}  // namespace vkreel::replay
