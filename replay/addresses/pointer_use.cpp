#include "replay/addresses/pointer_use.h"

#include "replay/addresses/spirv_types.h"
#include "replay/addresses/value_graph.h"

namespace vkreel::addresses {
namespace {

namespace spirv = common::spirv;
using spirv::Instruction;
using Nodes = ValueGraph::Nodes;
using Scalar = SpirvTypes::Scalar;
using Source = PointerUse::Source;

// Translates a module's instructions into a ValueGraph.
class GraphBuilder {
 public:
  explicit GraphBuilder(std::span<const uint32_t> code) : code_(code) {}

  // Two passes, because an instruction may name a value or a function that comes later.
  PointerUse run() && {
    spirv::for_each_instruction(code_, [this](const Instruction& in) { declare(in); });
    spirv::for_each_instruction(code_, [this](const Instruction& in) { translate(in); });
    PointerUse use = std::move(graph_).solve();
    use.is_unanalysed |= has_unknown_pointer_ || types_.is_truncated() || !spirv::is_module(code_);
    use.traces_rays = traces_rays_;
    return use;
  }

 private:
  struct Value {
    uint32_t type = 0;
    Nodes nodes;
    StridedOffsets step = StridedOffsets::anywhere();  // Its values, as an offset to an address.
    bool may_be_rounded = false;  // It may be an address that is being aligned, by multiplying it.
  };

  // What a pointer points to: a variable of the shader's own, or memory.
  struct Pointee {
    uint32_t type = 0;
    bool is_local = false;
    Nodes nodes = {};  // The scalars; for memory, the base pointer if there is one.
    PointerUse::Root root = {Source::Unknown};
    StridedOffsets offsets = {};
    bool is_descriptor_array = false;
  };

  struct Function {
    std::vector<uint32_t> parameters;
    Nodes result;
  };

  void declare(const Instruction& in) {
    traces_rays_ |= in.opcode == spirv::OpTypeAccelerationStructureKHR;
    const SpirvTypes::Type* type = types_.find(in[0]);
    if (types_.add(in) || type == nullptr || in.words.size() < 2 ||
        (function_ == nullptr && in.opcode < spirv::OpTypeVoid)) {
      return;
    }
    Value& value = values_[in[1]] = {in[0], graph_.add(type->leaves.size())};
    value.may_be_rounded = in.opcode == spirv::OpUDiv || in.opcode == spirv::OpSDiv ||
                           (!type->leaves.empty() && type->leaves[0].size == sizeof(uint64_t) &&
                            in.opcode != spirv::OpUConvert && in.opcode != spirv::OpSConvert);
    for (uint32_t i = 0; i < value.nodes.count; ++i) {
      if (type->leaves[i].scalar == Scalar::Pointer) {
        graph_.mark_pointer(value.nodes.first + i);
      } else if (type->leaves[i].scalar == Scalar::Structure) {
        graph_.mark_structure(value.nodes.first + i);
      }
    }
    const bool is_logical = type->opcode == spirv::OpTypePointer && type->leaves.empty();
    if (in.opcode == spirv::OpFunction) {
      function_ = &(functions_[in[1]] = {{}, value.nodes});
    } else if (in.opcode == spirv::OpFunctionParameter && function_ != nullptr) {
      function_->parameters.push_back(in[1]);
    }
    if (is_logical && (in.opcode == spirv::OpVariable || in.opcode == spirv::OpFunctionParameter)) {
      pointees_[in[1]] = pointee_of_variable(in[1], *type, in.opcode == spirv::OpFunctionParameter);
    }
  }

  Pointee pointee_of_variable(uint32_t id, const SpirvTypes::Type& pointer, bool is_parameter) {
    const uint32_t type = pointer.parts[0];
    const auto number = [&](uint32_t which) { return types_.decoration(id, which).value_or(0); };
    switch (pointer.storage) {
      case spirv::StorageClassFunction:
      case spirv::StorageClassOutput:
      case spirv::StorageClassPrivate:
      case spirv::StorageClassUniformConstant:
      case spirv::StorageClassWorkgroup:
        return {type, true, graph_.add(types_[type].leaves.size())};
      default: break;
    }
    if (types_.decoration(id, spirv::DecorationBuiltIn)) {
      return {type, true, {}};
    }
    switch (is_parameter ? UINT32_MAX : pointer.storage) {
      case spirv::StorageClassStorageBuffer:
      case spirv::StorageClassUniform:
        return {.type = type,
                .root = {Source::Descriptor, number(spirv::DecorationDescriptorSet),
                         number(spirv::DecorationBinding)},
                .is_descriptor_array = types_[type].opcode != spirv::OpTypeStruct};
      case spirv::StorageClassPushConstant: return {.type = type, .root = {Source::PushConstants}};
      case spirv::StorageClassShaderRecordBufferKHR:
        return {.type = type, .root = {Source::Record}};
      default: return {.type = type};
    }
  }

  const Value& value(uint32_t id) const { return find_or_empty(values_, id); }
  Nodes nodes(uint32_t id) const { return value(id).nodes; }

  Pointee pointee(uint32_t id) const {
    if (const auto found = pointees_.find(id); found != pointees_.end()) {
      return found->second;
    }
    const SpirvTypes::Type& type = types_[value(id).type];
    const uint32_t pointee = type.opcode == spirv::OpTypePointer ? type.parts[0] : 0;
    return type.storage == spirv::StorageClassPhysicalStorageBuffer
               ? Pointee{pointee,
                         false,
                         nodes(id),
                         {Source::Pointer},
                         pointee != 0 ? StridedOffsets{} : StridedOffsets::anywhere()}
               : Pointee{pointee};
  }

  void translate(const Instruction& in) {
    switch (in.opcode) {
      case spirv::OpFunction: function_ = &functions_[in[1]]; break;
      case spirv::OpFunctionCall: call(in); break;
      case spirv::OpReturnValue:
        graph_.flow(nodes(in[0]), function_ != nullptr ? function_->result : Nodes{});
        break;
      case spirv::OpVariable: store(pointee(in[1]), in[3]); break;
      case spirv::OpAccessChain:
      case spirv::OpInBoundsAccessChain: chain(in, pointee(in[2]), in.from(3)); break;
      case spirv::OpPtrAccessChain: {
        Pointee start = pointee(in[2]);
        const auto stride = types_.decoration(value(in[2]).type, spirv::DecorationArrayStride);
        start.offsets = start.offsets + StridedOffsets::multiples(stride.value_or(1));
        chain(in, start, in.from(4));
        break;
      }
      case spirv::OpAtomicLoad:
      case spirv::OpLoad: load(pointee(in[2]), in[0], nodes(in[1])); break;
      case spirv::OpStore: store(pointee(in[0]), in[1]); break;
      case spirv::OpAtomicStore: store(pointee(in[0]), in[3]); break;
      case spirv::OpCopyMemory:
      case spirv::OpCopyMemorySized: {
        const Pointee from = pointee(in[1]);
        const Nodes copied = graph_.add(types_[from.type].leaves.size());
        has_unknown_pointer_ |= from.type == 0;
        load(from, from.type, copied);
        access(pointee(in[0]), from.type, copied, true);
        break;
      }
      case spirv::OpSpecConstant:
        if (const auto id = types_.decoration(in[1], spirv::DecorationSpecId)) {
          load({.root = {Source::Specialization, 0, *id}}, in[0], nodes(in[1]));
        }
        break;
      case spirv::OpConstant: constant(in); break;
      case spirv::OpSpecConstantOp: {
        std::vector<uint32_t> words{in[0], in[1]};
        words.insert(words.end(), in.from(3).begin(), in.from(3).end());
        compute({in[2], words});
        break;
      }
      default:
        if (in.opcode >= spirv::OpAtomicExchange && in.opcode <= spirv::OpAtomicXor) {
          load(pointee(in[2]), in[0], nodes(in[1]));
          std::ranges::for_each(in.from(5), [&](uint32_t id) { store(pointee(in[2]), id); });
        } else if (value(in[1]).type == in[0] && in[0] != 0) {
          compute(in);
        }
    }
  }

  void constant(const Instruction& in) {
    const std::optional<uint64_t> number = types_.constant(in[1]);
    // A larger constant may be a negative offset.
    if (number && *number <= INT32_MAX) {
      values_[in[1]].step = StridedOffsets::at(*number);
    }
    if (number && *number > UINT16_MAX && in.words.size() == 4) {
      const auto offset = static_cast<uint64_t>(&in.words[2] - code_.data()) * sizeof(uint32_t);
      load({.root = {Source::Code}, .offsets = StridedOffsets::at(offset)}, in[0], nodes(in[1]));
    }
  }

  void call(const Instruction& in) {
    const Function& callee = functions_[in[2]];
    graph_.flow(callee.result, nodes(in[1]));
    for (size_t i = 0; i < std::min(callee.parameters.size(), in.from(3).size()); ++i) {
      const uint32_t parameter = callee.parameters[i];
      graph_.flow(nodes(in[3 + i]), nodes(parameter));
      if (const Pointee outer = pointee(in[3 + i]); outer.is_local) {
        graph_.flow(outer.nodes, pointee(parameter).nodes);
        graph_.flow(pointee(parameter).nodes, outer.nodes);
      }
    }
  }

  void chain(const Instruction& in, Pointee at, std::span<const uint32_t> indices) {
    for (const uint32_t index : indices) {
      const SpirvTypes::Part part = types_.part_of(at.type, types_.constant(index));
      at.type = part.type;
      if (at.is_local) {
        at.nodes = at.nodes.part(part.first_leaf, types_[part.type].leaves.size() * part.choices);
      } else if (!at.is_descriptor_array) {
        at.offsets = at.offsets + part.offsets;
      }
      at.is_descriptor_array &= types_[at.type].opcode != spirv::OpTypeStruct;
    }
    if (!at.is_local) {
      graph_.flow(at.nodes, nodes(in[1]), at.offsets);
    }
    pointees_[in[1]] = at;
  }

  void load(const Pointee& from, uint32_t type, Nodes into) { access(from, type, into, false); }
  void store(const Pointee& to, uint32_t id) { access(to, value(id).type, nodes(id), true); }

  void access(const Pointee& at, uint32_t type, Nodes scalars, bool is_store) {
    if (at.is_local) {
      graph_.flow(is_store ? scalars : at.nodes, is_store ? at.nodes : scalars);
      return;
    }
    const auto& leaves = types_[type].leaves;
    for (uint32_t i = 0; i < std::min<size_t>(scalars.count, leaves.size()); ++i) {
      graph_.add_access(at.root.source == Source::Unknown
                            ? PointerUse::Access{at.root, {}, 0, is_store}
                            : PointerUse::Access{at.root, at.offsets + leaves[i].offsets,
                                                 leaves[i].size, is_store},
                        at.nodes, scalars.first + i);
    }
  }

  Nodes member(uint32_t id, Nodes whole, std::span<const uint32_t> indices) const {
    uint32_t type = value(id).type;
    for (const uint32_t index : indices) {
      const SpirvTypes::Part part = types_.part_of(type, index);
      type = part.type;
      whole = whole.part(part.first_leaf, types_[type].leaves.size());
    }
    return whole;
  }

  // For instructions that pass scalars on unchanged. Returns false for any other.
  bool rearrange(const Instruction& in, Nodes result) {
    switch (in.opcode) {
      case spirv::OpCopyObject:
        if (const auto found = pointees_.find(in[2]); found != pointees_.end()) {
          pointees_[in[1]] = Pointee(found->second);
        }
        [[fallthrough]];
      case spirv::OpBitcast:
      case spirv::OpConvertPtrToU:
      case spirv::OpConvertUToAccelerationStructureKHR:
      case spirv::OpConvertUToPtr:
      case spirv::OpCopyLogical:
      case spirv::OpSConvert:
      case spirv::OpUConvert:
        graph_.flow(nodes(in[2]), result);
        values_[in[1]].step = value(in[2]).step;
        if (in.opcode == spirv::OpBitcast && nodes(in[2]).count == result.count) {
          values_[in[1]].may_be_rounded = value(in[2]).may_be_rounded;
        }
        return true;
      case spirv::OpPhi:
      case spirv::OpSelect:
        for (size_t i = in.opcode == spirv::OpPhi ? 2 : 3; i < in.words.size(); ++i) {
          graph_.flow(nodes(in[i]), result);
          has_unknown_pointer_ |= pointees_.contains(in[i]) &&
                                  pointee(in[i]).root.source != Source::Pointer &&
                                  !types_[pointee(in[i]).type].leaves.empty();
        }
        return true;
      case spirv::OpCompositeExtract:
        graph_.flow(member(in[2], nodes(in[2]), in.from(3)), result);
        return true;
      case spirv::OpCompositeInsert:
        graph_.flow(nodes(in[3]), result);
        graph_.flow(nodes(in[2]), member(in[1], result, in.from(4)));
        return true;
      case spirv::OpCompositeConstruct:
      case spirv::OpConstantComposite:
      case spirv::OpSpecConstantComposite: {
        size_t done = 0;
        for (const uint32_t id : in.from(2)) {
          done %= std::max(result.count, 1U);  // The elements of an array share their scalars.
          graph_.flow(nodes(id), result.part(done, nodes(id).count));
          done += nodes(id).count;
        }
        return true;
      }
      case spirv::OpVectorShuffle:
        for (size_t i = 0; i < in.from(4).size(); ++i) {
          const uint32_t left = nodes(in[2]).count;
          graph_.flow(in[4 + i] < left ? nodes(in[2]).part(in[4 + i], 1)
                                       : nodes(in[3]).part(in[4 + i] - left, 1),
                      result.part(i, 1));
        }
        return true;
      default: return false;
    }
  }

  // No address survives arithmetic on floats, and a value that is multiplied is mostly an index.
  void compute(const Instruction& in) {
    const Nodes result = nodes(in[1]);
    if (rearrange(in, result)) {
      return;
    }
    const auto& leaves = types_[in[0]].leaves;
    if (in.opcode == spirv::OpISub || in.opcode == spirv::OpISubBorrow ||
        (in.opcode >= spirv::OpIEqual && in.opcode <= spirv::OpSLessThanEqual)) {
      graph_.compare(nodes(in[2]), nodes(in[3]));
    }
    if (in.opcode == spirv::OpIMul) {
      const uint64_t factor = types_.constant(in[3]).value_or(types_.constant(in[2]).value_or(1));
      values_[in[1]].step = StridedOffsets::multiples(factor <= INT32_MAX ? factor : 1);
      for (const uint32_t id : {in[2], in[3]}) {
        graph_.flow(value(id).may_be_rounded ? nodes(id) : Nodes{}, result,
                    StridedOffsets::anywhere());
      }
    } else if (in.opcode == spirv::OpIAdd) {
      graph_.flow(nodes(in[2]), result, value(in[3]).step);
      graph_.flow(nodes(in[3]), result, value(in[2]).step);
      values_[in[1]].step = value(in[2]).step + value(in[3]).step;
    } else if (std::ranges::all_of(leaves,
                                   [](auto& leaf) { return leaf.scalar == Scalar::Other; })) {
      return;
    } else if (in.opcode >= spirv::OpImageSampleImplicitLod && in.opcode <= spirv::OpImageRead) {
      load({}, in[0], result);
    } else {
      for (const uint32_t id : in.from(in.opcode == spirv::OpExtInst ? 4 : 2)) {
        graph_.flow(nodes(id), result, StridedOffsets::anywhere());
      }
    }
  }

  std::span<const uint32_t> code_;
  SpirvTypes types_;
  ValueGraph graph_;
  std::unordered_map<uint32_t, Value> values_;
  std::unordered_map<uint32_t, Pointee> pointees_;
  std::unordered_map<uint32_t, Function> functions_;
  Function* function_ = nullptr;
  bool traces_rays_ = false;
  bool has_unknown_pointer_ = false;  // A pointer could lead into any buffer or variable.
};

}  // namespace

PointerUse find_pointer_use(std::span<const uint32_t> code) { return GraphBuilder(code).run(); }

}  // namespace vkreel::addresses
