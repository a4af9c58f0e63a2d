// What a trace's descriptors ask of the GPU's limits and features.
#pragma once

#include "replay/portability/unmet_requirements.h"
#include "vk_common/bindings.h"
#include "vk_common/descriptors.h"

namespace vkreel::portability {

class DescriptorRequirements {
 public:
  explicit DescriptorRequirements(const UnmetReporter& report) : report_(report) {}

  // Is given every struct in a call's decoded arguments, and the arguments themselves.
  void visit(const api::StructInfo& type, void* value);

  // Is given every call.
  void check_binds(api::Command command, const void* arguments) const;
  bool checks_dynamic_offsets() const;

 private:
  void need_alignment(uint64_t offset, VkDescriptorType type) const;
  void create_set_layout(const VkDescriptorSetLayoutCreateInfo& info, ObjectId id);
  void check_counts(const common::PipelineLayout& layout) const;
  void check_write(const VkWriteDescriptorSet& write) const;
  void check_dynamic_offsets(const common::SetsBind& bind) const;

  const UnmetReporter& report_;
  std::unordered_map<ObjectId, std::shared_ptr<const common::SetLayout>> set_layouts_;
  std::unordered_map<ObjectId, common::PipelineLayout> pipeline_layouts_;
};

}  // namespace vkreel::portability
