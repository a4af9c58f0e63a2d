// Gives each pipeline and shader object the static use of its shaders.
#include "replay/lifetime/model/shader_use.h"
#include "replay/lifetime/rules/rules.h"

namespace vkreel::lifetime {
namespace {

using enum api::Command;
namespace args = api::args;

ShaderModule analyse(const void* code, size_t bytes) {
  return analyse_shader(api::items(static_cast<const uint32_t*>(code), bytes / sizeof(uint32_t)));
}

template <typename Details, typename Handle>
const Details* details_of(Model& model, Handle handle) {
  const Object* object = model.graph.find_handle(handle);
  return object != nullptr ? object->get<const Details>() : nullptr;
}

ShaderUse use_of(Model& model, const VkPipelineShaderStageCreateInfo& stage) {
  if (const auto* module = details_of<ShaderModule>(model, stage.module)) {
    return module->use_of(stage.stage, stage.pName);
  }
  const auto* inlined = api::find_in_chain<VkShaderModuleCreateInfo>(stage.pNext);
  return inlined != nullptr
             ? analyse(inlined->pCode, inlined->codeSize).use_of(stage.stage, stage.pName)
             : ShaderUse{};
}

ShaderUse use_of(Model& model, const VkComputePipelineCreateInfo& info) {
  return use_of(model, info.stage);
}

ShaderUse use_of(Model& /*model*/, const VkShaderCreateInfoEXT& info) {
  return analyse(info.pCode, info.codeSize).use_of(info.stage, info.pName);
}

ShaderUse use_of(Model& /*model*/, const VkDataGraphPipelineCreateInfoARM& info) {
  ShaderUse use;
  for (const auto& resource : api::items(info.pResourceInfos, info.resourceInfoCount)) {
    use.add(resource.descriptorSet, resource.binding,
            resource.arrayElement == 0 ? 1 : ShaderUse::kUnknownLength);
  }
  return use;
}

// Graphics and ray tracing pipelines.
template <typename Info>
ShaderUse use_of(Model& model, const Info& info) {
  ShaderUse use;
  for (const auto& stage : api::items(info.pStages, info.stageCount)) {
    use.merge(use_of(model, stage));
  }
  const auto* libraries = api::find_in_chain<VkPipelineLibraryCreateInfoKHR>(info.pNext);
  if constexpr (requires { info.pLibraryInfo; }) {
    libraries = info.pLibraryInfo;
  }
  for (const VkPipelineLibraryCreateInfoKHR& list : api::items(libraries, 1)) {
    for (VkPipeline library : api::items(list.pLibraries, list.libraryCount)) {
      if (const auto* part = details_of<ShaderUse>(model, library)) {
        use.merge(*part);
      }
    }
  }
  return use;
}

template <typename Create, typename Handle>
void describe_each(Model& model, const ObservedCall& seen, Handle* Create::* outputs) {
  const auto& create = seen.arguments<Create>();
  for (uint32_t i = 0;
       create.pCreateInfos != nullptr && create.*outputs != nullptr && i < create.createInfoCount;
       ++i) {
    Object* object = model.graph.find_handle((create.*outputs)[i]);
    if (object != nullptr && object->created.call == seen.site.call) {
      object->details = std::make_shared<const ShaderUse>(use_of(model, create.pCreateInfos[i]));
    }
  }
}

void describe_module(Model& model, const ObservedCall& seen) {
  const auto& create = seen.arguments<args::vkCreateShaderModule>();
  Object* object =
      create.pShaderModule != nullptr ? model.graph.find_handle(*create.pShaderModule) : nullptr;
  if (object != nullptr && object->created.call == seen.site.call &&
      create.pCreateInfo != nullptr) {
    object->details = std::make_shared<const ShaderModule>(
        analyse(create.pCreateInfo->pCode, create.pCreateInfo->codeSize));
  }
}

}  // namespace

void track_shaders(Model& model, const ObservedCall& seen) {
  switch (seen.command()) {
    case vkCreateShaderModule: describe_module(model, seen); break;
    case vkCreateShadersEXT: describe_each(model, seen, &args::vkCreateShadersEXT::pShaders); break;
    case vkCreateComputePipelines:
      describe_each(model, seen, &args::vkCreateComputePipelines::pPipelines);
      break;
    case vkCreateDataGraphPipelinesARM:
      describe_each(model, seen, &args::vkCreateDataGraphPipelinesARM::pPipelines);
      break;
    case vkCreateGraphicsPipelines:
      describe_each(model, seen, &args::vkCreateGraphicsPipelines::pPipelines);
      break;
    case vkCreateRayTracingPipelinesKHR:
      describe_each(model, seen, &args::vkCreateRayTracingPipelinesKHR::pPipelines);
      break;
    case vkCreateRayTracingPipelinesNV:
      describe_each(model, seen, &args::vkCreateRayTracingPipelinesNV::pPipelines);
      break;
    default: break;
  }
}

}  // namespace vkreel::lifetime
