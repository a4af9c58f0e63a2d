#pragma once

#include <vector>

#include "trace_format/support/file.h"

namespace vkreel {

// Throws Error if the option's file could not be written, or is one of the inputs. That is to be
// found out at the start, and not after an hour's work.
inline void require_writable(const std::string& option, const std::filesystem::path& output,
                             const std::vector<std::filesystem::path>& inputs) {
  std::error_code ignored;
  for (const std::filesystem::path& input : inputs) {
    if (std::filesystem::equivalent(input, output, ignored)) {
      throw UsageError(option + " would overwrite " + input.string());
    }
  }
  if (std::filesystem::is_directory(output, ignored)) {
    throw UsageError(option + " takes a file, but " + output.string() + " is a directory");
  }
  const OutputFile trial(output);
}

}  // namespace vkreel
