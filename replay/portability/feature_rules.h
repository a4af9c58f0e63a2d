// How the use of an optional feature, or of a limit, shows in a call. The registry says so for
// shaders alone. A feature that is in neither place is taken to be unused.
#pragma once

#include "trace_format/api/availability.h"

namespace vkreel::portability {

struct FieldRule {
  const api::StructInfo* type;  // A struct, or a command's arguments.
  const api::Field* field;      // Null if the type itself needs the feature.
  double most;                  // Without the feature, the field's magnitude is no more than this.
  api::Providers providers;
};

struct LimitRule {
  const api::Field* field;
  const api::Field* limit;  // Of VkPhysicalDeviceLimits.
  // Drivers index arrays of that size. Beyond the other limits, many just carry on.
  bool is_hard;
};

// These throw Error if a row names something that the registry does not have.
const std::vector<FieldRule>& fields_that_need_features();
const std::vector<api::ValueProviders>& values_that_need_features();
const std::vector<LimitRule>& fields_with_limits();

}  // namespace vkreel::portability
