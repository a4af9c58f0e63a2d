#pragma once

#include "ui/cli/terminal.h"

namespace vkreel::cli {

// A SARIF 2.1.0 log of a verdict's findings.
Json to_sarif(const Json& verdict, const std::string& trace_path);

}  // namespace vkreel::cli
