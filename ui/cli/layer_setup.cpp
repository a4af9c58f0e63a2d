#include "ui/cli/layer_setup.h"

#include <algorithm>
#include <cstdlib>
#include <random>

#include "base/error.h"
#include "trace_format/container/launch.h"
#include "ui/cli/environment.h"
#include "ui/cli/preload.h"

namespace vkreel::cli {
namespace {

namespace fs = std::filesystem;

// Steam's container accepts only folders in a layer path, so the manifests' folder is named where
// possible. If it holds other layers too, as the system's folder does, naming it would change which
// layers the program gets, so the manifests are named; the container searches that folder anyway.
std::vector<fs::path> explicit_layer_paths() {
  std::vector<fs::path> manifests{find_layer_manifest()};
  if (has_32_bit_layer()) {
    manifests.push_back(installed_path(VKREEL_LAYER_MANIFEST_32));
  }
  const fs::path folder = manifests[0].parent_path();
  std::error_code error;
  const auto files = std::distance(fs::directory_iterator(folder, error), {});
  return files == std::ssize(manifests) ? std::vector{folder} : manifests;
}

// The explicit layer serves programs that ask for the layer by name, and those whose launcher hides
// implicit ones.
void enable_as_explicit_layer() {
  // The loader ignores VK_ADD_LAYER_PATH if VK_LAYER_PATH is set. Old loaders stack layers in the
  // order of their paths and new ones in that of their names, so ours comes first in both.
  const char* paths =
      std::getenv("VK_LAYER_PATH") != nullptr ? "VK_LAYER_PATH" : "VK_ADD_LAYER_PATH";
  for (const fs::path& path : explicit_layer_paths()) {
    prepend_to(paths, path);
  }
  prepend_to("VK_INSTANCE_LAYERS", trace::kLayerName);
}

// Of two layers with one name, an old loader keeps the later, which would be that of an enclosing
// `vkreel record`.
void put_before_other_copies(const char* variable, const std::string& within_installation) {
  remove_from(variable,
              [&](const std::string& path) { return path.ends_with("/" + within_installation); });
  prepend_to(variable, installed_path(within_installation));
}

// Implicit layers, such as overlays, come before all explicit ones, in the order in which they are
// found. So ours is made one too, from a directory that is searched before theirs.
void enable_as_implicit_layer() {
  if (environment_value("XDG_CONFIG_DIRS").empty()) {
    setenv("XDG_CONFIG_DIRS", "/etc/xdg", 1);
  }
  put_before_other_copies("XDG_CONFIG_DIRS", VKREEL_IMPLICIT_ROOT);
  put_before_other_copies(std::getenv("VK_IMPLICIT_LAYER_PATH") != nullptr
                              ? "VK_IMPLICIT_LAYER_PATH"
                              : "VK_ADD_IMPLICIT_LAYER_PATH",
                          VKREEL_IMPLICIT_ROOT "/vulkan/implicit_layer.d");
  // This outranks VK_LOADER_LAYERS_DISABLE, even one that the program's launcher sets later.
  prepend_to("VK_LOADER_LAYERS_ENABLE", std::string(trace::kLayerName).append("_*"), ',');
}

}  // namespace

fs::path installed_path(const fs::path& path) {
  return fs::read_symlink("/proc/self/exe").parent_path().parent_path() / path;
}

bool has_32_bit_layer() { return fs::exists(installed_path(VKREEL_LAYER_MANIFEST_32)); }

fs::path find_layer_manifest() {
  auto manifest = installed_path(VKREEL_LAYER_MANIFEST);
  if (!fs::exists(manifest)) {
    throw Error("the capture layer's manifest, " + manifest.string() +
                ", is missing; build or install vkreel again");
  }
  if (manifest.string().find(':') != std::string::npos) {
    throw Error("the Vulkan loader cannot use " + manifest.string() +
                ", as the path has a colon in it");
  }
  return manifest;
}

uint64_t new_launch_id() {
  std::random_device entropy;
  return std::uniform_int_distribution<uint64_t>(1)(entropy);
}

void enable_layer(const fs::path& output, uint64_t launch) {
  enable_as_explicit_layer();
  enable_as_implicit_layer();
  if (reason_to_preload()) {
    add_preload();
  }
  setenv(trace::kOutputVariable, output.c_str(), 1);
  setenv(trace::kLaunchVariable, std::to_string(launch).c_str(), 1);
}

}  // namespace vkreel::cli
