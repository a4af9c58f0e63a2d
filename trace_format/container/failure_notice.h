// Tells `vkreel record` that one of its processes could not be recorded. Such a process may be
// unable to write any file, so the notice goes through a local socket that has no path.
#pragma once

#include "base/file.h"

namespace vkreel::trace {

// Never blocks. Does nothing if the `vkreel record` of that launch has exited.
void send_failure_notice(uint64_t launch) noexcept;

class FailureNotices {
 public:
  explicit FailureNotices(uint64_t launch);

  bool any() const;

 private:
  File socket_;
};

}  // namespace vkreel::trace
