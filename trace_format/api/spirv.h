// The few numbers of the SPIR-V specification that vkreel reads, and a walk that takes any input.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "trace_format/support/bytes.h"

namespace vkreel::api::spirv {

inline constexpr uint32_t kDecorationNonWritable = 24;
inline constexpr uint32_t kDecorationBinding = 33;
inline constexpr uint32_t kDecorationSet = 34;

inline constexpr uint32_t kCapabilityRayQuery = 4472;
inline constexpr uint32_t kCapabilityRayTracing = 4479;
inline constexpr uint32_t kCapabilityBufferAddresses = 5347;

inline constexpr uint32_t kComputeModel = 5;
inline constexpr uint32_t kLocalSizeMode = 17;

enum Op : uint16_t {
  Extension = 10,
  EntryPoint = 15,
  ExecutionMode = 16,
  Capability = 17,
  TypeArray = 28,
  TypeRuntimeArray = 29,
  TypePointer = 32,
  Constant = 43,
  Function = 54,
  FunctionCall = 57,
  Variable = 59,
  ImageTexelPointer = 60,
  Load = 61,
  Store = 62,
  CopyMemory = 63,
  CopyMemorySized = 64,
  AccessChain = 65,
  InBoundsAccessChain = 66,
  PtrAccessChain = 67,
  ArrayLength = 68,
  Decorate = 71,
  CopyObject = 83,
  ImageWrite = 99,
  Select = 169,
  AtomicStore = 228,
  AtomicExchange = 229,
  AtomicXor = 242,
  Phi = 245,
  ReturnValue = 254,
  TensorWriteARM = 4165,
  UntypedAccessChain = 4419,
  UntypedInBoundsAccessChain = 4420,
  UntypedPtrAccessChain = 4423,
  CooperativeMatrixStore = 4458,
  CooperativeVectorOuterProductAccumulateNV = 5290,
  CooperativeVectorReduceSumAccumulateNV = 5291,
  CooperativeVectorStoreNV = 5303,
  CooperativeMatrixStoreNV = 5360,
  CooperativeMatrixStoreTensorNV = 5368,
  AtomicFMin = 5614,
  AtomicFMax = 5615,
  AtomicFAdd = 6035,
};

struct Instruction {
  uint32_t opcode;
  std::span<const uint32_t> words;  // The operands.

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
  return code.size() >= kHeaderWords && code[0] == 0x07230203;
}

template <typename Visit>
void for_each_instruction(std::span<const uint32_t> code, Visit visit) {
  for (auto rest = code.subspan(is_module(code) ? kHeaderWords : code.size()); !rest.empty();) {
    const size_t words = rest[0] >> 16U;
    if (words == 0 || words > rest.size()) {
      return;
    }
    visit(Instruction{rest[0] & 0xFFFFU, rest.subspan(1, words - 1)});
    rest = rest.subspan(words);
  }
}

}  // namespace vkreel::api::spirv
