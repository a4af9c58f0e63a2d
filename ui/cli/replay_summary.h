// The outcome of a replay, from its JSON, in words.
#pragma once

#include "ui/cli/commands.h"
#include "ui/cli/terminal.h"

namespace vkreel::cli {

void print_summary(const Json& result, const ReplayOptions& options);

// "frame 50", or "frame 50, swapchain 2,", from those two keys.
std::string picture_name(const Json& frame);

// " at call 12, frame 1, vkQueueSubmit"; empty if it was at none.
std::string failure_place(const Json& failure);

// For a result that has a failure.
std::string failure_text(const Json& result);

}  // namespace vkreel::cli
