#include "replay/export/local_paths.h"

#include "base/text.h"

namespace vkreel::exports {
namespace {

namespace fs = std::filesystem;

bool is_word_character(char each) { return std::isalnum(static_cast<unsigned char>(each)) != 0; }

// This is stricter than without_paths(), which would rather lose part of a name than keep a path.
// In a report, an object's name must stay as it is, and may have slashes too. So a path has to
// begin with a drive or a known folder at the root, or else look like that of a file.
bool starts_path(std::string_view text, size_t at) {
  const char before = at > 0 ? text[at - 1] : ' ';
  const std::string_view rest = text.substr(at);
  if (is_word_character(before) || std::string_view("._-~").find(before) != text.npos) {
    return false;
  }
  if (is_word_character(rest[0])) {
    return rest.substr(1).starts_with(":\\") ||
           (rest.substr(1).starts_with(":/") && !rest.substr(1).starts_with("://"));
  }
  const std::string_view top = rest.substr(0, rest.find('/', 1) + 1);
  if (!rest.starts_with('/') || top.size() < 3) {
    return false;
  }
  const fs::path word = rest.substr(0, rest.find_first_of(" \n\"<>"));
  std::error_code ignored;
  return top == "/home/" || top == "/Users/" || fs::is_directory(top, ignored) ||
         (before != '/' && word.has_extension() && word.parent_path().has_relative_path());
}

// A folder's name may have anything in it, so a path takes in all folders that exist. It then goes
// on until punctuation or the next path.
size_t end_of_path(std::string_view text, size_t start) {
  size_t known = start;
  std::error_code ignored;
  for (size_t next = 0; (next = text.find('/', known + 1)) != text.npos &&
                        fs::is_directory(text.substr(start, next - start), ignored);) {
    known = next;
  }
  size_t end = text.size();
  for (const char* mark : {": ", "; ", ", ", " /", "\"", "\n"}) {
    end = std::min(end, text.find(mark, known));
  }
  return end;
}

std::string with_report_paths(std::string_view text) {
  std::string kept;
  for (size_t at = 0; at < text.size();) {
    if (!starts_path(text, at)) {
      kept += text[at++];
      continue;
    }
    const std::string_view path = text.substr(at, end_of_path(text, at) - at);
    kept += path.starts_with('/') ? report_path(path) : without_paths(path);
    at += path.size();
  }
  return kept;
}

void remove_paths(codec::Json& value, std::string_view key) {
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
  // The root is never tried: relative to that, a path would keep all its parts.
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

void remove_local_paths(codec::Json& report) { remove_paths(report, ""); }

}  // namespace vkreel::exports
