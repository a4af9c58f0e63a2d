// Finds in each call of a device what the GPU lacks and the replay cannot make up for.
#pragma once

#include "replay/portability/descriptor_requirements.h"
#include "replay/portability/formats.h"
#include "trace_format/codec/walk.h"

namespace vkreel::portability {

// Whether a device's command only returns information, so that leaving it out changes nothing.
bool is_getter(api::Command command);

class RequirementChecker : codec::Visitor {
 public:
  RequirementChecker(const DevicePlan& plan, bool is_recorded_gpu, UnmetRequirements& unmet)
      : plan_(plan), report_{plan, unmet}, is_recorded_gpu_(is_recorded_gpu) {}

  // False for a flat command in which `observe` can find nothing, whatever its arguments are.
  bool must_see(api::Command command) const;
  void observe(const trace::Call& call, const codec::Decoded& decoded);

  // For the call that was observed last.
  void report_swizzled_access();

 private:
  bool keeps_link(const api::StructInfo& type, void* link) override;
  void visit_field(const api::Field& field, std::span<std::byte> elements) override;
  void visit_struct(const api::StructInfo& type, void* value) override;

  void need_recorded_driver(const char* what);
  void check_command(const trace::Call& call, const void* arguments);
  void check_shader(const void* code, size_t bytes);
  void check_pipeline_state(const api::StructInfo& type, void* value);

  const DevicePlan& plan_;
  UnmetReporter report_;
  // The recorded GPU accepts again whatever it accepted then, even where the program broke a rule.
  bool is_recorded_gpu_;
  FormatRequirements formats_{report_};
  DescriptorRequirements descriptors_{report_};
  UpperBounds bounds_ = upper_bounds(plan_);
  std::optional<VkBool32> dropped_depth_clip_;
};

}  // namespace vkreel::portability
