// Through which bindings each pipeline and shader object writes, and which of those generated
// commands can switch to.
#include "capture_layer/tracking.h"
#include "generated/codec_rules.h"

namespace vkreel::layer {
namespace {

using enum api::Command;
using Type = api::HandleType;
namespace args = api::args;

std::shared_ptr<ShaderWrites> find_writes(Call& call, const common::PipelineDesc& pipeline) {
  common::ShaderBindings all = common::bindings_of(
      pipeline, [&](VkShaderModule module) { return call.details<Type::VkShaderModule>(module); },
      [&](VkPipeline handle) {
        const ShaderWrites* library = call.details<Type::VkPipeline>(handle);
        return library != nullptr ? &library->as_library : nullptr;
      });
  if (all.has_binary_code) {
    call.note("binary shader: what it writes to mapped memory counts as the host's");
  }
  WrittenBindings written(all.written.begin(), all.written.end());
  for (const uint32_t module : all.address_writers) {
    written.push_back({kByAddress, static_cast<uint32_t>(api::kCommandCount) + module});
  }
  all.used.clear();
  return written.empty()
             ? nullptr
             : std::make_shared<ShaderWrites>(ShaderWrites{std::move(written), std::move(all)});
}

void track_pipelines(Call& call) {
  const auto uses_stages = [&](const VkGraphicsPipelineCreateInfo& info) {
    const codec::StructPath path{api::describe<VkGraphicsPipelineCreateInfo>(), &info, nullptr};
    return codec::rules::uses_shader_stages({path, call, call.scratch});
  };
  for (const auto& created : common::pipelines_created_by(call.command, call.raw, uses_stages)) {
    created.type == Type::VkPipeline
        ? call.attach<Type::VkPipeline>(created.object, find_writes(call, created))
        : call.attach<Type::VkShaderEXT>(created.object, find_writes(call, created));
  }
}

void track_execution_set(const Call& call) {
  for (const auto& [handle, index, type, object] :
       common::execution_set_writes(call.command, call.raw)) {
    if (IndirectShaders* set = call.details<Type::VkIndirectExecutionSetEXT>(handle)) {
      set->assign(index, type == Type::VkPipeline ? call.shared_details<Type::VkPipeline>(object)
                                                  : call.shared_details<Type::VkShaderEXT>(object));
    }
  }
}

void track_pipeline_address(const Call& call) {
  const auto& get = call.arguments<args::vkGetPipelineIndirectDeviceAddressNV>();
  if (IndirectShaders* addressed = call.details<Type::VkDevice>(get.device)) {
    addressed->assign(call.id_of<Type::VkPipeline>(get.pInfo->pipeline),
                      call.shared_details<Type::VkPipeline>(get.pInfo->pipeline));
  }
}

}  // namespace

void track_shaders(Call& call) {
  if (call.info.creates && call.thread.new_objects.empty()) {
    return;
  }
  switch (call.info.canonical) {
    case vkCreateShaderModule:
      call.attach_new<Type::VkShaderModule>(
          common::code_of(*call.arguments<args::vkCreateShaderModule>().pCreateInfo));
      break;
    case vkCreateDevice: call.attach_new<Type::VkDevice>(); break;
    case vkGetPipelineIndirectDeviceAddressNV: track_pipeline_address(call); break;
    case vkCreateIndirectExecutionSetEXT:
      call.attach_new<Type::VkIndirectExecutionSetEXT>();
      [[fallthrough]];
    case vkUpdateIndirectExecutionSetPipelineEXT:
    case vkUpdateIndirectExecutionSetShaderEXT: track_execution_set(call); break;
    default:
      if (call.info.creates) {
        track_pipelines(call);
      }
  }
}

}  // namespace vkreel::layer
