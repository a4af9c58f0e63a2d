#include "replay/memory/device_results.h"

#include <fmt/format.h>

#include "base/hash.h"

namespace vkreel::replay {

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

}  // namespace vkreel::replay
