#include "replay/lifetime/model/shader_use.h"

#include <algorithm>
#include <optional>
#include <set>
#include <unordered_map>
#include <utility>

#include "vk_common/spirv.h"

namespace vkreel::lifetime {
namespace {

using namespace common::spirv;

// A module with more is analysed in part, so that the work stays linear.
constexpr size_t kMostEntries = 256;

class Analysis {
 public:
  void visit(const Instruction& in) {
    switch (in.opcode) {
      case OpEntryPoint: add_entry(in); break;
      case OpDecorate: decorate(in[0], in[1], in[2]); break;
      case OpConstant: constants_[in[1]] = in[2]; break;
      case OpTypeArray:
        lengths_[in[0]] = value_or(constants_, in[2], ShaderUse::kUnknownLength);
        break;
      case OpTypeRuntimeArray: lengths_[in[0]] = ShaderUse::kUnknownLength; break;
      case OpTypePointer: lengths_[in[0]] = value_or(lengths_, in[2], 1); break;
      case OpVariable:
        if (const auto found = resources_.find(in[1]); found != resources_.end()) {
          found->second.length = value_or(lengths_, in[0], 1);
        }
        break;
      case OpFunction: current_ = &functions_[in[1]]; break;
      case OpFunctionCall:
        if (current_ != nullptr) {
          current_->calls.insert(in[2]);
        }
        std::ranges::for_each(in.from(3), [this](uint32_t id) { use(id); });
        break;
      case OpAccessChain:
      case OpArrayLength:
      case OpCopyObject:
      case OpImageTexelPointer:
      case OpInBoundsAccessChain:
      case OpLoad:
      case OpPtrAccessChain: use(in[2]); break;
      case OpUntypedAccessChainKHR:
      case OpUntypedInBoundsAccessChainKHR:
      case OpUntypedPtrAccessChainKHR: use(in[3]); break;
      case OpStore: use(in[0]); break;
      case OpCopyMemory:
      case OpCopyMemorySized:
        use(in[0]);
        use(in[1]);
        break;
      default: break;
    }
  }

  ShaderModule result() && {
    for (size_t i = 0; i < roots_.size(); ++i) {
      ShaderUse& use = module_.entries[i].use;

      std::set<uint32_t> reached{roots_[i]};
      for (std::vector<uint32_t> open{roots_[i]}; !open.empty();) {
        const Body& body = functions_[open.back()];
        open.pop_back();
        std::ranges::copy_if(body.calls, std::back_inserter(open),
                             [&](uint32_t callee) { return reached.insert(callee).second; });
        for (const uint32_t id : body.resources) {
          if (const Resource& each = resources_.at(id); each.binding) {
            use.add(each.set, *each.binding, each.length);
          }
        }
      }
    }
    return std::move(module_);
  }

 private:
  using Numbers = std::unordered_map<uint32_t, uint32_t>;

  struct Resource {
    uint32_t set = 0;
    std::optional<uint32_t> binding;
    uint32_t length = ShaderUse::kUnknownLength;
  };
  struct Body {
    std::set<uint32_t> calls;
    std::set<uint32_t> resources;
  };

  static uint32_t value_or(const Numbers& numbers, uint32_t id, uint32_t otherwise) {
    const auto found = numbers.find(id);
    return found != numbers.end() ? found->second : otherwise;
  }

  void add_entry(const Instruction& in) {
    if (roots_.size() < kMostEntries) {
      module_.entries.push_back({in[0], std::string(in.text(2)), {}});
      roots_.push_back(in[1]);
    }
  }

  void decorate(uint32_t id, uint32_t decoration, uint32_t value) {
    if (decoration == DecorationBinding) {
      resources_[id].binding = value;
    } else if (decoration == DecorationDescriptorSet) {
      resources_[id].set = value;
    }
  }

  void use(uint32_t id) {
    if (current_ != nullptr && resources_.contains(id)) {
      current_->resources.insert(id);
    }
  }

  ShaderModule module_;
  std::vector<uint32_t> roots_;

  Numbers constants_;
  Numbers lengths_;  // Of array types, and of what pointer types point to.
  std::unordered_map<uint32_t, Resource> resources_;
  std::unordered_map<uint32_t, Body> functions_;
  Body* current_ = nullptr;
};

}  // namespace

void ShaderUse::add(uint32_t set, uint32_t binding, uint32_t length) {
  Set& entry = sets[set];
  entry.mask |= binding_bit(binding);
  entry.lengths[binding] = std::max(entry.lengths[binding], length);
}

void ShaderUse::merge(const ShaderUse& other) {
  for (const auto& [number, set] : other.sets) {
    for (const auto& [binding, length] : set.lengths) {
      add(number, binding, length);
    }
  }
}

// The execution models up to compute are numbered like the bits of their stages.
ShaderUse ShaderModule::use_of(uint32_t stage, const char* name) const {
  const Entry* only = nullptr;
  for (const Entry& entry : entries) {
    const bool fits = entry.model > ExecutionModelGLCompute ? stage > 1U << ExecutionModelGLCompute
                                                            : stage == 1U << entry.model;
    if (fits && name != nullptr && entry.name == name && std::exchange(only, &entry) != nullptr) {
      return {};
    }
  }
  return only != nullptr ? only->use : ShaderUse{};
}

ShaderModule analyse_shader(std::span<const uint32_t> code) {
  Analysis analysis;
  for_each_instruction(code, [&](const Instruction& each) { analysis.visit(each); });
  return std::move(analysis).result();
}

}  // namespace vkreel::lifetime
