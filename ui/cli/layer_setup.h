#pragma once

#include <filesystem>

namespace vkreel::cli {

// The manifest that belongs to this program, in a build tree or an installation. Throws Error.
std::filesystem::path find_layer_manifest();

// Tells the traces of one run from all others. It is never 0.
uint64_t new_launch();

// Sets this process's environment so that Vulkan programs record to `output`. The user's own
// layers, layer paths and driver choice stay. The traces will carry the id `launch`.
void enable_layer(const std::filesystem::path& output, uint64_t launch);

bool has_32_bit_layer();

}  // namespace vkreel::cli
