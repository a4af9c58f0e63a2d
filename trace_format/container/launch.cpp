#include "trace_format/container/launch.h"

#include <unistd.h>

#include "base/output_file.h"
#include "trace_format/container/contents.h"
#include "trace_format/container/reservation.h"

namespace vkreel::trace {

namespace fs = std::filesystem;

fs::path resolve_output(const fs::path& path) {
  const std::string problem = "cannot write " + path.string();
  std::error_code error;
  const fs::path target = fs::is_symlink(path, error) ? link_target(path) : path;
  fs::path resolved = fs::absolute(target, error);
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

bool is_taken(const fs::path& path) {
  std::error_code ignored;
  return fs::exists(fs::symlink_status(path, ignored));
}

bool is_replaceable(const fs::path& path) {
  std::error_code ignored;
  return fs::is_regular_file(path, ignored) && access(path.c_str(), R_OK) == 0 &&
         holds_kind(path, FileKind::Trace);
}

fs::path path_beside(const fs::path& output, const std::string& tag) {
  return output.parent_path() / (output.stem().string() + "." + tag + output.extension().string());
}

fs::path free_path(const fs::path& wanted) {
  fs::path path = wanted;
  for (unsigned number = 2; is_taken(path) || is_reserved(path); ++number) {
    path.replace_filename(wanted.stem().string() + "-" + std::to_string(number) +
                          wanted.extension().string());
  }
  return path;
}

std::map<uint64_t, std::vector<fs::path>> traces_by_launch(const fs::path& output) {
  std::vector<fs::path> paths{output};
  std::error_code error;
  for (const fs::directory_entry& entry : fs::directory_iterator(output.parent_path(), error)) {
    if (entry.path() != output &&
        entry.path().filename().string().starts_with(output.stem().string() + ".") &&
        entry.is_regular_file(error)) {
      paths.push_back(entry.path());
    }
  }
  std::sort(paths.begin() + 1, paths.end());
  std::map<uint64_t, std::vector<fs::path>> traces;
  for (const fs::path& path : paths) {
    if (const uint64_t launch = launch_of(path).value_or(0); launch != 0) {
      traces[launch].push_back(path);
    }
  }
  return traces;
}

}  // namespace vkreel::trace
