// Edits a call's arguments to suit the GPU: formats, flags, chains and queue families, wherever in
// the API they occur.
#pragma once

#include <unordered_map>

#include "replay/portability/device_plan.h"

namespace vkreel::portability {

// For each buffer that was made longer at the front to keep an alias, by how many bytes.
using FrontPaddings = std::unordered_map<VkBuffer, uint64_t>;

struct RewriteContext {
  uint32_t family = VK_QUEUE_FAMILY_IGNORED;  // As recorded, of the command buffer if there is one.
  const FrontPaddings* front_paddings = nullptr;
  std::function<void(const std::string&)> note = [](const std::string&) {};  // Of a substitution.
};

// The value must be as the decoder laid it out.
void rewrite(const DevicePlan& fit, const RewriteContext& context, const api::StructInfo& type,
             void* value);

}  // namespace vkreel::portability
