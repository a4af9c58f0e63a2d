// One thread's call stacks, recognised without unwinding them again.
//
// Unwinding takes microseconds, and tells in which stack slot each return address lay. If a later
// call has the same stack pointer and finds the same addresses in those slots, it has the same
// frames. The slots are compared from the innermost out, so each lies in a frame that is known to
// be there. The weakness is a function that grows its frame with alloca: stale addresses in that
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
  // Only the slot's low 32 bits are compared, which is all that 32-bit code in a 64-bit process
  // has.
  struct ReturnAddress {
    const uint32_t* slot;
    uintptr_t value;
  };

  struct StackPointers {
    // An address in the frame of the function that asks.
    const void* anchor;
    // Under Wine the outer frames are on a second stack.
    uintptr_t windows_stack_pointer = 0;

    bool operator==(const StackPointers&) const = default;
  };

  // Returns 0 if the stack is new.
  StackId find(const StackPointers& pointers);

  // Ignores a stack whose addresses are not in their slots, such as a signal handler's.
  void add(const StackPointers& pointers, std::span<const ReturnAddress> frames,
           std::span<const ReturnAddress> windows_frames, StackId id);

 private:
  struct Stack {
    std::vector<ReturnAddress> return_addresses;
    StackId id;
  };

  struct StackPointersHash {
    size_t operator()(const StackPointers& pointers) const noexcept {
      return reinterpret_cast<uintptr_t>(pointers.anchor) + 31 * pointers.windows_stack_pointer;
    }
  };

  std::unordered_map<StackPointers, std::vector<Stack>, StackPointersHash> by_stack_pointers_;
  size_t size_ = 0;
};

}  // namespace vkreel::layer
