#pragma once

#include <filesystem>

namespace vkreel::cli {

// The manifest that belongs to this program, in a build tree or an installation. Throws Error.
std::filesystem::path find_layer_manifest();

// Sets this process's environment so that Vulkan programs record to `output`. The user's own
// layers, layer paths and driver choice stay. Returns the id that the traces will carry.
uint64_t enable_layer(const std::filesystem::path& output);

bool has_32_bit_layer();

}  // namespace vkreel::cli
