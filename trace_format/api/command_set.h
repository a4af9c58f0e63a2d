// The commands that pass a test, for a test that is too slow to repeat at every call.
#pragma once

#include <bitset>

#include "trace_format/api/description.h"

namespace vkreel::api {

class CommandSet {
 public:
  template <typename Test>
  explicit CommandSet(Test test) {
    for (size_t i = 0; i < kCommandCount; ++i) {
      members_[i] = test(commands[i]);
    }
  }

  bool contains(Command command) const { return members_[static_cast<size_t>(command)]; }

 private:
  std::bitset<kCommandCount> members_;
};

}  // namespace vkreel::api
