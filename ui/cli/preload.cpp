#include "ui/cli/preload.h"

#include <sys/auxv.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "base/hash.h"
#include "base/text.h"
#include "trace_format/container/launch.h"
#include "ui/cli/environment.h"
#include "ui/cli/layer_setup.h"

namespace vkreel::cli {
namespace {

namespace fs = std::filesystem;

constexpr const char* kPreloadVariable = "VKREEL_PRELOAD";

fs::path xdg_home(const char* variable, const char* by_default) {
  const std::string named = environment_value(variable);
  return named.empty() ? fs::path(environment_value("HOME") + "/") / by_default : fs::path(named);
}

// LD_PRELOAD has no way to quote a space, a colon or a dollar sign.
bool can_be_preloaded_from(const fs::path& folder) {
  return folder.native().find_first_of(" :$") == std::string::npos;
}

}  // namespace

std::optional<fs::path> find_loader_settings() {
  std::vector<fs::path> roots{
      xdg_home("XDG_CONFIG_HOME", ".config"), environment_value("HOME") + "/.config",
      xdg_home("XDG_DATA_HOME", ".local/share"), environment_value("HOME") + "/.local/share"};
  for (const char* variable : {"XDG_CONFIG_DIRS", "XDG_DATA_DIRS"}) {
    std::ranges::copy(environment_list(variable), std::back_inserter(roots));
  }
  roots.insert(roots.end(),
               {"/etc/xdg", "/etc", "/usr/local/etc", "/usr/local/share", "/usr/share"});
  for (const fs::path& root : roots) {
    const fs::path file = (root / "vulkan").concat(trace::kLoaderSettingsSuffix);
    if (std::error_code ignored; fs::exists(file, ignored)) {
      return file;
    }
  }
  return std::nullopt;
}

std::optional<std::string> reason_to_preload() {
  if (const std::string wish = environment_value(kPreloadVariable); wish == "0" || wish == "1") {
    return wish == "1" ? std::optional<std::string>("VKREEL_PRELOAD=1") : std::nullopt;
  }
  if (const auto settings = find_loader_settings()) {
    return "the loader settings in " + settings->string();
  }
  // Old loaders search this folder before any that a variable can add.
  const fs::path first = xdg_home("XDG_CONFIG_HOME", ".config") / "vulkan/implicit_layer.d";
  if (std::error_code error; !fs::is_empty(first, error) && !error) {
    return "the layers in " + first.string();
  }
  return std::nullopt;
}

fs::path preload_folder() {
  fs::path folder = installed_path("lib");
  if (can_be_preloaded_from(folder)) {
    return folder;
  }
  // The link stays, since the program's children may outlive `record`.
  const fs::path link = xdg_home("XDG_CACHE_HOME", ".cache") / "vkreel" /
                        hash_text(hash_of(text_bytes(folder.native())));
  std::error_code error;
  fs::create_directories(link.parent_path(), error);
  fs::create_directory_symlink(folder, link, error);
  return can_be_preloaded_from(link) && fs::equivalent(link, folder, error) ? link : fs::path();
}

bool add_preload() {
  const fs::path folder =
      environment_value(kPreloadVariable) != "0" ? preload_folder() : fs::path();
  if (folder.empty()) {
    return false;
  }
  const std::string before = environment_value("LD_PRELOAD");
  // Spaces separate its items too.
  setenv("LD_PRELOAD", replaced(before, {{' ', ":"}}).c_str(), 1);
  remove_from("LD_PRELOAD",
              [](const std::string& path) { return path.ends_with(trace::kPreloadLibrary); });
  const std::string others = environment_value("LD_PRELOAD");
  const fs::path library =
      (has_32_bit_layer() ? folder / "vkreel/$PLATFORM" : folder) / trace::kPreloadLibrary;
  const std::string after = (others.empty() ? "" : others + ":") + library.string();
  setenv("LD_PRELOAD", after.c_str(), 1);
  // Otherwise a program that is built with AddressSanitizer would refuse to start.
  prepend_to("ASAN_OPTIONS", "verify_asan_link_order=0");
  return after != before;
}

void restart_with_preload() {
  // A privileged process loses LD_PRELOAD as it starts, and would restart for ever.
  if (getauxval(AT_SECURE) != 0 || !reason_to_preload() || !add_preload()) {
    return;
  }
  std::vector<std::string> words;
  std::ifstream command_line("/proc/self/cmdline");
  for (std::string word; std::getline(command_line, word, '\0');) {
    words.push_back(word);
  }
  execv(fs::read_symlink("/proc/self/exe").c_str(), argument_pointers(words).data());
}

}  // namespace vkreel::cli
