// What `vkreel record` and the layer agree on: the variables, and the names of the files.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace vkreel::trace {

inline constexpr const char* kLayerName = "VK_LAYER_VKREEL_capture";
inline constexpr const char* kExtension = ".vkreel";

inline constexpr const char* kOutputVariable = "VKREEL_OUTPUT";
inline constexpr const char* kStacksVariable = "VKREEL_STACKS";
inline constexpr const char* kScreenshotsVariable = "VKREEL_SCREENSHOTS";
inline constexpr const char* kLastFrameVariable = "VKREEL_LAST_FRAME";
inline constexpr const char* kKeepArgumentsVariable = "VKREEL_KEEP_ARGUMENTS";
inline constexpr const char* kProfileVariable = "VKREEL_PROFILE";
inline constexpr const char* kLaunchVariable = "VKREEL_LAUNCH";
inline constexpr const char* kDisableVariable = "VKREEL_DISABLE";

inline constexpr const char* kPreloadLibrary = "libvkreel_preload.so";
// The path of the loader's settings file, below a folder named "vulkan".
inline constexpr const char* kLoaderSettingsSuffix = "/loader_settings.d/vk_loader_settings.json";

// Absolute, with links followed. Throws Error if a trace cannot be created there.
std::filesystem::path resolve_output(const std::filesystem::path& path);

// Whether anything has this name, even a link that leads nowhere.
bool is_taken(const std::filesystem::path& path);

// Whether a new trace may overwrite the file: it must be empty or a trace, however damaged.
bool is_replaceable(const std::filesystem::path& path);

// With the tag 1234, game.vkreel becomes game.1234.vkreel.
std::filesystem::path path_beside(const std::filesystem::path& output, const std::string& tag);

// The first of game.vkreel, game-2.vkreel and so on that is neither taken nor reserved.
std::filesystem::path free_path(const std::filesystem::path& wanted);

// The traces at `output` and beside it, by launch. The one at `output` is the first of its launch.
std::map<uint64_t, std::vector<std::filesystem::path>> traces_by_launch(
    const std::filesystem::path& output);

}  // namespace vkreel::trace
