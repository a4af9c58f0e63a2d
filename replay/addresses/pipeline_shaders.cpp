#include "replay/addresses/pipeline_shaders.h"

#include "trace_format/codec/walk.h"

namespace vkreel::addresses {

using codec::id_of;
using codec::if_is;

// Takes in every stage and library that a create info has, wherever in its chains.
class PipelineShaders::Gatherer : public codec::Visitor {
 public:
  Gatherer(const PipelineShaders& programs, ShaderStages& program)
      : programs_(programs), program_(program) {}

  void visit_field(const api::Field& field, std::span<std::byte> elements) override {
    if (field.kind != api::Kind::Handle || field.shape != api::Shape::Pointer ||
        static_cast<api::HandleType>(field.type) != api::HandleType::VkPipeline) {
      return;
    }
    for (size_t at = 0; at < elements.size(); at += field.element_size) {
      if (const auto library = programs_.find(api::load<ObjectId>(&elements[at]))) {
        program_.insert(library->begin(), library->end());
      }
    }
  }

  void visit_struct(const api::StructInfo& type, void* value) override {
    if (const auto* stage = if_is<VkPipelineShaderStageCreateInfo>(type, value)) {
      const auto* inlined = api::find_in_chain<VkShaderModuleCreateInfo>(stage->pNext);
      const auto known = programs_.modules_.find(id_of(stage->module));
      add(known != programs_.modules_.end() ? known->second
          : inlined != nullptr              ? programs_.analyse(inlined->pCode, inlined->codeSize)
                                            : programs_.analyse(nullptr, 0),
          stage->pSpecializationInfo);
    } else if (const auto* shader = if_is<VkShaderCreateInfoEXT>(type, value)) {
      add(programs_.analyse(shader->pCode, shader->codeSize), shader->pSpecializationInfo);
    }
  }

 private:
  void add(std::shared_ptr<const ShaderStage::Module> module,
           const VkSpecializationInfo* constants) {
    ShaderStage stage{std::move(module), {}};
    for (const VkSpecializationInfo& info : api::items(constants, 1)) {
      for (const AddressCandidate& sighting : programs_.scanner_.candidates_in(info.pData)) {
        for (const auto& entry : api::items(info.pMapEntries, info.mapEntryCount)) {
          if (!sighting.range()
                   .within(Range{0, UINT64_MAX}.part(entry.offset, entry.size))
                   .empty()) {
            stage.constants.emplace(entry.constantID, sighting);
          }
        }
      }
    }
    program_.insert(std::make_shared<const ShaderStage>(std::move(stage)));
  }

  const PipelineShaders& programs_;
  ShaderStages& program_;
};

std::shared_ptr<const ShaderStage::Module> PipelineShaders::analyse(const void* code,
                                                                    size_t size) const {
  const auto literals = scanner_.candidates_in(code);
  return std::make_shared<const ShaderStage::Module>(ShaderStage::Module{
      find_pointer_use(api::items(static_cast<const uint32_t*>(code), size / 4)),
      {literals.begin(), literals.end()}});
}

void PipelineShaders::observe(const trace::Call& call, const codec::Decoded& decoded) {
  using enum api::Command;
  const codec::HandleUse& last = decoded.handles.back();
  if (call.command == vkCreateShaderModule) {
    for (const auto& info :
         api::items(api::as<api::args::vkCreateShaderModule>(decoded.value).pCreateInfo, 1)) {
      modules_[last.id] = analyse(info.pCode, info.codeSize);
    }
  } else if (call.command == vkCreateIndirectExecutionSetEXT) {
    add_to_set(last.id, decoded);
  } else if (call.command == vkUpdateIndirectExecutionSetPipelineEXT ||
             call.command == vkUpdateIndirectExecutionSetShaderEXT) {
    add_to_set(decoded.handles[std::min<size_t>(1, decoded.handles.size() - 1)].id, decoded);
  }
  if (!last.output ||
      (last.type != api::HandleType::VkPipeline && last.type != api::HandleType::VkShaderEXT)) {
    return;
  }
  const auto fields = api::arguments_of(call.command).fields;
  const auto infos = std::ranges::find(fields, api::Kind::Struct, &api::Field::kind);
  if (infos == fields.end()) {
    return;
  }
  auto* info = api::load<std::byte*>(api::address_of(*infos, decoded.value));
  const auto* made = api::load<const uint64_t*>(api::address_of(fields.back(), decoded.value));
  for (size_t i = 0; i < std::min(codec::Arena::count_of(info), codec::Arena::count_of(made));
       ++i) {
    auto program = std::make_shared<ShaderStages>();
    Gatherer gatherer(*this, *program);
    codec::walk(api::structs[infos->type], info + i * infos->element_size, gatherer);
    if (made[i] != 0) {
      stages_[static_cast<ObjectId>(made[i])] = std::move(program);
    }
  }
}

void PipelineShaders::add_to_set(ObjectId set, const codec::Decoded& decoded) {
  ShaderStages added;
  for (const codec::HandleUse& use : decoded.handles) {
    if (const auto member = find(use.id); member && use.id != set) {
      added.insert(member->begin(), member->end());
    }
  }
  stages_.try_emplace(set, std::make_shared<ShaderStages>()).first->second->merge(added);
}

std::shared_ptr<const ShaderStages> PipelineShaders::find(ObjectId object) const {
  const auto found = stages_.find(object);
  return found != stages_.end() ? found->second : nullptr;
}

void PipelineShaders::forget(ObjectId object) {
  modules_.erase(object);
  stages_.erase(object);
}

}  // namespace vkreel::addresses
