// The outcome of a replay, from its JSON, in words.
#pragma once

#include "ui/cli/commands.h"
#include "ui/cli/terminal.h"

namespace vkreel::cli {

void print_summary(const Json& result, const ReplayOptions& options);

// " at call 12, frame 1, vkQueueSubmit"; empty if it was at none.
std::string failure_place(const Json& failure);

// For a result that has a failure.
std::string failure_text(const Json& result);

// On the recorded GPU model one pixel is enough. Another may rightly draw a little differently.
bool has_wrong_picture(const Json& result);

}  // namespace vkreel::cli
