// The outcome of a replay, from its JSON, in words.
#pragma once

#include "ui/cli/commands.h"
#include "ui/cli/terminal.h"

namespace vkreel::cli {

void print_summary(const Json& result, const ReplayOptions& options);
void tell_of(const Json& failure, bool was_interrupted);

// On the recorded GPU model one pixel is enough. Another may rightly draw a little differently.
bool has_wrong_picture(const Json& result);

}  // namespace vkreel::cli
