// What the layer can tell about a process of Wine or Proton, in which it runs on the Unix side.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>

namespace vkreel::layer::wine {

// The address of the calling thread's Windows thread environment block (TEB), or 0 if Wine did not
// start the thread.
uintptr_t teb_address();

struct Program {
  std::filesystem::path path;  // Of the .exe, on the Unix side.
  // Wine's own programs, such as explorer.exe, only ask about the GPUs. They start before the game,
  // and may outlive it.
  bool is_part_of_wine = false;
};

// None outside Wine.
std::optional<Program> current_program();

}  // namespace vkreel::layer::wine
