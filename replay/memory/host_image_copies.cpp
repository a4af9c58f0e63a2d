#include "replay/memory/host_image_copies.h"

#include "base/hash.h"
#include "replay/memory/device_results.h"

namespace vkreel::replay {
namespace {

// The gaps between rows come from the trace and are left alone, so they are equal.
Bytes downloaded_bytes(const VkImageToMemoryCopy& region) {
  return {static_cast<const std::byte*>(region.pHostPointer),
          codec::Arena::count_of(region.pHostPointer)};
}

}  // namespace

bool handle_download(const ReplayCall& step) {
  if (step.command() != api::Command::vkCopyImageToMemory) {
    return false;
  }
  const auto& info = edit(step.arguments<api::args::vkCopyImageToMemory>().pCopyImageToMemoryInfo);
  const auto regions = api::items(info.pRegions, info.regionCount);
  std::vector<uint64_t> recorded;
  for (const VkImageToMemoryCopy& region : regions) {
    recorded.push_back(hash_of(downloaded_bytes(region)));
  }
  step.invoke();
  for (size_t i = 0; i < regions.size(); ++i) {
    DeviceResult result(step.state);
    result.add(downloaded_bytes(regions[i]));
    result.finish(step.id_at(static_cast<const void*>(&info.srcImage)), step.recorded.number,
                  recorded[i]);
  }
  return true;
}

}  // namespace vkreel::replay
