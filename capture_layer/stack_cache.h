// One thread's stacks, known again without unwinding them.
//
// Unwinding takes microseconds, and tells where on the stack each return address lay. If a later
// call has the same stack pointer and finds the same addresses in those places, it has the same
// frames. They are compared from the innermost out, so each place lies in a frame that is known to
// be there. Its weakness is a function that grows its frame with alloca: stale addresses in that
// space could pass for an earlier stack.
#pragma once

#include <cstdint>
#include <span>
#include <unordered_map>
#include <vector>

#include "trace_format/ids.h"

namespace vkreel::layer {

class StackCache {
 public:
  struct Frame {
    const uintptr_t* place;
    uintptr_t return_address;
  };

  // `anchor` is a place in the frame of the function that asks. Returns 0 if the stack is new.
  StackId find(const void* anchor);

  // Ignores a stack whose addresses are not in their places, such as a signal handler's.
  void add(const void* anchor, std::span<const Frame> frames, StackId id);

 private:
  struct Stack {
    std::vector<Frame> frames;
    StackId id;
  };

  std::unordered_map<const void*, std::vector<Stack>> by_anchor_;
  size_t size_ = 0;
};

}  // namespace vkreel::layer
