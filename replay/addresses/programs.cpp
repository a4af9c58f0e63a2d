#include "replay/addresses/programs.h"

#include "trace_format/codec/walk.h"

namespace vkreel::addresses {

using codec::id_of;
using codec::if_is;

// Takes in every stage and library that a create info has, wherever in its chains.
class Programs::Gatherer : public codec::Visitor {
 public:
  Gatherer(const Programs& programs, Program& program) : programs_(programs), program_(program) {}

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
  void add(std::shared_ptr<const Stage::Module> module, const VkSpecializationInfo* constants) {
    Stage stage{std::move(module), {}};
    for (const VkSpecializationInfo& info : api::items(constants, 1)) {
      for (const Sighting& sighting : programs_.scanner_.sightings_in(info.pData)) {
        for (const auto& entry : api::items(info.pMapEntries, info.mapEntryCount)) {
          if (!sighting.range()
                   .within(Range{0, UINT64_MAX}.part(entry.offset, entry.size))
                   .empty()) {
            stage.constants.emplace(entry.constantID, sighting);
          }
        }
      }
    }
    program_.insert(std::make_shared<const Stage>(std::move(stage)));
  }

  const Programs& programs_;
  Program& program_;
};

std::shared_ptr<const Stage::Module> Programs::analyse(const void* code, size_t size) const {
  const auto literals = scanner_.sightings_in(code);
  return std::make_shared<const Stage::Module>(
      Stage::Module{find_pointer_use(api::items(static_cast<const uint32_t*>(code), size / 4)),
                    {literals.begin(), literals.end()}});
}

void Programs::observe(const trace::Call& call, const codec::Decoded& decoded) {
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
    auto program = std::make_shared<Program>();
    Gatherer gatherer(*this, *program);
    codec::walk(api::structs[infos->type], info + i * infos->element_size, gatherer);
    if (made[i] != 0) {
      programs_[static_cast<ObjectId>(made[i])] = std::move(program);
    }
  }
}

void Programs::add_to_set(ObjectId set, const codec::Decoded& decoded) {
  Program added;
  for (const codec::HandleUse& use : decoded.handles) {
    if (const auto member = find(use.id); member && use.id != set) {
      added.insert(member->begin(), member->end());
    }
  }
  programs_.try_emplace(set, std::make_shared<Program>()).first->second->merge(added);
}

std::shared_ptr<const Program> Programs::find(ObjectId object) const {
  const auto found = programs_.find(object);
  return found != programs_.end() ? found->second : nullptr;
}

void Programs::forget(ObjectId object) {
  modules_.erase(object);
  programs_.erase(object);
}

}  // namespace vkreel::addresses
