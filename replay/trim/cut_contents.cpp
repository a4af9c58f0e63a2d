// Which texels and bytes a cut stores.
#include "replay/trim/cuts.h"

namespace vkreel::trim {
namespace {

using api::HandleType;
using EffectKind = Effect::Kind;

// More than any driver offers.
constexpr uint32_t kMostLevels = 20;
constexpr uint32_t kMostLayers = 1U << 14U;

Image::Part& part_of(Image& image, uint32_t level, uint32_t layer) {
  return image.parts[size_t{layer} * image.levels + level];
}

void make_parts(Image& image) {
  if (image.parts.empty()) {
    image.levels = std::min(image.levels, kMostLevels);
    image.layers = std::min(image.layers, kMostLayers);
    const VkImageLayout layout =
        image.is_preinitialized ? VK_IMAGE_LAYOUT_PREINITIALIZED : VK_IMAGE_LAYOUT_UNDEFINED;
    image.parts.resize(size_t{image.levels} * image.layers, {{layout, layout}});
  }
}

void set_layout(Image::Part& part, VkImageAspectFlags aspects, VkImageLayout layout) {
  if ((aspects & ~VK_IMAGE_ASPECT_STENCIL_BIT) != 0) {
    part.layouts[0] = layout;
  }
  if ((aspects & VK_IMAGE_ASPECT_STENCIL_BIT) != 0) {
    part.layouts[1] = layout;
  }
}

}  // namespace

void Cuts::place(const Object& object, Image& image, uint32_t level, uint32_t layer) {
  Image::Part& part = part_of(image, level, layer);
  part = {part.layouts, true};
  if (object.ready_at >= now_ || object.is_broken()) {
    return;
  }
  for (const size_t side : {0, 1}) {
    const VkImageAspectFlags stencil = VK_IMAGE_ASPECT_STENCIL_BIT;
    part.unsettled |= is_defined(part.layouts[side]) ? (side == 0 ? ~stencil : stencil) : 0;
  }
  part.unsettled &= trace::copied_aspects(image.form.format);
  if (part.unsettled == 0) {
    return;
  }
  const auto [entry, is_new] = plan_.cuts[now_].images.try_emplace(object.id);
  if (is_new) {
    entry->second = {image.form,
                     std::exchange(image.is_preinitialized, false) ? VK_IMAGE_LAYOUT_PREINITIALIZED
                                                                   : VK_IMAGE_LAYOUT_UNDEFINED,
                     queue_for(image.queue)};
  }
  part.entry = &entry->second.parts[{level, layer}];
  part.entry->layouts = part.layouts;
}

void Cuts::apply_to_image(const Effect& effect) {
  Object& object = *effect.object;
  auto& image = object.state<Image>();
  make_parts(image);
  const VkImageAspectFlags own = trace::copied_aspects(image.form.format);
  // The colour aspect stands for all planes.
  const bool is_planar = (own & VK_IMAGE_ASPECT_PLANE_0_BIT) != 0;
  const VkImageAspectFlags aspects =
      is_planar && (effect.part.aspectMask & VK_IMAGE_ASPECT_COLOR_BIT) != 0
          ? own
          : own & effect.part.aspectMask;
  // The host's writes to a linear image are changes to its bytes, so the bytes are what is stored.
  const Ref memory = object.backing;
  const bool is_bytes = memory && image.is_linear && memory->state<Span>().is_mapped;
  const bool was_outdated = work_.is_kept && is_outdated(image);
  for (Image::Part& part : was_outdated ? image.parts : std::span<Image::Part>()) {
    part.is_placed = false;
  }
  if (is_bytes && (was_outdated || !work_.is_kept)) {
    memory->state<Span>().settled.remove(image.bytes);
  }
  const Range levels =
      Range{0, image.levels}.part(effect.part.baseMipLevel, effect.part.levelCount);
  const Range layers =
      image.is_3d ? Range{0, image.layers}
                  : Range{0, image.layers}.part(effect.part.baseArrayLayer, effect.part.layerCount);
  for (auto layer = static_cast<uint32_t>(layers.begin); aspects != 0 && layer < layers.end;
       ++layer) {
    for (auto level = static_cast<uint32_t>(levels.begin); level < levels.end; ++level) {
      Image::Part& part = part_of(image, level, layer);
      if (!work_.is_kept) {
        part.is_placed = false;
      } else if (!part.is_placed) {
        place(object, image, level, layer);
        if (part.entry != nullptr && effect.kind == EffectKind::Transition &&
            effect.layouts[0] == VK_IMAGE_LAYOUT_UNDEFINED) {
          plan_.cuts[now_].images[object.id].is_discarded = true;
        }
      }
      // A change of layout between queue families is complete only with the acquire.
      if (effect.kind == EffectKind::Handover && part.entry != nullptr &&
          is_defined(effect.layouts[0])) {
        part.entry->layouts = {effect.layouts[0], effect.layouts[0]};
      }
      if (effect.kind == EffectKind::Transition) {
        set_layout(part, aspects, effect.layouts[1]);
      } else if (effect.kind == EffectKind::Read && !is_bytes && (part.unsettled & aspects) != 0) {
        part.entry->stored |= part.unsettled & aspects;
        plan_.copied.insert(image.swapchain != 0 ? image.swapchain : object.id);
      }
      if (effect.kind == EffectKind::Read || effect.kind == EffectKind::Overwrite) {
        part.unsettled &= ~aspects;
      }
    }
  }
  image.queue = work_.queue ? work_.queue->id : image.queue;
  if (work_.is_kept && memory && !object.is_broken()) {
    span_of(*memory).used.add(is_bytes ? image.bytes : Range{});
    if (is_bytes && effect.kind == EffectKind::Read) {
      store(*memory, image.bytes, nullptr);
    }
  }
}

// For kept work.
Span& Cuts::span_of(Object& memory) {
  Span& span = memory.type == HandleType::VkBuffer ? memory.state<Linear>() : memory.state<Span>();
  if (is_outdated(span)) {
    span.settled = {};
  }
  span.first_cut = span.first_cut != 0 ? span.first_cut : now_;
  return span;
}

void Cuts::store(Object& memory, Range range, const Ref& resource) {
  Span& span = span_of(memory);
  const Linear* linear = resource ? &resource->state<Linear>() : nullptr;
  const bool is_through = !span.is_mapped;
  const bool is_new_buffer = is_through && resource && resource->ready_at >= now_;
  if (memory.ready_at >= now_ || (is_through && !resource) ||
      (is_new_buffer && !linear->inherits)) {
    return;
  }
  RangeSet missing(range.within({0, span.size}));
  for (const Range each : span.settled.ranges(range)) {
    missing.remove(each);
  }
  for (const Range each : linear != nullptr ? linear->structures.ranges() : std::vector<Range>()) {
    missing.remove(Range{linear->offset, UINT64_MAX}.part(each.begin, each.size()));
  }
  if (missing.empty()) {
    return;
  }
  if (linear != nullptr && resource->type != HandleType::VkBuffer &&
      (is_through || linear->is_opaque)) {
    if (last_left_out_ > resource->ready_at || linear->inherits) {
      plan_.losses.insert("contents of a tensor that the host cannot read are lost in the trim");
    }
    return;
  }
  span.settled.add(missing);
  // A buffer that is not there at the cut gets one of its own.
  const auto [entry, is_new] = plan_.cuts[is_new_buffer ? work_.call : now_].memory.try_emplace(
      {&memory != resource.get() ? memory.id : 0, is_through ? resource->id : 0});
  entry->second.ranges.add(missing);
  entry->second.is_fresh = !is_through && span.first_cut == now_;
  if (is_new && is_through) {
    entry->second.buffer_offset = linear->offset;
    entry->second.queue = queue_for(linear->queue);
    plan_.copied.insert(resource->id);
  }
}

void Cuts::apply_to_linear(const Effect& effect) {
  auto& linear = effect.object->state<Linear>();
  const Ref memory = linear.is_sparse ? effect.object : effect.object->backing;
  if (!memory || effect.object->is_broken()) {
    return;
  }
  const Range whole = Range{0, UINT64_MAX}.part(linear.offset, linear.size);
  const Range range = whole.part(effect.range.begin, effect.range.size());
  if (!work_.is_kept) {
    Span& span = linear.is_sparse ? linear : memory->state<Span>();
    span.settled.remove(range);
    span.written.add(range);
    linear.queue = work_.queue ? work_.queue->id : linear.queue;
    return;
  }
  Span& span = span_of(*memory);
  span.used.add(whole);
  if (effect.kind == EffectKind::Overwrite) {
    span.settled.add(range);
  } else if (effect.kind == EffectKind::Read) {
    store(*memory, range, effect.object);
  }
}

}  // namespace vkreel::trim
