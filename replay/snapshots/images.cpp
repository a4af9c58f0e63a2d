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
  ImageCopy(const Device& device, gpu::OneShotCommands& commands, VkImage image,
            const fb::ImageState& state)
      : device_(device),
        commands_(commands),
        image_(image),
        parts_(trace::view(state.parts())),
        recorded_form_(trace::form_of(state)),
        form_(recorded_form_),
        recorded_(trace::slabs_of(recorded_form_, parts_)) {
    if (const portability::DevicePlan* plan = device.plan) {
      form_.format = plan->format(form_.format);
    }
    replayed_ = trace::slabs_of(form_, parts_);
    if (replayed_.bytes > 0) {
      buffer_ = commands.create_staging_buffer(replayed_.bytes);
    }
  }

  std::vector<std::byte> read() {
    change_layouts([&](auto& part) { return std::pair(layout_of(part), copying(part, kSource)); });
    copy(CopyDirection::FromImage);
    change_layouts([&](auto& part) { return std::pair(copying(part, kSource), layout_of(part)); });
    commands_.submit_and_wait();
    std::vector<std::byte> texels(recorded_.bytes);
    convert(commands_.staged_bytes(), replayed_, form_.format, texels, recorded_,
            recorded_form_.format);
    return texels;
  }

  void write(Bytes texels, VkImageLayout old_layout) {
    if (texels.size() != recorded_.bytes) {
      throw Error("an image's size does not match its texels");
    }
    convert(texels, recorded_, recorded_form_.format, commands_.staged_bytes(), replayed_,
            form_.format);
    change_layouts([&](auto& part) { return std::pair(old_layout, copying(part, kTarget)); });
    copy(CopyDirection::ToImage);
    change_layouts([&](auto& part) { return std::pair(copying(part, kTarget), layout_of(part)); });
    commands_.submit_and_wait();
  }

 private:
  static constexpr VkImageLayout kSource = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL;
  static constexpr VkImageLayout kTarget = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;

  VkImageLayout layout_of(const fb::ImagePart& part) const {
    const auto layout = static_cast<VkImageLayout>(part.layout());
    return device_.plan != nullptr ? device_.plan->missing.layout(layout) : layout;
  }

  VkImageLayout copying(const fb::ImagePart& part, VkImageLayout layout) const {
    return part.stored() != 0 ? layout : layout_of(part);
  }

  void change_layouts(
      const std::function<std::pair<VkImageLayout, VkImageLayout>(const fb::ImagePart&)>& change) {
    std::vector<VkImageMemoryBarrier> barriers;
    for (const fb::ImagePart& part : parts_) {
      if (const auto [from, to] = change(part); from != to) {
        barriers.push_back(gpu::layout_transition(
            image_, {part.aspects(), part.level(), 1, part.layer(), 1}, from, to));
      }
    }
    commands_.barrier(barriers);
  }

  void copy(CopyDirection direction) {
    if (form_.samples > 1 && !replayed_.all.empty()) {
      copy_samples(device_, commands_, image_, form_, buffer_, replayed_.all, direction);
      return;
    }
    for (const Slab& slab : replayed_.all) {
      copy_slab(commands_, image_, direction == CopyDirection::FromImage ? kSource : kTarget,
                slab.part->layer(), buffer_, slab, direction);
    }
  }

  // Depth is converted even between equal formats, to clear the undefined top byte of 24-bit depth.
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

  const Device& device_;
  gpu::OneShotCommands& commands_;
  VkImage image_;
  std::span<const fb::ImagePart> parts_;
  trace::ImageForm recorded_form_;
  trace::ImageForm form_;
  trace::Slabs recorded_;
  trace::Slabs replayed_;
  VkBuffer buffer_ = VK_NULL_HANDLE;
};

}  // namespace

std::vector<std::byte> read_texels(const Device& device, gpu::OneShotCommands& commands,
                                   VkImage image, const fb::ImageState& state) {
  return ImageCopy(device, commands, image, state).read();
}

void restore_image(const Device& device, gpu::OneShotCommands& commands, VkImage image,
                   const fb::ImageState& state) {
  ImageCopy(device, commands, image, state)
      .write(trace::view(state.texels()), static_cast<VkImageLayout>(state.old_layout()));
}

}  // namespace vkreel::replay
