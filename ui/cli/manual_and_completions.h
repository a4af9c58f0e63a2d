// The manual page and the shells' completions, from the parser's own tables, so that they always
// match the options.
#pragma once

#include <CLI/CLI.hpp>

namespace vkreel::cli {

std::string manual_page(const CLI::App& app);

// For bash, zsh or fish.
std::string completion_script(const CLI::App& app, const std::string& shell);

}  // namespace vkreel::cli
