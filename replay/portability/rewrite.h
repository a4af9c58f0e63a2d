// Edits a call's arguments to suit the GPU: formats, flags, chains and queue families, wherever in
// the API they occur.
#pragma once

#include <unordered_map>

#include "replay/portability/fit.h"

namespace vkreel::portability {

// For each buffer that was made longer at the front to keep an alias, by how many bytes.
using Leads = std::unordered_map<VkBuffer, uint64_t>;

struct Context {
  uint32_t family = VK_QUEUE_FAMILY_IGNORED;  // As recorded, of the command buffer if there is one.
  const Leads* leads = nullptr;
  std::function<void(const std::string&)> note = [](const std::string&) {};  // Of a substitution.
};

// The value must be as the decoder laid it out.
void rewrite(const Fit& fit, const Context& context, const api::StructInfo& type, void* value);

}  // namespace vkreel::portability
