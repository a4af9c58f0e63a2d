// What `vkreel record` and the layer agree on: the variables, and the names of the files.
#pragma once

#include <filesystem>
#include <vector>

namespace vkreel::trace {

inline constexpr const char* kLayerName = "VK_LAYER_VKREEL_capture";
inline constexpr const char* kExtension = ".vkreel";

inline constexpr const char* kOutputVariable = "VKREEL_OUTPUT";
inline constexpr const char* kStacksVariable = "VKREEL_STACKS";
inline constexpr const char* kScreenshotsVariable = "VKREEL_SCREENSHOTS";
inline constexpr const char* kLastFrameVariable = "VKREEL_LAST_FRAME";
inline constexpr const char* kProfileVariable = "VKREEL_PROFILE";
inline constexpr const char* kLaunchVariable = "VKREEL_LAUNCH";

// Absolute, with links followed. Throws Error if a trace cannot be created there.
std::filesystem::path resolve_output(const std::filesystem::path& path);

// Where a process writes when `first` is taken: game.vkreel becomes game.1234.vkreel.
std::filesystem::path path_beside(const std::filesystem::path& first, uint32_t process,
                                  unsigned attempt);

// The traces of one launch, `first` first.
std::vector<std::filesystem::path> traces_of_launch(const std::filesystem::path& first,
                                                    uint64_t launch);

}  // namespace vkreel::trace
