// One pass through a trace before it is replayed on another GPU: how each device can be set up
// there, what its allocations hold, and what is missing.
#pragma once

#include "replay/portability/memory_use.h"
#include "replay/portability/requirements.h"

namespace vkreel::portability {

struct Survey {
  std::map<ObjectId, DevicePlan> devices;
  std::map<ObjectId, uint32_t> instance_versions;  // The lowest API version that each needs.
  MemoryUse memory;
  UnmetRequirements unmet;
};

struct SurveyHooks {
  std::function<GpuCapabilities(const GpuProperties& recorded)> choose_gpu;
  std::function<void(const trace::Call&)> reached;
  bool gpus_differ = false;  // Even if they look like the recorded ones.
};

// Reads as far as the trace can be read. It may not notice damage in a flat command's arguments.
Survey survey(const trace::Trace& trace, const SurveyHooks& hooks);

}  // namespace vkreel::portability
