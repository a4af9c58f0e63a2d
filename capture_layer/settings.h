#pragma once

#include <filesystem>

#include "trace_format/api/profile.h"
#include "trace_format/frame_set.h"

namespace vkreel::layer {

// The layer's manifest describes these for vkconfig. A value that makes no sense is reported and
// ignored.
struct Settings {
  explicit Settings(const VkInstanceCreateInfo* info);

  std::filesystem::path output;
  bool stacks = true;
  bool watches_memory = true;
  bool keeps_addresses = true;
  bool keeps_arguments = false;
  FrameSet screenshots;
  FrameNumber last_frame = 0;  // The layer ends the program after this frame.
  std::string last_frame_origin;
  uint64_t launch = 0;
};

// Empty if it is not set, or if the program has privileges that its user lacks.
std::string_view environment_variable(const char* name);

// Null unless the program is to be kept within what another GPU has.
const api::Profile* target_profile() noexcept;

// Writes one line to the program's stderr.
void print_message(std::string_view message) noexcept;

}  // namespace vkreel::layer
