// How the use of an optional feature, or of a limit, shows in a call. The registry says this
// only for shaders. A feature with no rule here or there is assumed to be unused.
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
  // Drivers size arrays by a hard limit. Many drivers work beyond the other limits.
  bool is_hard;
};

// These throw Error if a row names something that the registry does not have.
const std::vector<FieldRule>& fields_that_need_features();
const std::vector<api::ValueProviders>& values_that_need_features();
const std::vector<LimitRule>& fields_with_limits();

}  // namespace vkreel::portability
