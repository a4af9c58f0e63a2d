// What a trace's descriptors ask of the GPU's limits and features.
#pragma once

#include <unordered_map>

#include "replay/portability/formats.h"
#include "vk_common/descriptors.h"

namespace vkreel::portability {

// "a higher maxViewports (1 here)".
std::string limit_text(const char* direction, std::string_view name, double offered);

class DescriptorRequirements {
 public:
  DescriptorRequirements(const DevicePlan& plan, ReportUnmet report)
      : plan_(plan), report_(std::move(report)) {}

  // Is given every struct in a call's decoded arguments, and the arguments themselves.
  void visit(const api::StructInfo& type, void* value);

 private:
  void need(api::Providers providers) const;
  void need_alignment(uint64_t offset, VkDescriptorType type) const;
  void need_limit(const char* limit, uint64_t count, bool is_hard) const;
  void create_set_layout(const VkDescriptorSetLayoutCreateInfo& info, ObjectId id);
  void check_counts(const common::PipelineLayout& layout) const;
  void check_write(const VkWriteDescriptorSet& write) const;
  template <typename Bind>
  void check_dynamic_offsets(const Bind& bind) const;

  const DevicePlan& plan_;
  ReportUnmet report_;
  std::unordered_map<ObjectId, std::shared_ptr<const common::SetLayout>> set_layouts_;
  std::unordered_map<ObjectId, common::PipelineLayout> pipeline_layouts_;
};

}  // namespace vkreel::portability
