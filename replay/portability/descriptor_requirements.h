// What a trace's descriptors ask of the GPU's limits and features.
#pragma once

#include <unordered_map>

#include "replay/portability/formats.h"

namespace vkreel::portability {

// "a higher maxViewports (1 here)".
std::string limit_text(const char* direction, std::string_view name, double offered);

class DescriptorRequirements {
 public:
  DescriptorRequirements(const DevicePlan& fit, ReportUnmet report)
      : plan_(fit), report_(std::move(report)) {}

  // For each struct of a call, and its arguments, as they were decoded.
  void visit(const api::StructInfo& type, void* value);

 private:
  struct SetLayout {
    std::vector<VkDescriptorSetLayoutBinding> bindings;  // In the order of their numbers.
    bool has_own_limits = false;
  };
  using Sets = std::vector<std::shared_ptr<const SetLayout>>;

  void need(api::Providers providers) const;
  void need_alignment(uint64_t offset, VkDescriptorType type) const;
  void need_limit(const char* limit, uint64_t count, bool is_hard) const;
  void create_set_layout(const VkDescriptorSetLayoutCreateInfo& info, ObjectId id);
  void check_counts(const Sets& sets) const;
  void check_write(const VkWriteDescriptorSet& write) const;
  template <typename Bind>
  void check_dynamic_offsets(const Bind& bind) const;

  const DevicePlan& plan_;
  ReportUnmet report_;
  std::unordered_map<ObjectId, Sets> layouts_;  // Of pipeline layouts, and of set layouts.
};

}  // namespace vkreel::portability
