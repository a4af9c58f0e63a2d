#include "replay/addresses/pipeline_shaders.h"

#include "replay/addresses/arguments.h"

namespace vkreel::addresses {

void ShaderStages::add(const std::shared_ptr<const AnalysedStage>& stage) {
  const PointerUse& use = stage->module->use;
  stages.insert(stage);
  reads_push_constants |= std::ranges::count(use.roots, PointerUse::Source::PushConstants,
                                             &PointerUse::Root::source) > 0;
  may_use_addresses |= use.is_unanalysed || use.traces_rays || !use.root_accesses.empty();
}

void ShaderStages::add(const ShaderStages& other) {
  for (const auto& stage : other.stages) {
    add(stage);
  }
}

std::shared_ptr<const AnalysedStage::Module> PipelineShaders::analyse(
    std::span<const uint32_t> code) const {
  const auto literals = scanner_.candidates_in(code.data());
  return std::make_shared<const AnalysedStage::Module>(
      AnalysedStage::Module{find_pointer_use(code), {literals.begin(), literals.end()}});
}

std::shared_ptr<const AnalysedStage> PipelineShaders::analyse(
    const common::ShaderStage& stage) const {
  auto analysed = std::make_shared<AnalysedStage>();
  const auto& known = find_or_empty(modules_, codec::id_of(stage.module));
  analysed->module = known ? known : analyse(stage.code.value_or(std::span<const uint32_t>()));
  for (const VkSpecializationInfo& info : api::items(stage.specialization, 1)) {
    for (const AddressCandidate& candidate : scanner_.candidates_in(info.pData)) {
      for (const auto& entry : api::items(info.pMapEntries, info.mapEntryCount)) {
        const Range constant = Range{0, UINT64_MAX}.part(entry.offset, entry.size);
        if (!candidate.range().within(constant).empty()) {
          analysed->constants.emplace(entry.constantID, candidate);
        }
      }
    }
  }
  return analysed;
}

void PipelineShaders::observe(api::Command command, const void* arguments) {
  if (command == api::Command::vkCreateShaderModule) {
    if_created<api::args::vkCreateShaderModule>(arguments, [&](const auto& info, ObjectId id) {
      modules_[id] = analyse(common::code_of(info));
    });
  }
  // A data graph has no pointers.
  if (command == api::Command::vkCreateDataGraphPipelinesARM) {
    return;
  }
  for (const common::PipelineDesc& pipeline : common::pipelines_created_by(command, arguments)) {
    auto all = std::make_shared<ShaderStages>();
    for (const common::ShaderStage& stage : pipeline.stages) {
      all->add(analyse(stage));
    }
    for (const common::PipelineDesc::Library& library : pipeline.libraries) {
      if (const auto& part = find(codec::id_of(library.pipeline))) {
        all->add(*part);
      }
    }
    stages_[pipeline.object] = std::move(all);
  }
  for (const common::ExecutionSetWrite& write : common::execution_set_writes(command, arguments)) {
    const auto set = stages_.try_emplace(codec::id_of(write.set), std::make_shared<ShaderStages>());
    if (const auto& member = find(write.object)) {
      set.first->second->add(*member);
    }
  }
}

void PipelineShaders::forget(ObjectId object) {
  modules_.erase(object);
  stages_.erase(object);
}

}  // namespace vkreel::addresses
