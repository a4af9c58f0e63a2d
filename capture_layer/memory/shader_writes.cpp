#include "capture_layer/memory/shader_writes.h"

#include <unordered_map>

namespace vkreel::layer {
namespace {

// Numbers from the SPIR-V specification.
constexpr uint32_t kMagic = 0x07230203;
constexpr size_t kHeaderWords = 5;

constexpr uint32_t kDecorationNonWritable = 24;
constexpr uint32_t kDecorationBinding = 33;
constexpr uint32_t kDecorationSet = 34;

enum Op : uint16_t {

  FunctionCall = 57,
  ImageTexelPointer = 60,
  Load = 61,
  Store = 62,
  CopyMemory = 63,
  CopyMemorySized = 64,
  AccessChain = 65,
  InBoundsAccessChain = 66,
  PtrAccessChain = 67,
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

class Analysis {
 public:
  void visit(uint32_t opcode, std::span<const uint32_t> operands) {
    const auto operand = [&](size_t index) {
      return index < operands.size() ? operands[index] : 0;
    };
    switch (opcode) {
      case Decorate: decorate(operand(0), operand(1), operand(2)); break;
      case AccessChain:
      case InBoundsAccessChain:
      case PtrAccessChain:
      case ImageTexelPointer:
      case CopyObject: derive(operand(1), operand(2), false); break;
      case UntypedAccessChain:
      case UntypedInBoundsAccessChain:
      case UntypedPtrAccessChain: derive(operand(1), operand(3), false); break;
      case Load: derive(operand(1), operand(2), true); break;
      case Store:
        write(operand(0));
        escape(operand(1));
        break;
      case CopyMemory:
      case CopyMemorySized:
      case ImageWrite:
      case AtomicStore:
      case TensorWriteARM:
      case CooperativeMatrixStore:
      case CooperativeMatrixStoreNV:
      case CooperativeMatrixStoreTensorNV:
      case CooperativeVectorStoreNV:
      case CooperativeVectorOuterProductAccumulateNV:
      case CooperativeVectorReduceSumAccumulateNV: write(operand(0)); break;
      case AtomicFAdd:
      case AtomicFMax:
      case AtomicFMin: write(operand(2)); break;
      case FunctionCall:
      case Phi:
      case ReturnValue:
      case Select:
        for (const uint32_t id : operands) {
          escape(id);
        }
        break;
      default:
        if (opcode >= AtomicExchange && opcode <= AtomicXor) {
          write(operand(2));
        }
    }
  }

  ShaderWrites result() && { return std::move(writes_); }

 private:
  struct Variable {
    BindingPoint point{};
    bool has_binding = false;
    bool read_only = false;
  };

  // A pointer into a variable, or a value loaded from one, which may be an image.
  struct Origin {
    uint32_t variable;
    bool loaded;
  };

  void decorate(uint32_t id, uint32_t decoration, uint32_t value) {
    if (decoration == kDecorationBinding) {
      variables_[id].point.binding = value;
      variables_[id].has_binding = true;
      origins_[id] = {id, false};
    } else if (decoration == kDecorationSet) {
      variables_[id].point.set = value;
    } else if (decoration == kDecorationNonWritable) {
      variables_[id].read_only = true;
    }
  }

  void derive(uint32_t result, uint32_t base, bool loads) {
    const auto found = origins_.find(base);
    // A pointer that was loaded from a buffer leads somewhere else.
    if (found != origins_.end() && !(found->second.loaded && loads)) {
      const Origin origin{found->second.variable, found->second.loaded || loads};
      origins_[result] = origin;
    }
  }

  void write(uint32_t id) {
    if (const auto found = origins_.find(id); found != origins_.end()) {
      const Variable& variable = variables_[found->second.variable];
      if (variable.has_binding && !variable.read_only) {
        writes_.bindings.insert(variable.point);
      }
    }
  }

  // A pointer that goes where this analysis does not follow may be written through.
  void escape(uint32_t id) {
    if (const auto found = origins_.find(id); found != origins_.end() && !found->second.loaded) {
      write(id);
    }
  }

  std::unordered_map<uint32_t, Variable> variables_;
  std::unordered_map<uint32_t, Origin> origins_;
  ShaderWrites writes_;
};

}  // namespace

bool is_spirv(std::span<const uint32_t> code) {
  return code.size() >= kHeaderWords && code[0] == kMagic;
}

ShaderWrites find_shader_writes(std::span<const uint32_t> spirv) {
  if (!is_spirv(spirv)) {
    return {};
  }
  Analysis analysis;
  for (auto rest = spirv.subspan(kHeaderWords); !rest.empty();) {
    const size_t words = rest[0] >> 16U;
    if (words == 0 || words > rest.size()) {
      break;
    }
    analysis.visit(rest[0] & 0xFFFFU, rest.subspan(1, words - 1));
    rest = rest.subspan(words);
  }
  return std::move(analysis).result();
}

}  // namespace vkreel::layer
