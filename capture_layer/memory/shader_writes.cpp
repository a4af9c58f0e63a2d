#include "capture_layer/memory/shader_writes.h"

namespace vkreel::layer {

void IndirectShaders::assign(uint32_t slot, const std::shared_ptr<const ShaderWrites>& writes) {
  const std::scoped_lock lock(mutex_);
  if (writes) {
    members_[slot] = writes;
  } else {
    members_.erase(slot);
  }
  merged_.reset();
}

WrittenBindings IndirectShaders::written_bindings() {
  const std::scoped_lock lock(mutex_);
  if (!merged_) {
    std::erase_if(members_, [](const auto& entry) { return entry.second.expired(); });
    std::set<common::BindingId> all;
    for (const auto& [slot, member] : members_) {
      if (const auto writes = member.lock()) {
        all.insert(writes->bindings.begin(), writes->bindings.end());
      }
    }
    merged_.emplace(all.begin(), all.end());
  }
  return *merged_;
}

}  // namespace vkreel::layer
