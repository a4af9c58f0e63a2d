#include "replay/present/png_file.h"

#include <fmt/format.h>
#include <png.h>

#include <memory>

#include "base/output_file.h"

namespace vkreel::replay {
namespace {

constexpr uint64_t kMaxPixels = uint64_t{1} << 28;

}  // namespace

std::vector<std::byte> encode_png(uint32_t width, uint32_t height, Bytes pixels, PngEffort effort) {
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = width;
  image.height = height;
  image.format = PNG_FORMAT_RGB;
  image.flags = effort == PngEffort::Fast ? PNG_IMAGE_FLAG_FAST : 0;
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::vector<std::byte> encoded(size);
  if (png_image_write_to_memory(&image, encoded.data(), &size, 0, pixels.data(), 0, nullptr) == 0) {
    throw Error(fmt::format("cannot encode a picture: {}", image.message));
  }
  encoded.resize(size);
  return encoded;
}

gpu::RgbImage read_png(const std::filesystem::path& path) {
  const std::vector<std::byte> bytes = load_file(path);
  if (as_text(bytes).starts_with("version http")) {
    throw Error(path.string() + " is only a Git LFS pointer; run `git lfs pull`");
  }
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  const std::unique_ptr<png_image, decltype(&png_image_free)> owner(&image, png_image_free);
  const auto refuse = [&](std::string_view reason) {
    return Error(fmt::format("{} cannot be read as a PNG: {}", path.string(), reason));
  };
  if (bytes.empty() || png_image_begin_read_from_memory(&image, bytes.data(), bytes.size()) == 0) {
    throw refuse(bytes.empty() ? "it is empty" : image.message);
  }
  const uint64_t pixels = uint64_t{image.width} * image.height;
  if (pixels > kMaxPixels) {
    throw refuse("it is too large");
  }
  image.format = PNG_FORMAT_RGB;
  image.flags |= PNG_IMAGE_FLAG_16BIT_sRGB;
  gpu::RgbImage picture{image.width, image.height, std::vector<uint8_t>(3 * pixels)};
  if (png_image_finish_read(&image, nullptr, picture.pixels.data(), 0, nullptr) == 0) {
    throw refuse(image.message);
  }
  return picture;
}

std::filesystem::path frame_path(const std::filesystem::path& directory, PictureId id) {
  return directory / fmt::format("frame-{:06}{}.png", id.frame,
                                 id.swapchain > 0 ? fmt::format("-{}", id.swapchain + 1) : "");
}

std::filesystem::path write_frame(const std::filesystem::path& directory, PictureId id,
                                  uint32_t width, uint32_t height, Bytes pixels, PngEffort effort) {
  const std::vector<std::byte> encoded = encode_png(width, height, pixels, effort);
  std::filesystem::path path = frame_path(directory, id);
  as_usage_error([&] {
    make_directories(directory);
    save_file(path, FileKind::Png, encoded);
  });
  return path;
}

}  // namespace vkreel::replay
