#include "replay/downloads.h"

#include "trace_format/support/hash.h"

namespace vkreel::replay {
namespace {

// The gaps between rows come from the trace and are left alone, so they are equal.
Bytes downloaded_bytes(const VkImageToMemoryCopy& region) {
  return {static_cast<const std::byte*>(region.pHostPointer),
          codec::Arena::count_of(region.pHostPointer)};
}

void count_download(const Step& step, Bytes bytes, uint64_t recorded_hash) {
  if (const auto path = step.state.next_result_path()) {
    OutputFile saved(*path);
    saved.file().write_at(0, bytes);
    saved.commit();
  }
  if (Witness* witness = step.state.options.witness) {
    witness->see_bytes(bytes);
    witness->see_result(step.decoded.handles.back().id, step.call.number);
  }
  step.state.count_result(hash_of(bytes) == recorded_hash, step.call.number);
}

}  // namespace

bool handle_download(const Step& step) {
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
    count_download(step, downloaded_bytes(regions[i]), recorded[i]);
  }
  return true;
}

}  // namespace vkreel::replay
