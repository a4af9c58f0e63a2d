// Chooses this process's trace file and creates it. The layer never deletes or replaces what a file
// holds: it writes to a new name beside it, and `vkreel record` moves the trace there once that is
// safe.
#pragma once

#include "base/file.h"
#include "capture_layer/settings.h"

namespace vkreel::layer {

// The directory is locked for as long as this object lives. So another process chooses its own file
// only after this one's header has been written.
class OutputFile {
 public:
  // Throws Error.
  explicit OutputFile(const Settings& settings);

  File take() { return std::move(file_); }

  // Leaves the directory as it was, and throws the failure again under the name that the user gave.
  [[noreturn]] void abandon(std::string failure) const;

 private:
  bool take_empty_file();
  void create(const std::filesystem::path& path);

  std::filesystem::path output_;
  File directory_;
  File file_;
  std::filesystem::path created_;
};

}  // namespace vkreel::layer
