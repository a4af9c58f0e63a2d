// How the use of an optional feature, or of a limit, shows in a call. The registry says this
// only for shaders. A feature with no rule here or there is assumed to be unused.
#pragma once

#include <unordered_map>

#include "replay/portability/device_plan.h"

namespace vkreel::portability {

struct UpperBound {
  double most;       // Of a field's magnitude.
  std::string what;  // What a larger value needs: "wideLines", "a higher maxViewports (1 here)".
  // Drivers size arrays by a hard limit. Many drivers work beyond the other limits.
  bool is_hard;
};

// By api::Field, or by api::StructInfo for a struct or a command that cannot be used at all.
using UpperBounds = std::unordered_multimap<const void*, UpperBound>;

// None unless that member of VkPhysicalDeviceLimits is lower here than on the recorded GPU.
std::optional<UpperBound> bound_of_limit(const DevicePlan& plan, const char* limit, bool is_hard);

// These throw Error if a rule names something that the registry does not have.
UpperBounds upper_bounds(const DevicePlan& plan);
std::vector<api::ValueProviders> values_that_need_features();

}  // namespace vkreel::portability
