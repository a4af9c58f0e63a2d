// The Windows code on whose behalf Wine has called Vulkan.
//
// Wine runs Unix code on a stack of its own, so the C++ unwinder never reaches the game. But it
// saves the Windows side's registers at the top of that stack, and the TEB points at them.
// That is not a published interface: where it is not as expected, there is no caller and a stack
// ends in Wine.
#pragma once

#include "capture_layer/stack_cache.h"
#include "capture_layer/wine/unwind.h"

namespace vkreel::layer::wine {

class WindowsCaller {
 public:
  // Takes a few loads. `anchor` is an address in the frame of the function that asks.
  static std::optional<WindowsCaller> of_this_thread(const void* anchor);

  // Whether an address on the Unix side's stack is in a frame of this call.
  bool contains_frame(uintptr_t address) const;
  uintptr_t stack_pointer() const { return stack_pointer_; }

  // The return addresses, innermost first.
  std::vector<StackCache::ReturnAddress> unwind(PeImages& images, size_t most_frames) const;

 private:
  Registers saved_registers() const;

  uintptr_t syscall_frame_ = 0;
  uintptr_t stack_pointer_ = 0;
  uintptr_t stack_top_ = 0;
  uintptr_t saved_ip_ = 0;   // Where the instruction pointer is saved.
  uintptr_t saved_ebp_ = 0;  // Where ebp is saved, or 0 if the code is 64-bit.
};

}  // namespace vkreel::layer::wine
