// The file that DISGUISE_COUNTS names. Each process adds to it as it runs, so it can be read at any
// time. docs/disguises.md says how exact it is.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <numeric>

namespace vkreel::test::disguise {

struct UncachedCounts {
  // All zero if there is no such file yet.
  static UncachedCounts load(const std::filesystem::path& path) {
    UncachedCounts counts;
    std::ifstream(path, std::ios::binary).read(reinterpret_cast<char*>(&counts), sizeof counts);
    return counts;
  }

  uint64_t all_read() const { return std::reduce(read.begin(), read.end()); }

  // In bytes, by memory type.
  std::array<uint64_t, 32> read{};
  std::array<uint64_t, 32> written{};
};

}  // namespace vkreel::test::disguise
