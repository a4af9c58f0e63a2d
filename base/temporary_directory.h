#pragma once

#include <cstdlib>
#include <filesystem>

#include "base/error.h"

namespace vkreel {

class TemporaryDirectory {
 public:
  TemporaryDirectory() {
    const char* root = std::getenv("TMPDIR");
    const std::string parent = root != nullptr && *root != '\0' ? root : "/tmp";
    std::string name = parent + "/vkreel-XXXXXX";
    if (mkdtemp(name.data()) == nullptr) {
      throw system_error("cannot create a temporary directory in " + parent);
    }
    path_ = std::filesystem::canonical(name);
  }
  TemporaryDirectory(const TemporaryDirectory&) = delete;
  TemporaryDirectory& operator=(const TemporaryDirectory&) = delete;
  ~TemporaryDirectory() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  const std::filesystem::path& path() const { return path_; }
  std::string operator/(const std::string& name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

}  // namespace vkreel
