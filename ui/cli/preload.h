// When and how programs get the library of capture_layer/preload. They go without it where the
// environment alone makes the layer the first.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace vkreel::cli {

// The first settings file that exists, of all those that some version of the loader looks for.
std::optional<std::filesystem::path> find_loader_settings();

// What in this machine's setup needs the library, in words.
std::optional<std::string> reason_to_preload();

// Adds the library to LD_PRELOAD, unless VKREEL_PRELOAD is 0. Returns whether that changed the
// variable.
bool add_preload();

// The folder through which LD_PRELOAD names the library. Empty if there is none.
std::filesystem::path preload_folder();

// If this process would need the library to record itself, restarts it with the library preloaded.
void restart_with_preload();

}  // namespace vkreel::cli
