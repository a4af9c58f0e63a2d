#pragma once

#include "base/file.h"

namespace vkreel {

// Gives `file` the owner, group, mode and access control list of `model`. Where the group or the
// list cannot be copied, only the owner gets access, so `file` is never the more readable one.
void copy_permissions(const File& model, const File& file);

}  // namespace vkreel
