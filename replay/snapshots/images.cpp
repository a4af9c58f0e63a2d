#include "replay/snapshots/images.h"

#include <cmath>
#include <functional>

#include "replay/snapshots/multisampled_images.h"

namespace vkreel::replay {
namespace {

using trace::Slab;

void convert_depths(Bytes from, VkFormat from_format, std::span<std::byte> to, VkFormat to_format) {
  const uint32_t from_bits = api::find_format(from_format)->depth_bits;
  const uint32_t to_bits = api::find_format(to_format)->depth_bits;
  const size_t from_size = from_bits == 16 ? 2 : 4;
  const size_t to_size = to_bits == 16 ? 2 : 4;
  const auto most = [](uint32_t bits) { return (uint64_t{1} << bits) - 1; };
  for (size_t i = 0; i < from.size() / from_size; ++i) {
    const std::byte* source = &from[i * from_size];
    const double depth =
        from_bits == 32
            ? api::load<float>(source)
            : static_cast<double>(api::load_unsigned(source, from_size) & most(from_bits)) /
                  static_cast<double>(most(from_bits));
    if (to_bits == 32) {
      api::store(&to[i * to_size], static_cast<float>(depth));
    } else {
      api::store_unsigned(
          &to[i * to_size], to_size,
          std::llround(std::clamp(depth, 0.0, 1.0) * static_cast<double>(most(to_bits))));
    }
  }
}

class ImageCopy {
 public:
  ImageCopy(Errand& errand, VkImage image, const fb::ImageState& state)
      : errand_(errand),
        image_(image),
        parts_(trace::view(state.parts())),
        recorded_form_(trace::form_of(state)),
        form_(recorded_form_),
        recorded_(trace::slabs_of(recorded_form_, parts_)) {
    if (const portability::DevicePlan* fit = errand.device.plan) {
      form_.format = fit->format(form_.format);
    }
    own_ = trace::slabs_of(form_, parts_);
    if (own_.bytes > 0) {
      buffer_ = errand.stage(own_.bytes);
    }
  }

  std::vector<std::byte> read() {
    change_layouts([&](auto& part) { return std::pair(layout_of(part), copying(part, kSource)); });
    copy(CopyDirection::FromImage);
    change_layouts([&](auto& part) { return std::pair(copying(part, kSource), layout_of(part)); });
    errand_.run();
    std::vector<std::byte> texels(recorded_.bytes);
    convert(errand_.staged(), own_, form_.format, texels, recorded_, recorded_form_.format);
    return texels;
  }

  void write(Bytes texels, VkImageLayout old_layout) {
    if (texels.size() != recorded_.bytes) {
      throw Error("an image's size does not match its texels");
    }
    convert(texels, recorded_, recorded_form_.format, errand_.staged(), own_, form_.format);
    change_layouts([&](auto& part) { return std::pair(old_layout, copying(part, kTarget)); });
    copy(CopyDirection::ToImage);
    change_layouts([&](auto& part) { return std::pair(copying(part, kTarget), layout_of(part)); });
    errand_.run();
  }

 private:
  static constexpr VkImageLayout kSource = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL;
  static constexpr VkImageLayout kTarget = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;

  VkImageLayout layout_of(const fb::ImagePart& part) const {
    const auto layout = static_cast<VkImageLayout>(part.layout());
    return errand_.device.plan != nullptr ? errand_.device.plan->missing.layout(layout) : layout;
  }

  VkImageLayout copying(const fb::ImagePart& part, VkImageLayout layout) const {
    return part.stored() != 0 ? layout : layout_of(part);
  }

  void change_layouts(
      const std::function<std::pair<VkImageLayout, VkImageLayout>(const fb::ImagePart&)>& change) {
    std::vector<VkImageMemoryBarrier> barriers;
    for (const fb::ImagePart& part : parts_) {
      if (const auto [from, to] = change(part); from != to) {
        barriers.push_back(
            transition(image_, {part.aspects(), part.level(), 1, part.layer(), 1}, from, to));
      }
    }
    errand_.barrier(barriers);
  }

  void copy(CopyDirection direction) {
    if (form_.samples > 1 && !own_.all.empty()) {
      copy_samples(errand_, image_, form_, buffer_, own_.all, direction);
      return;
    }
    for (const Slab& slab : own_.all) {
      copy_slab(errand_, image_, direction == CopyDirection::FromImage ? kSource : kTarget,
                slab.part->layer(), buffer_, slab, direction);
    }
  }

  // Depths always go through this, as the top byte of a 24-bit one may be anything.
  static void convert(Bytes from, const trace::Slabs& sources, VkFormat from_format,
                      std::span<std::byte> to, const trace::Slabs& targets, VkFormat to_format) {
    for (size_t i = 0; i < std::min(sources.all.size(), targets.all.size()); ++i) {
      const Bytes source = from.subspan(sources.all[i].offset, sources.all[i].size);
      const auto target = to.subspan(targets.all[i].offset, targets.all[i].size);
      if (sources.all[i].aspect == VK_IMAGE_ASPECT_DEPTH_BIT) {
        convert_depths(source, from_format, target, to_format);
      } else {
        copy_bytes(source, target.data());
      }
    }
  }

  Errand& errand_;
  VkImage image_;
  std::span<const fb::ImagePart> parts_;
  trace::ImageForm recorded_form_;
  trace::ImageForm form_;
  trace::Slabs recorded_;
  trace::Slabs own_;
  VkBuffer buffer_ = VK_NULL_HANDLE;
};

}  // namespace

std::vector<std::byte> read_texels(Errand& errand, VkImage image, const fb::ImageState& state) {
  return ImageCopy(errand, image, state).read();
}

void restore_image(Errand& errand, VkImage image, const fb::ImageState& state) {
  ImageCopy(errand, image, state)
      .write(trace::view(state.texels()), static_cast<VkImageLayout>(state.old_layout()));
}

}  // namespace vkreel::replay
