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

class Translation {
 public:
  explicit Translation(std::span<const uint32_t> code) : code_(code) {}

  // An instruction may name a value or a function that comes later.
  PointerUse run() && {
    spirv::for_each_instruction(code_, [this](const Instruction& in) { declare(in); });
    spirv::for_each_instruction(code_, [this](const Instruction& in) { translate(in); });
    PointerUse use = std::move(graph_).solve();
    use.is_opaque |= is_lost_ || types_.is_cut_short() || !spirv::is_module(code_);
    use.traces_rays = traces_rays_;
    return use;
  }

 private:
  struct Value {
    uint32_t type = 0;
    Nodes nodes;
    Pattern step = Pattern::anywhere();  // What it may add to an address.
    bool may_be_rounded = false;         // An address may come through its multiplication.
  };

  // What a pointer points to: scalars of the shader's own, or memory.
  struct Place {
    uint32_t type = 0;
    bool is_local = false;
    Nodes nodes = {};  // The scalars; for memory, the base pointer if there is one.
    PointerUse::Root root = {Source::Unknown};
    Pattern offsets = {};
    bool is_descriptor_array = false;
  };

  struct Function {
    std::vector<uint32_t> parameters;
    Nodes result;
  };

  void declare(const Instruction& in) {
    traces_rays_ |= in.opcode == spirv::TypeAccelerationStructure;
    const SpirvTypes::Type* type = types_.find(in[0]);
    if (types_.add(in) || type == nullptr || in.words.size() < 2 ||
        (function_ == nullptr && in.opcode < spirv::TypeVoid)) {
      return;
    }
    Value& value = values_[in[1]] = {in[0], graph_.add(type->leaves.size())};
    value.may_be_rounded = in.opcode == spirv::UDiv || in.opcode == spirv::SDiv ||
                           (!type->leaves.empty() && type->leaves[0].size == sizeof(uint64_t) &&
                            in.opcode != spirv::UConvert && in.opcode != spirv::SConvert);
    for (uint32_t i = 0; i < value.nodes.count; ++i) {
      if (type->leaves[i].scalar == Scalar::Pointer) {
        graph_.mark_pointer(value.nodes.first + i);
      } else if (type->leaves[i].scalar == Scalar::Structure) {
        graph_.mark_structure(value.nodes.first + i);
      }
    }
    const bool is_logical = type->opcode == spirv::TypePointer && type->leaves.empty();
    if (in.opcode == spirv::Function) {
      function_ = &(functions_[in[1]] = {{}, value.nodes});
    } else if (in.opcode == spirv::FunctionParameter && function_ != nullptr) {
      function_->parameters.push_back(in[1]);
    }
    if (is_logical && (in.opcode == spirv::Variable || in.opcode == spirv::FunctionParameter)) {
      places_[in[1]] = place_of_variable(in[1], *type, in.opcode == spirv::FunctionParameter);
    }
  }

  Place place_of_variable(uint32_t id, const SpirvTypes::Type& pointer, bool is_parameter) {
    const uint32_t type = pointer.parts[0];
    const auto number = [&](uint32_t which) { return types_.decoration(id, which).value_or(0); };
    switch (pointer.storage) {
      case spirv::kStorageFunction:
      case spirv::kStorageOutput:
      case spirv::kStoragePrivate:
      case spirv::kStorageUniformConstant:
      case spirv::kStorageWorkgroup: return {type, true, graph_.add(types_[type].leaves.size())};
      default: break;
    }
    if (types_.decoration(id, spirv::kDecorationBuiltIn)) {
      return {type, true, {}};
    }
    switch (is_parameter ? UINT32_MAX : pointer.storage) {
      case spirv::kStorageBuffer:
      case spirv::kStorageUniform:
        return {.type = type,
                .root = {Source::Descriptor, number(spirv::kDecorationSet),
                         number(spirv::kDecorationBinding)},
                .is_descriptor_array = types_[type].opcode != spirv::TypeStruct};
      case spirv::kStoragePushConstant: return {.type = type, .root = {Source::PushConstants}};
      case spirv::kStorageShaderRecord: return {.type = type, .root = {Source::Record}};
      default: return {.type = type};
    }
  }

  const Value& value(uint32_t id) const {
    static const Value none;
    const auto found = values_.find(id);
    return found != values_.end() ? found->second : none;
  }

  Nodes nodes(uint32_t id) const { return value(id).nodes; }

  Place place(uint32_t id) const {
    if (const auto found = places_.find(id); found != places_.end()) {
      return found->second;
    }
    const SpirvTypes::Type& type = types_[value(id).type];
    const uint32_t pointee = type.opcode == spirv::TypePointer ? type.parts[0] : 0;
    return type.storage == spirv::kStoragePhysical
               ? Place{pointee,
                       false,
                       nodes(id),
                       {Source::Pointer},
                       pointee != 0 ? Pattern{} : Pattern::anywhere()}
               : Place{pointee};
  }

  void translate(const Instruction& in) {
    switch (in.opcode) {
      case spirv::Function: function_ = &functions_[in[1]]; break;
      case spirv::FunctionCall: call(in); break;
      case spirv::ReturnValue:
        graph_.flow(nodes(in[0]), function_ != nullptr ? function_->result : Nodes{});
        break;
      case spirv::Variable: store(place(in[1]), in[3]); break;
      case spirv::AccessChain:
      case spirv::InBoundsAccessChain: chain(in, place(in[2]), in.from(3)); break;
      case spirv::PtrAccessChain: {
        Place start = place(in[2]);
        const auto stride = types_.decoration(value(in[2]).type, spirv::kDecorationArrayStride);
        start.offsets = start.offsets + Pattern::multiples(stride.value_or(1));
        chain(in, start, in.from(4));
        break;
      }
      case spirv::AtomicLoad:
      case spirv::Load: load(place(in[2]), in[0], nodes(in[1])); break;
      case spirv::Store: store(place(in[0]), in[1]); break;
      case spirv::AtomicStore: store(place(in[0]), in[3]); break;
      case spirv::CopyMemory:
      case spirv::CopyMemorySized: {
        const Place from = place(in[1]);
        const Nodes copied = graph_.add(types_[from.type].leaves.size());
        is_lost_ |= from.type == 0;
        load(from, from.type, copied);
        store(place(in[0]), from.type, copied);
        break;
      }
      case spirv::SpecConstant:
        if (const auto id = types_.decoration(in[1], spirv::kDecorationSpecId)) {
          load({.root = {Source::Specialization, 0, *id}}, in[0], nodes(in[1]));
        }
        break;
      case spirv::Constant: constant(in); break;
      case spirv::SpecConstantOp: {
        std::vector<uint32_t> words{in[0], in[1]};
        words.insert(words.end(), in.from(3).begin(), in.from(3).end());
        compute({in[2], words});
        break;
      }
      default:
        if (in.opcode >= spirv::AtomicExchange && in.opcode <= spirv::AtomicXor) {
          load(place(in[2]), in[0], nodes(in[1]));
          std::ranges::for_each(in.from(5), [&](uint32_t id) { store(place(in[2]), id); });
        } else if (value(in[1]).type == in[0] && in[0] != 0) {
          compute(in);
        }
    }
  }

  void constant(const Instruction& in) {
    const std::optional<uint64_t> number = types_.constant(in[1]);
    // A larger one may be negative.
    if (number && *number <= INT32_MAX) {
      values_[in[1]].step = Pattern::at(*number);
    }
    if (number && *number > UINT16_MAX && in.words.size() == 4) {
      const auto offset = static_cast<uint64_t>(&in.words[2] - code_.data()) * sizeof(uint32_t);
      load({.root = {Source::Code}, .offsets = Pattern::at(offset)}, in[0], nodes(in[1]));
    }
  }

  void call(const Instruction& in) {
    const Function& callee = functions_[in[2]];
    graph_.flow(callee.result, nodes(in[1]));
    for (size_t i = 0; i < std::min(callee.parameters.size(), in.from(3).size()); ++i) {
      const uint32_t parameter = callee.parameters[i];
      graph_.flow(nodes(in[3 + i]), nodes(parameter));
      if (const Place outer = place(in[3 + i]); outer.is_local) {
        graph_.flow(outer.nodes, place(parameter).nodes);
        graph_.flow(place(parameter).nodes, outer.nodes);
      }
    }
  }

  void chain(const Instruction& in, Place at, std::span<const uint32_t> indices) {
    for (const uint32_t index : indices) {
      const SpirvTypes::Part part = types_.part_of(at.type, types_.constant(index));
      at.type = part.type;
      if (at.is_local) {
        at.nodes = at.nodes.part(part.first_leaf, types_[part.type].leaves.size() * part.choices);
      } else if (!at.is_descriptor_array) {
        at.offsets = at.offsets + part.offsets;
      }
      at.is_descriptor_array &= types_[at.type].opcode != spirv::TypeStruct;
    }
    if (!at.is_local) {
      graph_.flow(at.nodes, nodes(in[1]), at.offsets);
    }
    places_[in[1]] = at;
  }

  template <typename Visit>
  void for_each_access(const Place& at, uint32_t type, Nodes scalars, Visit visit) {
    const auto& leaves = types_[type].leaves;
    for (uint32_t i = 0; i < std::min<size_t>(scalars.count, leaves.size()); ++i) {
      visit(at.root.source == Source::Unknown
                ? PointerUse::Access{at.root, {}}
                : PointerUse::Access{at.root, at.offsets + leaves[i].offsets, leaves[i].size},
            scalars.first + i);
    }
  }

  void load(const Place& from, uint32_t type, Nodes into) {
    if (from.is_local) {
      graph_.flow(from.nodes, into);
      return;
    }
    for_each_access(from, type, into, [&](const PointerUse::Access& access, uint32_t node) {
      graph_.load(access, from.nodes, node);
    });
  }

  void store(const Place& to, uint32_t id) { store(to, value(id).type, nodes(id)); }

  void store(const Place& to, uint32_t type, Nodes from) {
    if (to.is_local) {
      graph_.flow(from, to.nodes);
      return;
    }
    for_each_access(to, type, from, [&](const PointerUse::Access& access, uint32_t node) {
      graph_.store(access, to.nodes, node);
    });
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

  // Instructions that pass scalars on unchanged. Returns false for any other.
  bool rearrange(const Instruction& in, Nodes result) {
    switch (in.opcode) {
      case spirv::CopyObject:
        if (const auto found = places_.find(in[2]); found != places_.end()) {
          places_[in[1]] = Place(found->second);
        }
        [[fallthrough]];
      case spirv::Bitcast:
      case spirv::ConvertPtrToU:
      case spirv::ConvertUToAccelerationStructure:
      case spirv::ConvertUToPtr:
      case spirv::CopyLogical:
      case spirv::SConvert:
      case spirv::UConvert:
        graph_.flow(nodes(in[2]), result);
        values_[in[1]].step = value(in[2]).step;
        if (in.opcode == spirv::Bitcast && nodes(in[2]).count == result.count) {
          values_[in[1]].may_be_rounded = value(in[2]).may_be_rounded;
        }
        return true;
      case spirv::Phi:
      case spirv::Select:
        for (size_t i = in.opcode == spirv::Phi ? 2 : 3; i < in.words.size(); ++i) {
          graph_.flow(nodes(in[i]), result);
          is_lost_ |= places_.contains(in[i]) && place(in[i]).root.source != Source::Pointer &&
                      !types_[place(in[i]).type].leaves.empty();
        }
        return true;
      case spirv::CompositeExtract:
        graph_.flow(member(in[2], nodes(in[2]), in.from(3)), result);
        return true;
      case spirv::CompositeInsert:
        graph_.flow(nodes(in[3]), result);
        graph_.flow(nodes(in[2]), member(in[1], result, in.from(4)));
        return true;
      case spirv::CompositeConstruct:
      case spirv::ConstantComposite:
      case spirv::SpecConstantComposite: {
        size_t done = 0;
        for (const uint32_t id : in.from(2)) {
          done %= std::max(result.count, 1U);  // The elements of an array share their scalars.
          graph_.flow(nodes(id), result.part(done, nodes(id).count));
          done += nodes(id).count;
        }
        return true;
      }
      case spirv::VectorShuffle:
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

  // No address survives arithmetic on floats, and what is multiplied is mostly an index.
  void compute(const Instruction& in) {
    const Nodes result = nodes(in[1]);
    if (rearrange(in, result)) {
      return;
    }
    const auto& leaves = types_[in[0]].leaves;
    if (in.opcode == spirv::ISub || in.opcode == spirv::ISubBorrow ||
        (in.opcode >= spirv::IEqual && in.opcode <= spirv::SLessThanEqual)) {
      graph_.compare(nodes(in[2]), nodes(in[3]));
    }
    if (in.opcode == spirv::IMul) {
      const uint64_t factor = types_.constant(in[3]).value_or(types_.constant(in[2]).value_or(1));
      values_[in[1]].step = Pattern::multiples(factor <= INT32_MAX ? factor : 1);
      for (const uint32_t id : {in[2], in[3]}) {
        graph_.flow(value(id).may_be_rounded ? nodes(id) : Nodes{}, result, Pattern::anywhere());
      }
    } else if (in.opcode == spirv::IAdd) {
      graph_.flow(nodes(in[2]), result, value(in[3]).step);
      graph_.flow(nodes(in[3]), result, value(in[2]).step);
      values_[in[1]].step = value(in[2]).step + value(in[3]).step;
    } else if (std::ranges::all_of(leaves,
                                   [](auto& leaf) { return leaf.scalar == Scalar::Other; })) {
      return;
    } else if (in.opcode >= spirv::ImageSampleImplicitLod && in.opcode <= spirv::ImageRead) {
      load({}, in[0], result);
    } else {
      for (const uint32_t id : in.from(in.opcode == spirv::ExtInst ? 4 : 2)) {
        graph_.flow(nodes(id), result, Pattern::anywhere());
      }
    }
  }

  std::span<const uint32_t> code_;
  SpirvTypes types_;
  ValueGraph graph_;
  std::unordered_map<uint32_t, Value> values_;
  std::unordered_map<uint32_t, Place> places_;
  std::unordered_map<uint32_t, Function> functions_;
  Function* function_ = nullptr;
  bool traces_rays_ = false;
  bool is_lost_ = false;  // It has a pointer into a buffer or a variable that could be any.
};

}  // namespace

PointerUse find_pointer_use(std::span<const uint32_t> code) { return Translation(code).run(); }

}  // namespace vkreel::addresses
