// Edits a call's arguments to suit the GPU: formats, flags, chains and queue families, wherever in
// the API they occur.
#pragma once

#include <unordered_map>

#include "replay/portability/device_plan.h"

namespace vkreel::portability {

// The bytes that were added at the front of a buffer to keep its alias, for each such buffer.
using FrontPaddings = std::unordered_map<VkBuffer, uint64_t>;

inline uint64_t front_padding_of(const FrontPaddings& paddings, VkBuffer buffer) {
  const auto found = paddings.find(buffer);
  return found != paddings.end() ? found->second : 0;
}

struct RewriteContext {
  uint32_t family = VK_QUEUE_FAMILY_IGNORED;  // The command buffer's recorded family, if any.
  const FrontPaddings* front_paddings = nullptr;
  std::function<void(const std::string&)> note = [](const std::string&) {};  // For each change.
};

// Whether `rewrite` may change a call of the command, other than its offsets into padded buffers.
bool may_rewrite(const DevicePlan& plan, api::Command command);

// The value must be as the decoder laid it out.
void rewrite(const DevicePlan& plan, const RewriteContext& context, const api::StructInfo& type,
             void* value);

}  // namespace vkreel::portability
