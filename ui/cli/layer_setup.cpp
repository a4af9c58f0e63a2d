#include "ui/cli/layer_setup.h"

#include <cstdlib>
#include <random>

#include "trace_format/container/launch.h"
#include "trace_format/support/error.h"

namespace vkreel::cli {
namespace {

void prepend(const char* variable, const std::string& first) {
  const char* old = std::getenv(variable);
  std::string value = first;
  for (std::string_view rest = old != nullptr ? old : ""; !rest.empty();) {
    const std::string_view item = rest.substr(0, rest.find(':'));
    rest.remove_prefix(std::min(rest.size(), item.size() + 1));
    if (!item.empty() && item != first) {
      value.append(":").append(item);
    }
  }
  setenv(variable, value.c_str(), 1);
}

}  // namespace

std::filesystem::path find_layer_manifest() {
  auto manifest =
      (std::filesystem::read_symlink("/proc/self/exe").parent_path() / VKREEL_LAYER_MANIFEST)
          .lexically_normal();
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

uint64_t enable_layer(const std::filesystem::path& output) {
  // The loader ignores VK_ADD_LAYER_PATH if VK_LAYER_PATH is set. Old loaders stack layers in the
  // order of their paths and new ones in that of their names, so ours comes first in both.
  prepend(std::getenv("VK_LAYER_PATH") != nullptr ? "VK_LAYER_PATH" : "VK_ADD_LAYER_PATH",
          find_layer_manifest());
  prepend("VK_INSTANCE_LAYERS", trace::kLayerName);

  std::random_device entropy;
  const uint64_t launch = std::uniform_int_distribution<uint64_t>(1)(entropy);
  setenv(trace::kOutputVariable, output.c_str(), 1);
  setenv(trace::kLaunchVariable, std::to_string(launch).c_str(), 1);
  return launch;
}

}  // namespace vkreel::cli
