// Gives each pipeline and shader object the bindings that its shaders use.
#include "replay/lifetime/model/descriptor_set.h"
#include "replay/lifetime/model/tracking.h"

namespace vkreel::lifetime {

void add_shader_module(Model& model, const ObservedCall& seen) {
  const auto& create = seen.arguments<api::args::vkCreateShaderModule>();
  for (const VkShaderModuleCreateInfo& info : api::items(create.pCreateInfo, 1)) {
    for (Object* module : model.outcome.created) {
      module->details = std::make_shared<const common::ShaderModule>(common::code_of(info));
    }
  }
}

void add_pipelines(Model& model, const ObservedCall& seen) {
  const auto find_module = [&](VkShaderModule handle) {
    return model.graph.details_of<const common::ShaderModule>(handle);
  };
  const auto find_library = [&](VkPipeline handle) {
    const auto* library = model.graph.details_of<const ShaderUse>(handle);
    return library != nullptr ? &library->bindings : nullptr;
  };
  for (const common::PipelineDesc& pipeline :
       common::pipelines_created_by(seen.command(), seen.decoded.value)) {
    Object* object = model.graph.find_handle(pipeline.object);
    if (object == nullptr || object->created.call != seen.site.call) {
      continue;
    }
    ShaderUse use;
    use.bindings.used = common::bindings_of(pipeline, find_module, find_library).used;
    for (const auto& [id, length] : use.bindings.used) {
      if (use.sets.empty() || use.sets.back().number != id.set) {
        use.sets.push_back({id.set, 0});
      }
      use.sets.back().mask |= binding_bit(id.binding);
    }
    object->details = std::make_shared<const ShaderUse>(std::move(use));
  }
}

}  // namespace vkreel::lifetime
