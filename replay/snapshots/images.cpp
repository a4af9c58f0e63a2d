#include "replay/snapshots/images.h"

#include <cmath>

#include "replay/snapshots/multisampled_images.h"

namespace vkreel::replay {
namespace {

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

// Where an image's texels lie in memory: as the trace has them, or in the plan's format for them.
struct TexelLayout {
  explicit TexelLayout(const fb::ImageState& state, const portability::DevicePlan* plan = nullptr)
      : form(trace::form_of(state)) {
    form.format = plan != nullptr ? plan->format(form.format) : form.format;
    slabs = trace::slabs_of(form, trace::view(state.parts()));
  }

  trace::ImageForm form;
  trace::Slabs slabs;
};

// Depth is converted even between equal formats, to clear the undefined top byte of 24-bit depth.
void convert_texels(Bytes from, const TexelLayout& sources, std::span<std::byte> to,
                    const TexelLayout& targets) {
  for (size_t i = 0; i < std::min(sources.slabs.all.size(), targets.slabs.all.size()); ++i) {
    const trace::Slab& slab = sources.slabs.all[i];
    const Bytes source = from.subspan(slab.offset, slab.size);
    const auto target = to.subspan(targets.slabs.all[i].offset, targets.slabs.all[i].size);
    if (slab.aspect == VK_IMAGE_ASPECT_DEPTH_BIT) {
      convert_depths(source, sources.form.format, target, targets.form.format);
    } else {
      copy_bytes(source, target.data());
    }
  }
}

// Records the copy between the image and a new staging buffer, with the changes of layout around
// it.
void record_copy(const Device& device, gpu::OneShotCommands& commands, VkImage image,
                 const fb::ImageState& state, const TexelLayout& staged, CopyDirection direction) {
  const bool reads = direction == CopyDirection::FromImage;
  const VkImageLayout transfer =
      reads ? VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL : VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;
  std::vector<VkImageMemoryBarrier> before;
  std::vector<VkImageMemoryBarrier> after;
  for (const fb::ImagePart& part : trace::view(state.parts())) {
    const auto add = [&](auto& barriers, VkImageLayout from, VkImageLayout to) {
      if (from != to) {
        barriers.push_back(gpu::layout_transition(
            image, {part.aspects(), part.level(), 1, part.layer(), 1}, from, to));
      }
    };
    const auto recorded = static_cast<VkImageLayout>(part.layout());
    const VkImageLayout own =
        device.plan != nullptr ? device.plan->missing.layout(recorded) : recorded;
    const VkImageLayout during = part.stored() != 0 ? transfer : own;
    add(before, reads ? own : static_cast<VkImageLayout>(state.old_layout()), during);
    add(after, during, own);
  }
  VkBuffer buffer =
      staged.slabs.bytes > 0 ? commands.create_staging_buffer(staged.slabs.bytes) : VK_NULL_HANDLE;
  commands.barrier(before);
  if (staged.form.samples > 1 && !staged.slabs.all.empty()) {
    copy_samples(device, commands, image, staged.form, buffer, staged.slabs.all, direction);
  } else {
    for (const trace::Slab& slab : staged.slabs.all) {
      copy_slab(commands, image, transfer, slab.part->layer(), buffer, slab, direction);
    }
  }
  commands.barrier(after);
}

}  // namespace

std::vector<std::byte> read_texels(const Device& device, gpu::OneShotCommands& commands,
                                   VkImage image, const fb::ImageState& state) {
  const TexelLayout recorded(state);
  const TexelLayout staged(state, device.plan);
  record_copy(device, commands, image, state, staged, CopyDirection::FromImage);
  commands.submit_and_wait();
  std::vector<std::byte> texels(recorded.slabs.bytes);
  convert_texels(commands.staged_bytes(), staged, texels, recorded);
  return texels;
}

void restore_image(const Device& device, gpu::OneShotCommands& commands, VkImage image,
                   const fb::ImageState& state) {
  const TexelLayout recorded(state);
  const TexelLayout staged(state, device.plan);
  const Bytes texels = trace::view(state.texels());
  if (texels.size() != recorded.slabs.bytes) {
    throw Error("an image's size does not match its texels");
  }
  record_copy(device, commands, image, state, staged, CopyDirection::ToImage);
  convert_texels(texels, recorded, commands.staged_bytes(), staged);
  commands.submit_and_wait();
}

}  // namespace vkreel::replay
