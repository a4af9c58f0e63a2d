// Gives shader binding tables this GPU's alignment, and rays the stack size that it needs.
#pragma once

#include "replay/relocation/address_translator.h"

namespace vkreel::replay {

// Before vkCreateBuffer, so that a table can be copied from the buffer.
void allow_copying_tables(const ReplayCall& call);

// Before a command that traces rays: copies each table that is misaligned here.
void realign_binding_tables(const AddressTranslator& translator, const ReplayCall& call);

// The program adds up its shaders' stack sizes by a formula of its own. So the total is scaled by
// the largest growth of any shader.
class RayStackGrowth {
 public:
  void query_stack_size(const ReplayCall& call);
  void scale_stack_size(const ReplayCall& call) const;

 private:
  double factor_ = 1;
};

}  // namespace vkreel::replay
