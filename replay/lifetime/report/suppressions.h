// A TOML file of findings that a team has chosen not to see. docs/suppressions.md has the format.
#pragma once

#include <filesystem>

#include "replay/lifetime/model/finding.h"
#include "replay/lifetime/report/symbols.h"

namespace vkreel::lifetime {

class Suppressions {
 public:
  struct Entry {
    std::string place;  // The entry's file and line.
    std::map<std::string, std::vector<std::string>> patterns;
    uint64_t matches = 0;
  };

  // These throw Error, with the line, for anything that is not understood.
  void load(const std::filesystem::path& path);
  template <typename Paths>
  static Suppressions from_files(const Paths& paths) {
    Suppressions suppressions;
    for (const auto& path : paths) {
      suppressions.load(path);
    }
    return suppressions;
  }

  void add(const Suppressions& more);

  // Whether any entry matches the finding. Counts the matches.
  bool hide(const Finding& finding, Symbols& symbols);

  const std::vector<Entry>& entries() const { return entries_; }
  const std::vector<std::filesystem::path>& files() const { return files_; }
  uint64_t hidden() const { return hidden_; }

 private:
  std::vector<Entry> entries_;
  std::vector<std::filesystem::path> files_;
  uint64_t hidden_ = 0;
};

// A [[suppress]] entry that hides the finding and its repeats. It names the function of the stack
// that hides the fewest other findings.
std::string suppression_for(const Finding& finding, std::span<const Finding> others,
                            Symbols& symbols);

}  // namespace vkreel::lifetime
