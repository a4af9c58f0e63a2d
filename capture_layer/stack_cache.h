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
  // A place that holds a return address. Only its low half is compared, which is all that 32-bit
  // code in a 64-bit process has.
  struct ReturnAddress {
    const uint32_t* slot;
    uintptr_t value;
  };

  struct StackPointers {
    // A place in the frame of the function that asks.
    const void* anchor;
    // Under Wine the outer frames are on a second stack.
    uintptr_t windows_stack_pointer = 0;

    bool operator==(const StackPointers&) const = default;
  };

  // Returns 0 if the stack is new.
  StackId find(const StackPointers& depth);

  // Ignores a stack whose addresses are not in their places, such as a signal handler's.
  void add(const StackPointers& depth, std::span<const ReturnAddress> words,
           std::span<const ReturnAddress> windows_words, StackId id);

 private:
  struct Stack {
    std::vector<ReturnAddress> return_addresses;
    StackId id;
  };

  struct StackPointersHash {
    size_t operator()(const StackPointers& depth) const noexcept {
      return reinterpret_cast<uintptr_t>(depth.anchor) + 31 * depth.windows_stack_pointer;
    }
  };

  std::unordered_map<StackPointers, std::vector<Stack>, StackPointersHash> by_stack_pointers_;
  size_t size_ = 0;
};

}  // namespace vkreel::layer
