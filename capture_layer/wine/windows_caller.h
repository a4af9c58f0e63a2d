// The Windows code on whose behalf Wine has called Vulkan.
//
// Wine runs Unix code on a stack of its own, so the C++ unwinder never reaches the game. But it
// saves the Windows side's registers at the top of that stack, and the thread block points at them.
// That is no published interface: where it is not as expected, there is no caller and a stack ends
// in Wine.
#pragma once

#include "capture_layer/stack_cache.h"
#include "capture_layer/wine/pe_images.h"

namespace vkreel::layer::wine {

struct WindowsFrame {
  uint64_t return_address;
  StackCache::Word word;  // Holds the return address, for as long as the frame is there.
};

class WindowsCaller {
 public:
  // Takes a few loads. `anchor` is a place in the frame of the function that asks.
  static std::optional<WindowsCaller> of_this_thread(const void* anchor);

  // Whether a place on the Unix side's stack is in a frame of this call.
  bool has_called(uintptr_t place) const;
  uintptr_t stack_pointer() const { return stack_pointer_; }

  // Innermost first. 32-bit code has no tables, so only functions with a frame pointer are
  // followed.
  std::vector<WindowsFrame> unwind(PeImages& images, size_t most_frames) const;

 private:
  std::vector<WindowsFrame> follow_tables(PeImages& images, size_t most_frames) const;
  std::vector<WindowsFrame> follow_frame_pointers(PeImages& images, size_t most_frames) const;

  uintptr_t syscall_frame_ = 0;
  uintptr_t stack_pointer_ = 0;
  uintptr_t stack_top_ = 0;
  // Where these two registers of 32-bit code are saved. They are 0 for 64-bit code.
  uintptr_t saved_eip_ = 0;
  uintptr_t saved_ebp_ = 0;
};

}  // namespace vkreel::layer::wine
