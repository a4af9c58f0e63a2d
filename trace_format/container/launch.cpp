#include "trace_format/container/launch.h"

#include <unistd.h>

#include "trace_format/container/contents.h"

namespace vkreel::trace {

namespace fs = std::filesystem;

fs::path resolve_output(const fs::path& path) {
  const std::string problem = "cannot write " + path.string();
  std::error_code error;
  fs::path resolved = fs::absolute(path, error);
  if (!error) {
    resolved = fs::weakly_canonical(resolved, error);
  }
  if (error) {
    throw system_error(problem, error.value());
  }
  const fs::file_status status = fs::status(resolved, error);
  if (fs::exists(status) && !fs::is_regular_file(status)) {
    throw Error(problem +
                (fs::is_directory(status) ? ": it is a directory" : ": it is not a regular file"));
  }
  if (access((resolved.parent_path() / "").c_str(), W_OK | X_OK) != 0 ||
      (fs::exists(status) && access(resolved.c_str(), W_OK) != 0)) {
    throw system_error(problem);
  }
  return resolved;
}

fs::path path_beside(const fs::path& first, uint32_t process, unsigned attempt) {
  std::string name = first.stem().string() + "." + std::to_string(process);
  if (attempt > 0) {
    name += "-" + std::to_string(attempt + 1);
  }
  return first.parent_path() / (name + first.extension().string());
}

std::vector<fs::path> traces_of_launch(const fs::path& first, uint64_t launch) {
  std::vector<fs::path> traces;
  std::error_code error;
  for (const fs::path& path : fs::directory_iterator(first.parent_path(), error)) {
    if (path != first && path.filename().string().starts_with(first.stem().string() + ".") &&
        launch_of(path) == launch) {
      traces.push_back(path);
    }
  }
  std::ranges::sort(traces);
  if (launch_of(first) == launch) {
    traces.insert(traces.begin(), first);
  }
  return traces;
}

}  // namespace vkreel::trace
