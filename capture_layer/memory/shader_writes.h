#pragma once

#include <mutex>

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
  void assign(uint32_t slot, const std::shared_ptr<const ShaderWrites>& writes);

  // Of all members.
  WrittenBindings written_bindings();

 private:
  std::mutex mutex_;  // A set may be updated while commands that use it are submitted.
  std::map<uint32_t, std::weak_ptr<const ShaderWrites>> members_;
  std::optional<WrittenBindings> merged_;
};

}  // namespace vkreel::layer
