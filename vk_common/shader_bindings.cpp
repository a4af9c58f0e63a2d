#include "vk_common/shader_bindings.h"

#include <spirv/unified1/GLSL.std.450.h>

#include <atomic>
#include <unordered_map>
#include <unordered_set>
#include <utility>

#include "vk_common/spirv.h"

namespace vkreel::common {
namespace {

// Further entry points are left out, so that the work stays linear in the module's size.
constexpr size_t kMaxEntryPoints = 256;

VkShaderStageFlags stage_of_model(uint32_t model) {
  switch (model) {
    case spirv::ExecutionModelVertex: return VK_SHADER_STAGE_VERTEX_BIT;
    case spirv::ExecutionModelTessellationControl: return VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT;
    case spirv::ExecutionModelTessellationEvaluation:
      return VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT;
    case spirv::ExecutionModelGeometry: return VK_SHADER_STAGE_GEOMETRY_BIT;
    case spirv::ExecutionModelFragment: return VK_SHADER_STAGE_FRAGMENT_BIT;
    case spirv::ExecutionModelGLCompute: return VK_SHADER_STAGE_COMPUTE_BIT;
    case spirv::ExecutionModelTaskEXT:
    case spirv::ExecutionModelTaskNV: return VK_SHADER_STAGE_TASK_BIT_EXT;
    case spirv::ExecutionModelMeshEXT:
    case spirv::ExecutionModelMeshNV: return VK_SHADER_STAGE_MESH_BIT_EXT;
    case spirv::ExecutionModelRayGenerationKHR: return VK_SHADER_STAGE_RAYGEN_BIT_KHR;
    case spirv::ExecutionModelIntersectionKHR: return VK_SHADER_STAGE_INTERSECTION_BIT_KHR;
    case spirv::ExecutionModelAnyHitKHR: return VK_SHADER_STAGE_ANY_HIT_BIT_KHR;
    case spirv::ExecutionModelClosestHitKHR: return VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR;
    case spirv::ExecutionModelMissKHR: return VK_SHADER_STAGE_MISS_BIT_KHR;
    case spirv::ExecutionModelCallableKHR: return VK_SHADER_STAGE_CALLABLE_BIT_KHR;
    default: return VK_SHADER_STAGE_ALL;  // Matches no stage.
  }
}

}  // namespace

// One pass notes what each function does itself. An entry point then gets all that it can call.
class ShaderModule::Analysis {
 public:
  explicit Analysis(ShaderModule& module) : module_(module) {}

  void visit(const spirv::Instruction& in) {
    if (address_types_.contains(in[0])) {
      addresses_.insert(in[1]);
    }
    visit_declaration(in);
    visit_access(in);
  }

  void finish() {
    // A graph's interface lists its inputs, and then its outputs.
    for (const auto& [graph, interface] : graph_interfaces_) {
      function_ = &functions_[graph];
      for (size_t i = value_or(graph_inputs_, graph, 0); i < interface.size(); ++i) {
        write(interface[i]);
      }
    }
    for (size_t i = 0; i < roots_.size(); ++i) {
      ShaderBindings& bindings = module_.entry_points_[i].bindings;
      std::set<uint32_t> reached{roots_[i]};
      for (std::vector<uint32_t> open{roots_[i]}; !open.empty();) {
        const Function& function = functions_[open.back()];
        open.pop_back();
        bindings.merge(function.bindings);
        std::ranges::copy_if(function.callees, std::back_inserter(open),
                             [&](uint32_t callee) { return reached.insert(callee).second; });
      }
    }
    for (const auto& [id, function] : functions_) {
      module_.all_writes_.merge(function.bindings, false);
    }
  }

 private:
  using Numbers = std::unordered_map<uint32_t, uint32_t>;

  struct Variable {
    uint32_t set = 0;
    uint32_t binding = 0;
    uint32_t length = ShaderBindings::kUnknownLength;
    bool is_read_only = false;
  };

  // A pointer into a variable, or a value that was loaded from one, such as an image.
  struct Derived {
    uint32_t variable;
    bool is_loaded = false;
    bool is_writable = true;  // False for a loaded value, unless it is a storage image or a tensor.
  };

  struct Function {
    std::set<uint32_t> callees;
    ShaderBindings bindings;
  };

  static uint32_t value_or(const Numbers& numbers, uint32_t id, uint32_t otherwise) {
    const auto found = numbers.find(id);
    return found != numbers.end() ? found->second : otherwise;
  }

  void visit_declaration(const spirv::Instruction& in) {
    constexpr uint32_t kOnlySampled = 1;
    switch (in.opcode) {
      case spirv::OpEntryPoint: add_entry_point(stage_of_model(in[0]), in[1], in.text(2)); break;
      case spirv::OpExtInstImport:
        glsl_instructions_ = in.text(1) == "GLSL.std.450" ? in[0] : glsl_instructions_;
        break;
      case spirv::OpDecorate: decorate(in[0], in[1], in[2]); break;
      case spirv::OpConstant: constants_[in[1]] = in[2]; break;
      case spirv::OpTypeArray:
        lengths_[in[0]] = value_or(constants_, in[2], ShaderBindings::kUnknownLength);
        break;
      case spirv::OpTypeRuntimeArray: lengths_[in[0]] = ShaderBindings::kUnknownLength; break;
      case spirv::OpTypeImage:
        if (in[6] == kOnlySampled) {
          break;
        }
        [[fallthrough]];
      case spirv::OpTypeTensorARM: storage_types_.insert(in[0]); break;
      case spirv::OpTypePointer: lengths_[in[0]] = value_or(lengths_, in[2], 1); [[fallthrough]];
      case spirv::OpTypeUntypedPointerKHR:
        if (in[1] == spirv::StorageClassPhysicalStorageBuffer) {
          address_types_.insert(in[0]);
        }
        break;
      case spirv::OpVariable:
        if (const auto found = variables_.find(in[1]); found != variables_.end()) {
          found->second.length = value_or(lengths_, in[0], 1);
        }
        break;
      case spirv::OpFunction: function_ = &functions_[in[1]]; break;
      case spirv::OpTypeGraphARM: graph_inputs_[in[0]] = in[1]; break;
      case spirv::OpGraphARM: graph_inputs_[in[1]] = value_or(graph_inputs_, in[0], 0); break;
      case spirv::OpGraphEntryPointARM:
        add_entry_point(0, in[0], in.text(1));
        graph_interfaces_.emplace_back(in[0], in.from(2 + in.text(1).size() / sizeof(uint32_t)));
        break;
      default: break;
    }
  }

  void visit_access(const spirv::Instruction& in) {
    switch (in.opcode) {
      case spirv::OpAccessChain:
      case spirv::OpCopyObject:
      case spirv::OpImageTexelPointer:
      case spirv::OpInBoundsAccessChain:
      case spirv::OpPtrAccessChain: derive(in[1], in[2]); break;
      case spirv::OpUntypedAccessChainKHR:
      case spirv::OpUntypedInBoundsAccessChainKHR:
      case spirv::OpUntypedPtrAccessChainKHR: derive(in[1], in[3]); break;
      case spirv::OpArrayLength: use(in[2]); break;
      case spirv::OpLoad: load(in[0], in[1], in[2]); break;
      case spirv::OpStore:
        write(in[0]);
        escape(in[1]);
        break;
      case spirv::OpCopyMemory:
      case spirv::OpCopyMemorySized: use(in[1]); [[fallthrough]];
      case spirv::OpAtomicStore:
      case spirv::OpCooperativeMatrixStoreKHR:
      case spirv::OpCooperativeMatrixStoreNV:
      case spirv::OpCooperativeMatrixStoreTensorNV:
      case spirv::OpCooperativeVectorOuterProductAccumulateNV:
      case spirv::OpCooperativeVectorReduceSumAccumulateNV:
      case spirv::OpCooperativeVectorStoreNV:
      case spirv::OpImageWrite:
      case spirv::OpTensorWriteARM: write(in[0]); break;
      case spirv::OpAtomicFAddEXT:
      case spirv::OpAtomicFMaxEXT:
      case spirv::OpAtomicFMinEXT: write(in[2]); break;
      case spirv::OpExtInst:
        // These two store a part of their result through a pointer.
        if (in[2] == glsl_instructions_ && (in[3] == GLSLstd450Modf || in[3] == GLSLstd450Frexp)) {
          write(in[5]);
        }
        break;
      case spirv::OpFunctionCall: function_->callees.insert(in[2]); [[fallthrough]];
      case spirv::OpPhi:
      case spirv::OpReturnValue:
      case spirv::OpSelect:
        for (const uint32_t id : in.words) {
          escape(id);
        }
        break;
      default:
        if (in.opcode >= spirv::OpAtomicExchange && in.opcode <= spirv::OpAtomicXor) {
          write(in[2]);
        }
    }
  }

  void add_entry_point(VkShaderStageFlags stage, uint32_t function, std::string_view name) {
    if (roots_.size() < kMaxEntryPoints) {
      module_.entry_points_.push_back({stage, std::string(name)});
      roots_.push_back(function);
    }
  }

  void decorate(uint32_t id, uint32_t decoration, uint32_t value) {
    if (decoration == spirv::DecorationBinding) {
      variables_[id].binding = value;
      derived_[id] = {id};
    } else if (decoration == spirv::DecorationDescriptorSet) {
      variables_[id].set = value;
    } else if (decoration == spirv::DecorationNonWritable) {
      variables_[id].is_read_only = true;
    }
  }

  // Returns null unless the id leads back to a descriptor's variable.
  const Derived* use(uint32_t id) {
    const auto found = derived_.find(id);
    if (found == derived_.end()) {
      return nullptr;
    }
    const Variable& variable = variables_[found->second.variable];
    function_->bindings.add_use({variable.set, variable.binding}, variable.length);
    return &found->second;
  }

  void derive(uint32_t result, uint32_t base) {
    if (const Derived* from = use(base)) {
      derived_[result] = Derived(*from);
    }
  }

  // A pointer that was loaded from a buffer leads somewhere else, so a second load ends the trail.
  void load(uint32_t type, uint32_t result, uint32_t pointer) {
    if (const Derived* from = use(pointer); from != nullptr && !from->is_loaded) {
      derived_[result] = {from->variable, true, storage_types_.contains(type)};
    }
  }

  void write(uint32_t id) {
    if (addresses_.contains(id)) {
      static std::atomic<uint32_t> next_writer{0};
      address_writer_ = address_writer_ ? *address_writer_ : next_writer++;
      function_->bindings.address_writers.insert(*address_writer_);
    }
    if (const Derived* target = use(id)) {
      if (const Variable& variable = variables_[target->variable]; !variable.is_read_only) {
        function_->bindings.written.insert({variable.set, variable.binding});
      }
    }
  }

  // A pointer or an image that goes where this analysis does not follow may be written through.
  void escape(uint32_t id) {
    if (const Derived* value = use(id); value != nullptr && value->is_writable) {
      write(id);
    }
  }

  ShaderModule& module_;
  std::vector<uint32_t> roots_;  // The function or graph of each entry point.
  std::unordered_map<uint32_t, Function> functions_;
  Function* function_ = &functions_[0];  // No id is 0, so that holds what lies outside functions.

  std::unordered_map<uint32_t, Variable> variables_;
  std::unordered_map<uint32_t, Derived> derived_;
  Numbers constants_;
  Numbers lengths_;       // Of array types, and of what pointer types point to.
  Numbers graph_inputs_;  // How many each graph and graph type has.
  std::vector<std::pair<uint32_t, std::span<const uint32_t>>> graph_interfaces_;
  std::unordered_set<uint32_t> storage_types_;
  std::unordered_set<uint32_t> address_types_;
  std::unordered_set<uint32_t> addresses_;
  std::optional<uint32_t> address_writer_;
  uint32_t glsl_instructions_ = 0;  // The id of that extended instruction set.
};

void ShaderBindings::add_use(BindingId binding, uint32_t length) {
  uint32_t& longest = used[binding];
  longest = std::max(longest, length);
}

void ShaderBindings::merge(const ShaderBindings& other, bool is_certain_to_run) {
  if (is_certain_to_run) {
    for (const auto& [binding, length] : other.used) {
      add_use(binding, length);
    }
  }
  written.insert(other.written.begin(), other.written.end());
  address_writers.insert(other.address_writers.begin(), other.address_writers.end());
  has_binary_code |= other.has_binary_code;
}

ShaderModule::ShaderModule(std::span<const uint32_t> code) {
  Analysis analysis(*this);
  spirv::for_each_instruction(code, [&](const spirv::Instruction& each) { analysis.visit(each); });
  analysis.finish();
  all_writes_.has_binary_code = !spirv::is_module(code);
}

const ShaderBindings& ShaderModule::bindings_of(VkShaderStageFlags stage,
                                                const char* entry_point) const {
  const EntryPoint* only = nullptr;
  for (const EntryPoint& each : entry_points_) {
    if (each.stage == stage && entry_point != nullptr && each.name == entry_point &&
        std::exchange(only, &each) != nullptr) {
      return all_writes_;
    }
  }
  return only != nullptr ? only->bindings : all_writes_;
}

ShaderBindings bindings_of(const PipelineDesc& pipeline,
                           const std::function<const ShaderModule*(VkShaderModule)>& find_module,
                           const std::function<const ShaderBindings*(VkPipeline)>& find_library) {
  ShaderBindings all;
  all.has_binary_code = pipeline.is_from_binaries;
  for (const ShaderStage& stage : pipeline.stages) {
    const auto add = [&](const ShaderModule& module) {
      all.merge(module.bindings_of(stage.stage, stage.entry_point), !stage.is_in_shader_group);
    };
    if (stage.code) {
      add(ShaderModule(*stage.code));
    } else if (const ShaderModule* module = find_module(stage.module)) {
      add(*module);
    }
  }
  for (const auto& [handle, is_in_shader_group] : pipeline.libraries) {
    if (const ShaderBindings* library = find_library(handle)) {
      all.merge(*library, !is_in_shader_group);
    }
  }
  // Only SPIR-V says which of a graph's tensors are outputs. Without it, any may be.
  const bool knows_outputs = !all.written.empty();
  for (const VkDataGraphPipelineResourceInfoARM& resource : pipeline.graph_resources) {
    const BindingId binding{resource.descriptorSet, resource.binding};
    all.add_use(binding, resource.arrayElement == 0 ? 1 : ShaderBindings::kUnknownLength);
    if (!knows_outputs) {
      all.written.insert(binding);
    }
  }
  return all;
}

}  // namespace vkreel::common
