// SPIR-V's constants, and a walk over a module's instructions that is safe on any input.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <spirv/unified1/spirv.hpp>

#include "base/bytes.h"

namespace vkreel::common::spirv {

using namespace ::spv;

// The opcodes that are newer than the oldest supported SPIR-V headers, Debian 12's 1.3.239.
// A qualified name finds these before those of newer headers, so both versions compile.
enum NewerOp : uint16_t {
  OpTypeTensorARM = 4163,
  OpTensorWriteARM = 4165,
  OpGraphEntryPointARM = 4182,
  OpGraphARM = 4183,
  OpTypeGraphARM = 4190,
  OpTypeUntypedPointerKHR = 4417,
  OpUntypedAccessChainKHR = 4419,
  OpUntypedInBoundsAccessChainKHR = 4420,
  OpUntypedPtrAccessChainKHR = 4423,
  OpCooperativeMatrixStoreKHR = 4458,
  OpCooperativeVectorOuterProductAccumulateNV = 5290,
  OpCooperativeVectorReduceSumAccumulateNV = 5291,
  OpCooperativeVectorStoreNV = 5303,
  OpCooperativeMatrixStoreTensorNV = 5368,
};

struct Instruction {
  uint32_t opcode;
  std::span<const uint32_t> words;  // The operands.

  // 0 for an operand that is missing.
  uint32_t operator[](size_t index) const { return index < words.size() ? words[index] : 0; }
  std::span<const uint32_t> from(size_t index) const {
    return words.subspan(index < words.size() ? index : words.size());
  }

  // The literal string that starts at this operand.
  std::string_view text(size_t index) const {
    const std::string_view rest = as_text(std::as_bytes(from(index)));
    return rest.substr(0, rest.find('\0'));
  }
};

inline constexpr size_t kHeaderWords = 5;

inline bool is_module(std::span<const uint32_t> code) {
  return code.size() >= kHeaderWords && code[0] == MagicNumber;
}

template <typename Visit>
void for_each_instruction(std::span<const uint32_t> code, Visit visit) {
  for (auto rest = code.subspan(is_module(code) ? kHeaderWords : code.size()); !rest.empty();) {
    const size_t words = rest[0] >> WordCountShift;
    if (words == 0 || words > rest.size()) {
      return;
    }
    visit(Instruction{rest[0] & OpCodeMask, rest.subspan(1, words - 1)});
    rest = rest.subspan(words);
  }
}

}  // namespace vkreel::common::spirv
