// The few numbers of the SPIR-V specification that vkreel reads, and a walk that takes any input.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "base/bytes.h"

namespace vkreel::common::spirv {

inline constexpr uint32_t kDecorationSpecId = 1;
inline constexpr uint32_t kDecorationArrayStride = 6;
inline constexpr uint32_t kDecorationBuiltIn = 11;
inline constexpr uint32_t kDecorationNonWritable = 24;
inline constexpr uint32_t kDecorationBinding = 33;
inline constexpr uint32_t kDecorationSet = 34;
inline constexpr uint32_t kDecorationOffset = 35;

inline constexpr uint32_t kStorageUniformConstant = 0;
inline constexpr uint32_t kStorageUniform = 2;
inline constexpr uint32_t kStorageOutput = 3;
inline constexpr uint32_t kStorageWorkgroup = 4;
inline constexpr uint32_t kStoragePrivate = 6;
inline constexpr uint32_t kStorageFunction = 7;
inline constexpr uint32_t kStoragePushConstant = 9;
inline constexpr uint32_t kStorageBuffer = 12;
inline constexpr uint32_t kStorageShaderRecord = 5343;
inline constexpr uint32_t kStoragePhysical = 5349;

inline constexpr uint32_t kComputeModel = 5;
inline constexpr uint32_t kLocalSizeMode = 17;

enum Op : uint16_t {
  Extension = 10,
  ExtInst = 12,
  EntryPoint = 15,
  ExecutionMode = 16,
  Capability = 17,
  TypeVoid = 19,
  TypeInt = 21,
  TypeFloat = 22,
  TypeVector = 23,
  TypeMatrix = 24,
  TypeArray = 28,
  TypeRuntimeArray = 29,
  TypeStruct = 30,
  TypePointer = 32,
  TypeFunction = 33,
  TypeForwardPointer = 39,
  Constant = 43,
  ConstantComposite = 44,
  SpecConstant = 50,
  SpecConstantComposite = 51,
  SpecConstantOp = 52,
  Function = 54,
  FunctionParameter = 55,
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
  MemberDecorate = 72,
  VectorShuffle = 79,
  CompositeConstruct = 80,
  CompositeExtract = 81,
  CompositeInsert = 82,
  CopyObject = 83,
  ImageSampleImplicitLod = 87,
  ImageRead = 98,
  ImageWrite = 99,
  UConvert = 113,
  SConvert = 114,
  ConvertPtrToU = 117,
  ConvertUToPtr = 120,
  Bitcast = 124,
  IAdd = 128,
  ISub = 130,
  IMul = 132,
  UDiv = 134,
  SDiv = 135,
  ISubBorrow = 150,
  Select = 169,
  IEqual = 170,
  SLessThanEqual = 179,
  ShiftLeftLogical = 196,
  AtomicLoad = 227,
  AtomicStore = 228,
  AtomicExchange = 229,
  AtomicXor = 242,
  Phi = 245,
  ReturnValue = 254,
  CopyLogical = 400,
  TensorWriteARM = 4165,
  GraphEntryPoint = 4182,
  Graph = 4183,
  TypeGraph = 4190,
  TypeUntypedPointer = 4417,
  UntypedAccessChain = 4419,
  UntypedInBoundsAccessChain = 4420,
  UntypedPtrAccessChain = 4423,
  ConvertUToAccelerationStructure = 4447,
  CooperativeMatrixStore = 4458,
  CooperativeVectorOuterProductAccumulateNV = 5290,
  CooperativeVectorReduceSumAccumulateNV = 5291,
  CooperativeVectorStoreNV = 5303,
  TypeAccelerationStructure = 5341,
  CooperativeMatrixStoreNV = 5360,
  CooperativeMatrixStoreTensorNV = 5368,
  AtomicFMin = 5614,
  AtomicFMax = 5615,
  AtomicFAdd = 6035,
};

// Of the types that extensions add, only those that may hold an address.
constexpr bool declares_type(uint32_t opcode) {
  return (opcode >= TypeVoid && opcode <= TypeFunction) || opcode == TypeUntypedPointer ||
         opcode == TypeAccelerationStructure;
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
