// The few numbers of the SPIR-V specification that vkreel reads, and a walk that takes any input.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "base/bytes.h"

namespace vkreel::common::spirv {

inline constexpr uint32_t DecorationSpecId = 1;
inline constexpr uint32_t DecorationArrayStride = 6;
inline constexpr uint32_t DecorationBuiltIn = 11;
inline constexpr uint32_t DecorationNonWritable = 24;
inline constexpr uint32_t DecorationBinding = 33;
inline constexpr uint32_t DecorationDescriptorSet = 34;
inline constexpr uint32_t DecorationOffset = 35;

inline constexpr uint32_t StorageClassUniformConstant = 0;
inline constexpr uint32_t StorageClassUniform = 2;
inline constexpr uint32_t StorageClassOutput = 3;
inline constexpr uint32_t StorageClassWorkgroup = 4;
inline constexpr uint32_t StorageClassPrivate = 6;
inline constexpr uint32_t StorageClassFunction = 7;
inline constexpr uint32_t StorageClassPushConstant = 9;
inline constexpr uint32_t StorageClassStorageBuffer = 12;
inline constexpr uint32_t StorageClassShaderRecordBufferKHR = 5343;
inline constexpr uint32_t StorageClassPhysicalStorageBuffer = 5349;

inline constexpr uint32_t ExecutionModelGLCompute = 5;
inline constexpr uint32_t ExecutionModeLocalSize = 17;

enum Op : uint16_t {
  OpExtension = 10,
  OpExtInst = 12,
  OpEntryPoint = 15,
  OpExecutionMode = 16,
  OpCapability = 17,
  OpTypeVoid = 19,
  OpTypeInt = 21,
  OpTypeFloat = 22,
  OpTypeVector = 23,
  OpTypeMatrix = 24,
  OpTypeArray = 28,
  OpTypeRuntimeArray = 29,
  OpTypeStruct = 30,
  OpTypePointer = 32,
  OpTypeFunction = 33,
  OpTypeForwardPointer = 39,
  OpConstant = 43,
  OpConstantComposite = 44,
  OpSpecConstant = 50,
  OpSpecConstantComposite = 51,
  OpSpecConstantOp = 52,
  OpFunction = 54,
  OpFunctionParameter = 55,
  OpFunctionCall = 57,
  OpVariable = 59,
  OpImageTexelPointer = 60,
  OpLoad = 61,
  OpStore = 62,
  OpCopyMemory = 63,
  OpCopyMemorySized = 64,
  OpAccessChain = 65,
  OpInBoundsAccessChain = 66,
  OpPtrAccessChain = 67,
  OpArrayLength = 68,
  OpDecorate = 71,
  OpMemberDecorate = 72,
  OpVectorShuffle = 79,
  OpCompositeConstruct = 80,
  OpCompositeExtract = 81,
  OpCompositeInsert = 82,
  OpCopyObject = 83,
  OpImageSampleImplicitLod = 87,
  OpImageRead = 98,
  OpImageWrite = 99,
  OpUConvert = 113,
  OpSConvert = 114,
  OpConvertPtrToU = 117,
  OpConvertUToPtr = 120,
  OpBitcast = 124,
  OpIAdd = 128,
  OpISub = 130,
  OpIMul = 132,
  OpUDiv = 134,
  OpSDiv = 135,
  OpISubBorrow = 150,
  OpSelect = 169,
  OpIEqual = 170,
  OpSLessThanEqual = 179,
  OpShiftLeftLogical = 196,
  OpAtomicLoad = 227,
  OpAtomicStore = 228,
  OpAtomicExchange = 229,
  OpAtomicXor = 242,
  OpPhi = 245,
  OpReturnValue = 254,
  OpCopyLogical = 400,
  OpTensorWriteARM = 4165,
  OpGraphEntryPointARM = 4182,
  OpGraphARM = 4183,
  OpTypeGraphARM = 4190,
  OpTypeUntypedPointerKHR = 4417,
  OpUntypedAccessChainKHR = 4419,
  OpUntypedInBoundsAccessChainKHR = 4420,
  OpUntypedPtrAccessChainKHR = 4423,
  OpConvertUToAccelerationStructureKHR = 4447,
  OpCooperativeMatrixStoreKHR = 4458,
  OpCooperativeVectorOuterProductAccumulateNV = 5290,
  OpCooperativeVectorReduceSumAccumulateNV = 5291,
  OpCooperativeVectorStoreNV = 5303,
  OpTypeAccelerationStructureKHR = 5341,
  OpCooperativeMatrixStoreNV = 5360,
  OpCooperativeMatrixStoreTensorNV = 5368,
  OpAtomicFMinEXT = 5614,
  OpAtomicFMaxEXT = 5615,
  OpAtomicFAddEXT = 6035,
};

// Of the types that extensions add, only those that may hold an address.
constexpr bool declares_type(uint32_t opcode) {
  return (opcode >= OpTypeVoid && opcode <= OpTypeFunction) || opcode == OpTypeUntypedPointerKHR ||
         opcode == OpTypeAccelerationStructureKHR;
}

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

}  // namespace vkreel::common::spirv
