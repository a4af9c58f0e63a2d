// Steam's container and Flatpak, which hide most files from a program and reset the loader's paths.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace vkreel::cli {

bool runs_flatpak_app(std::vector<std::string> command);

// Call it after enable_layer(). Lets a program in either sandbox find the layer and write beside
// `output`. Returns the command to run, which for `flatpak run` has more options.
std::vector<std::string> expose_layer_to_sandbox(std::vector<std::string> command,
                                                 const std::filesystem::path& output);

}  // namespace vkreel::cli
