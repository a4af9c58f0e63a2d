// Finds in each call of a device what the GPU lacks and the replay cannot make up for.
#pragma once

#include <unordered_map>

#include "replay/portability/descriptor_requirements.h"
#include "trace_format/codec/walk.h"
#include "trace_format/container/reader.h"

namespace vkreel::portability {

struct UnmetRequirement {
  std::string what;
  CallNumber call;  // The first call that needs it.
  FrameNumber frame;
  api::Command command;
  bool needs_recorded_driver = false;  // No other driver could meet it.
};

// Each list is in the order of the calls.
struct UnmetRequirements {
  std::vector<UnmetRequirement> missing;
  std::vector<UnmetRequirement> exceeded_limits;  // The replay goes ahead regardless.
};

// Whether a device's command only returns information, so that leaving it out changes nothing.
bool is_getter(api::Command command);

class RequirementChecker : codec::Visitor {
 public:
  RequirementChecker(const DevicePlan& plan, bool is_recorded_gpu, UnmetRequirements& unmet);

  void observe(const trace::Call& call, const codec::Decoded& decoded);

  // For the call that was observed last.
  void report_swizzled_access();

 private:
  struct UpperBound {
    double most;
    std::string what;
    bool is_hard;
  };

  bool keeps_link(const api::StructInfo& type, void* link) override;
  void visit_field(const api::Field& field, std::span<std::byte> elements) override;
  void visit_struct(const api::StructInfo& type, void* value) override;

  void add(const std::string& what, bool is_hard = true);
  void add_driver_specific(const char* what);
  void need(api::Providers providers);
  void need_recorded_driver(const char* what);
  void check_command(const trace::Call& call, const void* arguments);
  void check_shader(const void* code, size_t bytes);
  void check_work_group(std::span<const uint32_t> size);
  void check_pipeline_state(const api::StructInfo& type, void* value);

  const DevicePlan& plan_;
  UnmetRequirements& unmet_;
  // The recorded GPU accepts again whatever it accepted then, even where the program broke a rule.
  bool is_recorded_gpu_;
  FormatRequirements formats_;
  DescriptorRequirements descriptors_;
  std::unordered_multimap<const void*, UpperBound> bounds_;  // By field, or by type.
  std::optional<VkBool32> dropped_depth_clip_;
  const trace::Call* call_ = nullptr;
};

}  // namespace vkreel::portability
