// What a trace needs that the GPU lacks, and that the replay cannot make up for.
#pragma once

#include "replay/portability/feature_rules.h"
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

// Lists each requirement once, at the first call that has it.
struct UnmetReporter {
  // Only a hard requirement stops the replay.
  void add(const std::string& what, bool is_hard = true) const {
    std::vector<UnmetRequirement>& list = is_hard ? unmet.missing : unmet.exceeded_limits;
    if (std::ranges::count(list, what, &UnmetRequirement::what) == 0) {
      list.push_back({what, call->number, call->frame, call->command});
    }
  }

  // For data that only the recorded driver can interpret.
  void add_driver_specific(const char* what) const {
    const std::string text = std::string("the recorded driver's ") + what;
    add(text);
    std::ranges::find(unmet.missing, text, &UnmetRequirement::what)->needs_recorded_driver = true;
  }

  void need(api::Providers providers) const {
    if (const std::optional<MissingCapability> absent = plan.missing.find(providers)) {
      add(absent->name);
    }
  }

  void need_limit(const char* limit, double wanted, bool is_hard) const {
    if (const auto bound = bound_of_limit(plan, limit, is_hard); bound && wanted > bound->most) {
      add(bound->what, is_hard);
    }
  }

  const DevicePlan& plan;
  UnmetRequirements& unmet;
  const trace::Call* call = nullptr;
};

}  // namespace vkreel::portability
