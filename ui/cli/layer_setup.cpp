#include "ui/cli/layer_setup.h"

#include <cstdlib>
#include <random>

#include "trace_format/container/launch.h"
#include "trace_format/support/error.h"

namespace vkreel::cli {
namespace {

void prepend(const char* variable, const std::string& first, const char* if_empty = "") {
  const char* old = std::getenv(variable);
  std::string value = first;
  for (std::string_view rest = old != nullptr && *old != '\0' ? old : if_empty; !rest.empty();) {
    const std::string_view item = rest.substr(0, rest.find(':'));
    rest.remove_prefix(std::min(rest.size(), item.size() + 1));
    if (!item.empty() && item != first) {
      value.append(":").append(item);
    }
  }
  setenv(variable, value.c_str(), 1);
}

std::filesystem::path installed(const char* path) {
  return (std::filesystem::read_symlink("/proc/self/exe").parent_path() / ".." / path)
      .lexically_normal();
}

// Implicit layers, such as overlays, come before all explicit ones, in the order in which they are
// found. So ours is made one too, from a directory that is searched before theirs.
void put_before_implicit_layers() {
  const std::filesystem::path directory = installed(VKREEL_IMPLICIT_ROOT);
  prepend("XDG_CONFIG_DIRS", directory, "/etc/xdg");
  if (std::getenv("VK_IMPLICIT_LAYER_PATH") != nullptr) {
    prepend("VK_IMPLICIT_LAYER_PATH", directory / "vulkan/implicit_layer.d");
  } else if (std::getenv("VK_ADD_IMPLICIT_LAYER_PATH") != nullptr) {
    prepend("VK_ADD_IMPLICIT_LAYER_PATH", directory / "vulkan/implicit_layer.d");
  }
}

// Steam runs most games in a container, which sees little outside the home directory. It has the
// system's own directories under another name, and finds layers there by itself.
void share_with_steam(const std::filesystem::path& output) {
  prepend("PRESSURE_VESSEL_FILESYSTEMS_RW", output.parent_path());
  if (const std::filesystem::path root = installed("bin").parent_path();
      !(root / "").string().starts_with("/usr/")) {
    prepend("PRESSURE_VESSEL_FILESYSTEMS_RO", root);
  }
}

}  // namespace

bool has_32_bit_layer() { return std::filesystem::exists(installed(VKREEL_LAYER_MANIFEST_32)); }

std::filesystem::path find_layer_manifest() {
  auto manifest = installed(VKREEL_LAYER_MANIFEST);
  if (!std::filesystem::exists(manifest)) {
    throw Error("the capture layer's manifest, " + manifest.string() +
                ", is missing; build or install vkreel again");
  }
  if (manifest.string().find(':') != std::string::npos) {
    throw Error("the Vulkan loader cannot use " + manifest.string() +
                ", as the path has a colon in it");
  }
  return manifest;
}

uint64_t new_launch() {
  std::random_device entropy;
  return std::uniform_int_distribution<uint64_t>(1)(entropy);
}

void enable_layer(const std::filesystem::path& output, uint64_t launch) {
  // The loader ignores VK_ADD_LAYER_PATH if VK_LAYER_PATH is set. Old loaders stack layers in the
  // order of their paths and new ones in that of their names, so ours comes first in both.
  const char* paths =
      std::getenv("VK_LAYER_PATH") != nullptr ? "VK_LAYER_PATH" : "VK_ADD_LAYER_PATH";
  if (has_32_bit_layer()) {
    prepend(paths, installed(VKREEL_LAYER_MANIFEST_32));
  }
  prepend(paths, find_layer_manifest());
  prepend("VK_INSTANCE_LAYERS", trace::kLayerName);
  put_before_implicit_layers();
  if (std::getenv("SteamAppId") != nullptr) {
    share_with_steam(output);
  }

  setenv(trace::kOutputVariable, output.c_str(), 1);
  setenv(trace::kLaunchVariable, std::to_string(launch).c_str(), 1);
}

}  // namespace vkreel::cli
