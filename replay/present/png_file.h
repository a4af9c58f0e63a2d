#pragma once

#include <filesystem>

#include "base/bytes.h"
#include "replay/engine/report.h"
#include "trace_format/ids.h"

namespace vkreel::replay {

enum class PngEffort : uint8_t { Small, Fast };

// The pixels are as in a gpu::RgbImage.
std::vector<std::byte> encode_png(uint32_t width, uint32_t height, Bytes pixels,
                                  PngEffort effort = PngEffort::Small);

// Takes any bit depth and colour type, since PNG optimisers change those. Throws Error.
gpu::RgbImage read_png(const std::filesystem::path& path);

// DIRECTORY/frame-000050.png, and frame-000050-2.png for a present's second swapchain.
std::filesystem::path frame_path(const std::filesystem::path& directory, PictureId id);

// Creates the directory. Throws UsageError if it cannot be written.
std::filesystem::path write_frame(const std::filesystem::path& directory, PictureId id,
                                  uint32_t width, uint32_t height, Bytes pixels,
                                  PngEffort effort = PngEffort::Small);

}  // namespace vkreel::replay
