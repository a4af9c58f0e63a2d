// Whether a trace suits this machine's GPU as it is, and if not, what it takes.
#pragma once

#include "replay/engine/loader.h"
#include "replay/portability/survey.h"

namespace vkreel::replay {

// Throws Misfit unless each device of the trace would get the GPU and driver that it had.
void require_recorded_gpus(const trace::Facts& facts, const std::vector<Gpu>& gpus,
                           const api::FunctionTable& functions, const std::string& wanted);

// `has_misfit` says that a replay has found the GPU to differ, however alike it looks.
portability::Survey survey_for(const trace::Trace& trace, const std::string& wanted,
                               bool has_misfit,
                               const std::function<void(const trace::Call&)>& reached);

}  // namespace vkreel::replay
