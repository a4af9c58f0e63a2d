#include "ui/cli/local_paths.h"

#include "trace_format/support/text.h"

namespace vkreel::cli {
namespace {

namespace fs = std::filesystem;

// A name from a trace may have slashes too. So a path starts a word, with a folder that is at the
// root of this machine or that holds other machines' users.
bool starts_path(std::string_view text, size_t at) {
  if (at > 0 && std::string_view(" \t\n\"'`([=,").find(text[at - 1]) == text.npos) {
    return false;
  }
  const std::string_view top = text.substr(at, text.find('/', at + 1) + 1 - at);
  std::error_code ignored;
  return top.size() > 2 && top.ends_with('/') &&
         (top == "/home/" || top == "/Users/" || fs::is_directory(top, ignored));
}

// A folder's name may have spaces, so a path goes on until punctuation or the next path.
std::string with_report_paths(std::string_view text) {
  std::string kept;
  size_t done = 0;
  for (size_t at = 0; (at = text.find('/', at)) != text.npos; ++at) {
    if (!starts_path(text, at)) {
      continue;
    }
    size_t end = text.size();
    for (const char* mark : {": ", "; ", ", ", " /", "\"", "\n"}) {
      end = std::min(end, text.find(mark, at));
    }
    kept.append(text.substr(done, at - done)).append(report_path(text.substr(at, end - at)));
    at = done = end;
    --at;
  }
  return kept.append(text.substr(done));
}

void remove_paths(Json& value, std::string_view key) {
  if (value.is_string()) {
    const bool is_path = key == "file" || key == "module" || key == "trace" || key == "suite";
    auto& text = value.get_ref<std::string&>();
    text = is_path && text.starts_with('/') ? report_path(text) : with_report_paths(text);
  } else if (value.is_structured() && key != "images") {
    for (auto next = value.begin(); next != value.end(); ++next) {
      remove_paths(*next, value.is_object() ? next.key() : key);
    }
  }
}

}  // namespace

std::string report_path(const fs::path& given) {
  const fs::path path = given.lexically_normal();
  if (path.is_relative()) {
    return path;
  }
  std::error_code ignored;
  const fs::path here = fs::current_path(ignored);
  fs::path repository;
  // Counted from the root, a path would keep all its parts.
  for (fs::path folder = path; folder.has_relative_path(); folder = folder.parent_path()) {
    if (folder == here) {
      return path.lexically_relative(here);
    }
    if (repository.empty() && fs::exists(folder / ".git", ignored)) {
      repository = folder;
    }
  }
  return repository.empty()
             ? without_paths((path.has_filename() ? path : path.parent_path()).native())
             : path.lexically_relative(repository).string();
}

void remove_local_paths(Json& report) { remove_paths(report, ""); }

}  // namespace vkreel::cli
