#include "ui/cli/why_not_recorded.h"

#include <elf.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <fstream>

#include "trace_format/container/launch.h"
#include "ui/cli/environment.h"
#include "ui/cli/layer_setup.h"
#include "ui/cli/preload.h"

namespace vkreel::cli {
namespace {

namespace fs = std::filesystem;

// Searches PATH as the shell would. Empty if the word names no program.
fs::path find_on_path(const std::string& word) {
  const bool is_path = word.find('/') != std::string::npos;
  for (const fs::path folder : is_path ? std::vector<std::string>{""} : environment_list("PATH")) {
    if (std::error_code ignored;
        fs::is_regular_file(folder / word, ignored) && access((folder / word).c_str(), X_OK) == 0) {
      return folder / word;
    }
  }
  return {};
}

bool gains_privileges(const fs::path& program) {
  struct stat status{};
  return stat(program.c_str(), &status) == 0 &&
         (((status.st_mode & S_ISUID) != 0 && status.st_uid != getuid()) ||
          ((status.st_mode & S_ISGID) != 0 && status.st_gid != getgid()) ||
          (getuid() != 0 && getxattr(program.c_str(), "security.capability", nullptr, 0) > 0));
}

std::string first_bytes_of(const fs::path& program) {
  std::string bytes(512, '\0');
  std::ifstream(program).read(bytes.data(), std::ssize(bytes));
  return bytes;
}

std::optional<std::string> obstacle_in(const fs::path& program) {
  const std::string name = program.string();
  const std::string start = first_bytes_of(program);
  if (gains_privileges(program)) {
    return name +
           " gains privileges as it starts (setuid, setgid or a capability), and the loader takes "
           "no layer from such a program's environment; record a plain copy of it, or put sudo "
           "before vkreel";
  }
  if (start.starts_with(ELFMAG) && start[EI_CLASS] == ELFCLASS32 && sizeof(void*) == 8 &&
      !has_32_bit_layer()) {
    return name + " is a 32-bit program, which needs a vkreel that is built with VKREEL_LAYER_32";
  }
  if (start.starts_with("#!") && start.find("flatpak run") != std::string::npos) {
    return name +
           " starts Flatpak, which clears the layer paths; name it on the command line, as in "
           "`vkreel record -- flatpak run APP`";
  }
  if (name.starts_with("/snap/bin/")) {
    return name + " is a snap, whose confinement hides vkreel's layer from it";
  }
  return std::nullopt;
}

}  // namespace

std::vector<std::string> obstacles_in_setup() {
  std::vector<std::string> obstacles;
  if (std::getenv(trace::kDisableVariable) != nullptr) {
    obstacles.emplace_back(
        "VKREEL_DISABLE is set, which switches the implicit layer off; unset it");
  }
  if (const auto settings = find_loader_settings()) {
    obstacles.push_back("the loader settings in " + settings->string() +
                        " may choose the layers; vkreel adds its own through LD_PRELOAD, which " +
                        (!reason_to_preload() ? "VKREEL_PRELOAD=0 forbids"
                         : preload_folder().empty()
                             ? "cannot name " + installed_path("lib").string() +
                                   "; move vkreel to a path without spaces"
                             : "fails if the program clears that variable, or if the file "
                               "is not JSON in UTF-8"));
  }
  return obstacles;
}

std::vector<std::string> why_not_recorded(const std::vector<std::string>& command) {
  std::vector<std::string> reasons;
  // The program may stand behind others, as in `env NAME=VALUE game`.
  for (const std::string& word : command) {
    if (const fs::path program = find_on_path(word); !program.empty()) {
      if (const auto obstacle = obstacle_in(program)) {
        reasons.push_back(*obstacle);
      }
    }
  }
  if (reasons.empty()) {
    reasons.push_back(
        std::string("unless a message above says why, the program may not have used Vulkan, may "
                    "have opened the driver without the loader, ") +
        (has_32_bit_layer() ? "" : "may be 32-bit (which needs a build with VKREEL_LAYER_32), ") +
        "may be sandboxed, may have handed over to a launcher that was running already, or may "
        "have cleared its environment; Wine's own programs are never recorded");
    std::ranges::move(obstacles_in_setup(), std::back_inserter(reasons));
  }
  return reasons;
}

}  // namespace vkreel::cli
