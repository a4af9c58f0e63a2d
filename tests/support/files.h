#pragma once

#include <filesystem>
#include <fstream>
#include <sstream>

#include "base/temporary_directory.h"

namespace vkreel::test {

inline std::string read_file(const std::filesystem::path& path) {
  std::ostringstream contents;
  contents << std::ifstream(path, std::ios::binary).rdbuf();
  return contents.str();
}

inline void write_file(const std::filesystem::path& path, std::string_view contents) {
  std::ofstream(path, std::ios::binary) << contents;
}

}  // namespace vkreel::test
