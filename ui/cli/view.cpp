// The timeline is a program of its own, so that the command line needs no Qt.
#include <unistd.h>

#include "trace_format/container/trace.h"
#include "ui/cli/commands.h"
#include "ui/cli/environment.h"

namespace vkreel::cli {

int run_view(const ViewOptions& options) {
  const std::filesystem::path viewer =
      std::filesystem::read_symlink("/proc/self/exe").replace_filename("vkreel-view");
  if (!std::filesystem::exists(viewer)) {
    throw Error("the timeline, " + viewer.string() +
                ", is missing; install Qt 6 (qt6-base-dev) and build vkreel again");
  }
  std::vector<std::string> words{viewer};
  const auto pass = [&](const char* name, const std::string& value) {
    if (!value.empty()) {
      words.push_back(std::string(name) + "=" + value);
    }
  };
  pass("--finding", options.finding != 0 ? std::to_string(options.finding) : "");
  pass("--screenshot", options.screenshot);
  pass("--size", options.size);
  pass("--theme", options.theme);
  for (const std::string& path : options.suppressions) {
    pass("--suppress", path);
  }
  if (!options.file.empty()) {
    // A mistyped name is an error here, and not a window to close.
    const trace::Trace trial(options.file, trace::Verify::Nothing);
    words.insert(words.end(), {"--", options.file});
  }
  execv(words[0].c_str(), argument_pointers(words).data());
  throw system_error("cannot run " + viewer.string());
}

}  // namespace vkreel::cli
