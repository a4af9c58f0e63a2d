#pragma once

#include <map>
#include <mutex>
#include <set>

#include "vk_common/shader_bindings.h"

namespace vkreel::layer {

// The bindings that some shaders write through. A store through a device address is listed too: its
// set is kByAddress, and its binding a number that tells the shader modules apart.
using WrittenBindings = std::vector<common::BindingId>;
inline constexpr uint32_t kByAddress = UINT32_MAX;

// Of a pipeline or a shader object. One that writes nothing has no details.
struct ShaderWrites {
  WrittenBindings bindings;
  common::ShaderBindings as_library;
};

// The pipelines or shader objects that generated commands can pick from: the members of an indirect
// execution set, or those pipelines of a device whose address the program has asked for.
class IndirectShaders {
 public:
  // `writes` may be null.
  void assign(uint32_t slot, const std::shared_ptr<const ShaderWrites>& writes) {
    const std::scoped_lock lock(mutex_);
    if (writes) {
      members_[slot] = writes;
    } else {
      members_.erase(slot);
    }
    merged_.reset();
  }

  // Of all members.
  WrittenBindings written_bindings() {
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

 private:
  std::mutex mutex_;  // A set may be updated while commands that use it are submitted.
  std::map<uint32_t, std::weak_ptr<const ShaderWrites>> members_;
  std::optional<WrittenBindings> merged_;
};

}  // namespace vkreel::layer
