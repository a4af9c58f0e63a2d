#pragma once

#include <filesystem>

namespace vkreel::cli {

// A path within the build tree or the installation that this program belongs to.
std::filesystem::path installed_path(const std::filesystem::path& path);

// The manifest that belongs to this program. Throws Error.
std::filesystem::path find_layer_manifest();

// Tells the traces of one run from all others. It is never 0.
uint64_t new_launch_id();

// Sets this process's environment so that Vulkan programs record to `output`. The user's own
// layers, layer paths and driver choice stay. The traces will carry the id `launch`.
// To be recorded itself, this process must have called restart_with_preload() first.
void enable_layer(const std::filesystem::path& output, uint64_t launch);

bool has_32_bit_layer();

}  // namespace vkreel::cli
