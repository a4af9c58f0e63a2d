// Unwinds one frame of x86-64 Windows code, by the tables that Microsoft's "x64 exception handling"
// describes. Every compiler writes them, and no DRM strips them, since exceptions depend on them.
#pragma once

#include <array>

#include "capture_layer/wine/pe_images.h"

namespace vkreel::layer::wine {

// In the order of their numbers in an instruction.
using Registers = std::array<uint64_t, 16>;
enum Register : uint8_t { Rbx = 3, Rsp, Rbp, Rsi, Rdi, R12 = 12, R13, R14, R15 };

// Undoes the prologue of the function that a call returns to at this address. The stack pointer
// then points at that function's own return address. Returns false if the tables cannot be
// followed.
bool undo_prologue(const PeImage& image, uint64_t return_address, Registers& registers);

}  // namespace vkreel::layer::wine
