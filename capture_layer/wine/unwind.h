// One step of unwinding Windows code.
#pragma once

#include <array>

#include "capture_layer/wine/pe_images.h"

namespace vkreel::layer::wine {

// Indexed by the registers' numbers in the x86 instruction encoding.
using Registers = std::array<uint64_t, 16>;
enum Register : uint8_t { Rbx = 3, Rsp, Rbp, Rsi, Rdi, R12 = 12, R13, R14, R15 };

// Each undoes what the function at this address has done to the stack, so that the stack pointer
// points at its return address. They return false, or throw Error, if they cannot.

// By the tables of Microsoft's "x64 exception handling", which every compiler writes.
bool unwind_x64(const PeImage& image, uint64_t address, Registers& registers);

// By DWARF's call frame information, which MinGW writes for Wine and DXVK. Other 32-bit code has no
// tables, so it is taken to have a frame pointer. If it has none, its caller is missed.
bool unwind_x86(PeImage& image, uint64_t address, Registers& registers);

}  // namespace vkreel::layer::wine
