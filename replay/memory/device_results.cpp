#include "replay/memory/device_results.h"

#include <fmt/format.h>

#include "base/hash.h"

namespace vkreel::replay {
namespace {

// The gaps between rows are included. They hold the trace's bytes, which the driver leaves alone.
Bytes downloaded_bytes(const VkImageToMemoryCopy& region) {
  return {static_cast<const std::byte*>(region.pHostPointer),
          codec::Arena::count_of(region.pHostPointer)};
}

}  // namespace

DeviceResult::DeviceResult(ReplayState& state) : state_(state) {
  if (const std::filesystem::path& folder = state.options.device_results; !folder.empty()) {
    const uint64_t number = state.report.device_results.count() + 1;
    as_usage_error(
        [&] { saved_.emplace(folder / fmt::format("result-{:06}.bin", number), FileKind::Raw); });
  }
}

void DeviceResult::add(Bytes part) {
  hash_ = hash_of(part, hash_);
  if (state_.options.observer != nullptr) {
    state_.options.observer->see_bytes(part);
  }
  if (saved_) {
    as_usage_error([&] { saved_->file().write_at(size_, part); });
  }
  size_ += part.size();
}

void DeviceResult::finish(ObjectId object, CallNumber after_call, uint64_t recorded_hash) {
  if (saved_) {
    as_usage_error([&] { saved_->commit(); });
  }
  if (state_.options.observer != nullptr) {
    state_.options.observer->see_result(object, after_call);
  }
  state_.report.device_results.add(after_call, recorded_hash, hash_);
}

void compare_host_image_copy(const ReplayCall& call) {
  const auto& info = edit(call.arguments<args::vkCopyImageToMemory>().pCopyImageToMemoryInfo);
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
