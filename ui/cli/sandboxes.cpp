#include "ui/cli/sandboxes.h"

#include <algorithm>

#include "base/text.h"
#include "trace_format/container/launch.h"
#include "ui/cli/environment.h"
#include "ui/cli/layer_setup.h"
#include "ui/cli/preload.h"

namespace vkreel::cli {
namespace {

namespace fs = std::filesystem;
using Command = std::vector<std::string>;

// Both sandboxes have a /usr of their own, and show the host's under /run/host.
bool is_in_usr(const fs::path& path) { return path.native().starts_with("/usr/"); }

std::string path_in_sandbox(const fs::path& path) {
  return (is_in_usr(path) ? "/run/host" : "") + path.string();
}

// Not the whole installation: that may be ~/.local, which must not become read-only.
std::vector<fs::path> folders_of_layer() {
  std::vector<fs::path> folders{installed_path("lib"), installed_path("lib32"),
                                installed_path(VKREEL_IMPLICIT_ROOT),
                                find_layer_manifest().parent_path()};
  std::erase_if(folders,
                [](const fs::path& folder) { return is_in_usr(folder) || !fs::exists(folder); });
  return folders;
}

// Steam itself, umu-launcher and the launchers that use that all start pressure-vessel.
bool may_use_steam_container(const Command& command) {
  const auto starts_it = [](const std::string& word) {
    const std::string name = fs::path(word).filename();
    return word.find("SteamLinuxRuntime") != std::string::npos ||
           name.starts_with("pressure-vessel") || name == "_v2-entry-point" || name == "umu-run" ||
           name == "steam" || name == "heroic" || name == "lutris";
  };
  return std::getenv("SteamAppId") != nullptr || std::getenv("STEAM_COMPAT_DATA_PATH") != nullptr ||
         std::ranges::any_of(command, starts_it);
}

void expose_layer_to_steam_container(const fs::path& output) {
  prepend_to("PRESSURE_VESSEL_FILESYSTEMS_RW", output.parent_path());
  for (const fs::path& folder : folders_of_layer()) {
    prepend_to("PRESSURE_VESSEL_FILESYSTEMS_RO", folder);
  }
  // The container copies all implicit layers' manifests into one folder, and the loader takes them
  // in whatever order the file system lists them.
  add_preload();
}

std::string filesystem_option(const fs::path& folder, const char* access) {
  return "--filesystem=" + replaced(folder.native(), {{'\\', "\\\\"}, {':', "\\:"}}) + access;
}

Command flatpak_options(const fs::path& output) {
  Command options{filesystem_option(output.parent_path(), ":rw")};
  for (const fs::path& folder : folders_of_layer()) {
    options.push_back(filesystem_option(folder, ":ro"));
  }
  if (is_in_usr(installed_path("lib"))) {
    options.emplace_back("--filesystem=host-os:ro");
  }
  // The host's other layers are built for the host, so only ours are named.
  const std::string implicit_root = path_in_sandbox(installed_path(VKREEL_IMPLICIT_ROOT));
  options.insert(options.end(),
                 {"--env=XDG_CONFIG_DIRS=" + implicit_root + ":/app/etc/xdg:/etc/xdg",
                  "--env=VK_ADD_IMPLICIT_LAYER_PATH=" + implicit_root + "/vulkan/implicit_layer.d",
                  "--env=VK_ADD_LAYER_PATH=" + path_in_sandbox(find_layer_manifest())});
  // The app may see the user's loader settings, and then needs the preloaded library too.
  if (const auto preloaded = environment_list("LD_PRELOAD");
      !preloaded.empty() && preloaded.back().ends_with(trace::kPreloadLibrary)) {
    options.push_back("--env=LD_PRELOAD=" + path_in_sandbox(preloaded.back()));
    if (const fs::path folder = preload_folder(); folder != installed_path("lib")) {
      options.push_back(filesystem_option(folder, ":ro"));
    }
  }
  // Flatpak passes these on by itself, unless it is told to clear the environment.
  for (const std::string entry : environment_entries()) {
    if (entry.starts_with("VKREEL_") || entry.starts_with("VK_LOADER_LAYERS_ENABLE=")) {
      options.push_back("--env=" + entry);
    }
  }
  return options;
}

// Just after `flatpak [OPTION...] run`, so that the user's own options have the last word.
std::optional<Command::iterator> place_for_flatpak_options(Command& command) {
  const auto flatpak = std::ranges::find_if(
      command, [](const fs::path& word) { return word.filename() == "flatpak"; });
  if (flatpak == command.end()) {
    return std::nullopt;
  }
  const auto verb = std::find_if(flatpak + 1, command.end(),
                                 [](const std::string& word) { return !word.starts_with('-'); });
  return verb != command.end() && *verb == "run" ? std::optional(verb + 1) : std::nullopt;
}

}  // namespace

bool runs_flatpak_app(Command command) { return place_for_flatpak_options(command).has_value(); }

Command expose_layer_to_sandbox(Command command, const fs::path& output) {
  if (const auto place = place_for_flatpak_options(command)) {
    const Command options = flatpak_options(output);
    command.insert(*place, options.begin(), options.end());
  } else if (may_use_steam_container(command)) {
    expose_layer_to_steam_container(output);
  }
  return command;
}

}  // namespace vkreel::cli
