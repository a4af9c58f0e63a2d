// Which descriptor bindings a shader's entry point uses, and through which it may write.
//
// The two answers err in opposite directions. A use may be missed but is never invented, because
// the checker reports faults from it. A write may be invented but is never missed, because the
// layer would record the device's bytes as the host's.
#pragma once

#include <compare>
#include <map>
#include <set>
#include <string>

#include "vk_common/pipelines.h"

namespace vkreel::common {

struct BindingId {
  uint32_t set;
  uint32_t binding;

  auto operator<=>(const BindingId&) const = default;
};

struct ShaderBindings {
  // For an array whose length the module does not fix.
  static constexpr uint32_t kUnknownLength = 0;

  void add_use(BindingId binding, uint32_t length);

  // Of a shader that may not run, only the writes are taken.
  void merge(const ShaderBindings& other, bool is_certain_to_run = true);

  std::map<BindingId, uint32_t> used;  // Statically, with the number of array elements declared.

  // Found by following the stores, since many shaders leave `readonly` off what they only read.
  std::set<BindingId> written;

  // The modules that store through a device address, by numbers from 0 that tell them apart.
  std::set<uint32_t> address_writers;

  bool has_binary_code = false;  // Some of the code is not SPIR-V, so its writes are missing.
};

class ShaderModule {
 public:
  // Copes with any input.
  explicit ShaderModule(std::span<const uint32_t> code);

  // If that names no single entry point: no uses, and the writes of the whole module.
  const ShaderBindings& bindings_of(VkShaderStageFlags stage, const char* entry_point) const;

 private:
  class Analysis;

  struct EntryPoint {
    VkShaderStageFlags stage;
    std::string name;
    ShaderBindings bindings = {};
  };

  std::vector<EntryPoint> entry_points_;
  ShaderBindings all_writes_;
};

// Of all stages of a pipeline or a shader object. Both functions give null for an unknown handle.
ShaderBindings bindings_of(const PipelineDesc& pipeline,
                           const std::function<const ShaderModule*(VkShaderModule)>& find_module,
                           const std::function<const ShaderBindings*(VkPipeline)>& find_library);

}  // namespace vkreel::common
