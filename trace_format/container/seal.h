#pragma once

#include "base/file.h"
#include "trace_format/container/flat.h"

namespace vkreel::trace {

// Turns what is left in a trace's spool into chunks, adds the index and removes the spool. The
// caller holds the file's lock. If this fails or is interrupted, the trace stays as readable as
// it was. Does nothing to a trace that has no spool to recover.
void seal(File file, fb::Ending ending);

}  // namespace vkreel::trace
