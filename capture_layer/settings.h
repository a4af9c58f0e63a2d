#pragma once

#include <filesystem>

#include "trace_format/api/profile.h"
#include "trace_format/support/file.h"
#include "trace_format/support/frame_set.h"

namespace vkreel::layer {

// The manifest describes these to vkconfig. A value that makes no sense is reported and ignored.
struct Settings {
  explicit Settings(const VkInstanceCreateInfo* info);

  std::filesystem::path output;
  bool stacks = true;
  bool watches_memory = true;
  bool keeps_addresses = true;
  FrameSet screenshots;
  FrameNumber last_frame = 0;  // The program is ended after it.
  uint64_t launch = 0;
};

// Null unless the program is to be kept within what another GPU has.
const api::Profile* target_profile() noexcept;

// One line on the program's stderr.
void tell_user(std::string_view message) noexcept;

// Chooses this process's trace file and creates it. While the object lives, other processes wait
// with their choice, so the header that they go by can be written first.
class OutputClaim {
 public:
  explicit OutputClaim(const Settings& settings);

  File take() { return std::move(file_); }
  const std::filesystem::path& path() const { return path_; }

 private:
  File directory_;
  File file_;
  std::filesystem::path path_;
};

}  // namespace vkreel::layer
