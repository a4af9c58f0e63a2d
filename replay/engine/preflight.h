// Whether a trace suits this machine's GPU as it is, and if not, what it takes.
#pragma once

#include "replay/engine/loader.h"
#include "replay/portability/survey.h"

namespace vkreel::replay {

// Throws GpuMismatch unless each device of the trace would get the GPU and driver that it had.
void require_recorded_gpus(const trace::Facts& facts, const std::vector<Gpu>& gpus,
                           const api::FunctionTable& functions, const std::string& wanted);

// `gpus_differ` says that a replay has already met a GpuMismatch, even if the GPU's properties
// are the recorded ones.
portability::Survey survey_for(const trace::Trace& trace, const std::string& wanted,
                               bool gpus_differ,
                               const std::function<void(const trace::Call&)>& reached);

}  // namespace vkreel::replay
