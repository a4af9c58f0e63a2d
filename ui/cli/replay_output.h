// The results of `replay` and of `info --gpu`, as JSON and as text.
#pragma once

#include "replay/jobs/replay_job.h"
#include "ui/cli/commands.h"
#include "ui/cli/terminal.h"

namespace vkreel::cli {

inline constexpr size_t kInfoLabelWidth = 14;

Json replay_to_json(const jobs::ReplayResult& result);
Json gpu_check_to_json(const jobs::GpuCheck& check);

void print_summary(const jobs::ReplayResult& result, const ReplayOptions& options);
void print_gpu_check(const jobs::GpuCheck& check);

}  // namespace vkreel::cli
