#include "capture_layer/memory/shader_writes.h"

#include <atomic>
#include <unordered_map>
#include <unordered_set>
#include <utility>

#include "generated/api_ids.h"
#include "vk_common/spirv.h"

namespace vkreel::layer {
namespace {

using namespace common::spirv;

class Analysis {
 public:
  void visit(const Instruction& in) {
    if (address_types_.contains(in[0])) {
      addresses_.insert(in[1]);
    }
    switch (in.opcode) {
      case OpTypePointer:
      case OpTypeUntypedPointerKHR:
        if (in[1] == StorageClassPhysicalStorageBuffer) {
          address_types_.insert(in[0]);
        }
        break;
      case OpDecorate: decorate(in[0], in[1], in[2]); break;
      case OpAccessChain:
      case OpInBoundsAccessChain:
      case OpPtrAccessChain:
      case OpImageTexelPointer:
      case OpCopyObject: derive(in[1], in[2], false); break;
      case OpUntypedAccessChainKHR:
      case OpUntypedInBoundsAccessChainKHR:
      case OpUntypedPtrAccessChainKHR: derive(in[1], in[3], false); break;
      case OpLoad: derive(in[1], in[2], true); break;
      case OpStore:
        write(in[0]);
        escape(in[1]);
        break;
      case OpCopyMemory:
      case OpCopyMemorySized:
      case OpImageWrite:
      case OpAtomicStore:
      case OpTensorWriteARM:
      case OpCooperativeMatrixStoreKHR:
      case OpCooperativeMatrixStoreNV:
      case OpCooperativeMatrixStoreTensorNV:
      case OpCooperativeVectorStoreNV:
      case OpCooperativeVectorOuterProductAccumulateNV:
      case OpCooperativeVectorReduceSumAccumulateNV: write(in[0]); break;
      case OpAtomicFAddEXT:
      case OpAtomicFMaxEXT:
      case OpAtomicFMinEXT: write(in[2]); break;
      case OpTypeGraphARM: graph_inputs_[in[0]] = in[1]; break;
      case common::spirv::OpGraphARM: graph_types_[in[1]] = in[0]; break;
      case OpGraphEntryPointARM:
        graph_interfaces_.emplace_back(in[0], in.from(2 + in.text(1).size() / sizeof(uint32_t)));
        break;
      case OpFunctionCall:
      case OpPhi:
      case OpReturnValue:
      case OpSelect:
        for (const uint32_t id : in.words) {
          escape(id);
        }
        break;
      default:
        if (in.opcode >= OpAtomicExchange && in.opcode <= OpAtomicXor) {
          write(in[2]);
        }
    }
  }

  ShaderWrites result() && {
    // A graph's interface lists its inputs, and then its outputs.
    for (const auto& [graph, variables] : graph_interfaces_) {
      for (size_t i = graph_inputs_[graph_types_[graph]]; i < variables.size(); ++i) {
        write(variables[i]);
      }
    }
    return std::move(writes_);
  }

 private:
  struct Resource {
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
    if (decoration == DecorationBinding) {
      variables_[id].point.binding = value;
      variables_[id].has_binding = true;
      origins_[id] = {id, false};
    } else if (decoration == DecorationDescriptorSet) {
      variables_[id].point.set = value;
    } else if (decoration == DecorationNonWritable) {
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
    if (addresses_.contains(id) && !std::exchange(stores_by_address_, true)) {
      static std::atomic<uint32_t> shaders{0};
      writes_.add({kByAddress, static_cast<uint32_t>(api::kCommandCount) + shaders++});
    }
    if (const auto found = origins_.find(id); found != origins_.end()) {
      const Resource& variable = variables_[found->second.variable];
      if (variable.has_binding && !variable.read_only) {
        writes_.add(variable.point);
      }
    }
  }

  // A pointer that goes where this analysis does not follow may be written through.
  void escape(uint32_t id) {
    if (const auto found = origins_.find(id); found != origins_.end() && !found->second.loaded) {
      write(id);
    }
  }

  std::unordered_map<uint32_t, Resource> variables_;
  std::unordered_map<uint32_t, Origin> origins_;
  std::unordered_map<uint32_t, uint32_t> graph_inputs_;  // How many, by type.
  std::unordered_map<uint32_t, uint32_t> graph_types_;
  std::vector<std::pair<uint32_t, std::span<const uint32_t>>> graph_interfaces_;
  std::unordered_set<uint32_t> address_types_;
  std::unordered_set<uint32_t> addresses_;
  bool stores_by_address_ = false;
  ShaderWrites writes_;
};

}  // namespace

ShaderWrites find_shader_writes(std::span<const uint32_t> code) {
  Analysis analysis;
  for_each_instruction(code, [&](const Instruction& each) { analysis.visit(each); });
  return std::move(analysis).result();
}

}  // namespace vkreel::layer
