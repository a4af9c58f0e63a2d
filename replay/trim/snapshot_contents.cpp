// Which texels and bytes a cut stores.
#include "replay/trim/snapshot_planner.h"

namespace vkreel::trim {
namespace {

using api::HandleType;
using EffectKind = ResourceAccess::Kind;

// More than any driver offers.
constexpr uint32_t kMostLevels = 20;
constexpr uint32_t kMostLayers = 1U << 14U;

ImageState::Subresource& subresource_of(ImageState& image, uint32_t level, uint32_t layer) {
  return image.subresources[size_t{layer} * image.levels + level];
}

void make_subresources(ImageState& image) {
  if (image.subresources.empty()) {
    image.levels = std::min(image.levels, kMostLevels);
    image.layers = std::min(image.layers, kMostLayers);
    const VkImageLayout layout =
        image.is_preinitialized ? VK_IMAGE_LAYOUT_PREINITIALIZED : VK_IMAGE_LAYOUT_UNDEFINED;
    image.subresources.resize(size_t{image.levels} * image.layers, {{layout, layout}});
  }
}

void set_layout(ImageState::Subresource& part, VkImageAspectFlags aspects, VkImageLayout layout) {
  if ((aspects & ~VK_IMAGE_ASPECT_STENCIL_BIT) != 0) {
    part.layouts[0] = layout;
  }
  if ((aspects & VK_IMAGE_ASPECT_STENCIL_BIT) != 0) {
    part.layouts[1] = layout;
  }
}

}  // namespace

void SnapshotPlanner::restore_state(const Object& object, ImageState& image, uint32_t level,
                                    uint32_t layer) {
  ImageState::Subresource& part = subresource_of(image, level, layer);
  part = {part.layouts, true};
  if (object.ready_at >= snapshot_call_ || object.is_broken()) {
    return;
  }
  for (const size_t side : {0, 1}) {
    const VkImageAspectFlags stencil = VK_IMAGE_ASPECT_STENCIL_BIT;
    part.stale_aspects |= is_defined(part.layouts[side]) ? (side == 0 ? ~stencil : stencil) : 0;
  }
  part.stale_aspects &= trace::copied_aspects(image.form.format);
  if (part.stale_aspects == 0) {
    return;
  }
  const auto [entry, is_new] = plan_.snapshots[snapshot_call_].images.try_emplace(object.id);
  if (is_new) {
    entry->second = {image.form,
                     std::exchange(image.is_preinitialized, false) ? VK_IMAGE_LAYOUT_PREINITIALIZED
                                                                   : VK_IMAGE_LAYOUT_UNDEFINED,
                     queue_for(image.queue)};
  }
  part.entry = &entry->second.subresources[{level, layer}];
  part.entry->layouts = part.layouts;
}

void SnapshotPlanner::apply_to_image(const ResourceAccess& effect) {
  Object& object = *effect.object;
  auto& image = object.state<ImageState>();
  make_subresources(image);
  const VkImageAspectFlags own = trace::copied_aspects(image.form.format);
  // The colour aspect stands for all planes.
  const bool is_planar = (own & VK_IMAGE_ASPECT_PLANE_0_BIT) != 0;
  const VkImageAspectFlags aspects =
      is_planar && (effect.subresources.aspectMask & VK_IMAGE_ASPECT_COLOR_BIT) != 0
          ? own
          : own & effect.subresources.aspectMask;
  // The host's writes to a linear image are changes to its bytes, so the bytes are what is stored.
  const ObjectPtr memory = object.backing;
  const bool is_bytes = memory && image.is_linear && memory->state<MemoryState>().is_mapped;
  const bool was_outdated = work_.is_kept && is_outdated(image);
  for (ImageState::Subresource& part :
       was_outdated ? image.subresources : std::span<ImageState::Subresource>()) {
    part.is_layout_in_sync = false;
  }
  if (is_bytes && (was_outdated || !work_.is_kept)) {
    memory->state<MemoryState>().in_sync.remove(image.bytes);
  }
  const Range levels =
      Range{0, image.levels}.part(effect.subresources.baseMipLevel, effect.subresources.levelCount);
  const Range layers = image.is_3d ? Range{0, image.layers}
                                   : Range{0, image.layers}.part(effect.subresources.baseArrayLayer,
                                                                 effect.subresources.layerCount);
  for (auto layer = static_cast<uint32_t>(layers.begin); aspects != 0 && layer < layers.end;
       ++layer) {
    for (auto level = static_cast<uint32_t>(levels.begin); level < levels.end; ++level) {
      ImageState::Subresource& part = subresource_of(image, level, layer);
      if (!work_.is_kept) {
        part.is_layout_in_sync = false;
      } else if (!part.is_layout_in_sync) {
        restore_state(object, image, level, layer);
        if (part.entry != nullptr && effect.kind == EffectKind::Transition &&
            effect.layouts[0] == VK_IMAGE_LAYOUT_UNDEFINED) {
          plan_.snapshots[snapshot_call_].images[object.id].is_discarded = true;
        }
      }
      // A change of layout between queue families is complete only with the acquire.
      if (effect.kind == EffectKind::OwnershipTransfer && part.entry != nullptr &&
          is_defined(effect.layouts[0])) {
        part.entry->layouts = {effect.layouts[0], effect.layouts[0]};
      }
      if (effect.kind == EffectKind::Transition) {
        set_layout(part, aspects, effect.layouts[1]);
      } else if (effect.kind == EffectKind::Read && !is_bytes &&
                 (part.stale_aspects & aspects) != 0) {
        part.entry->stored_aspects |= part.stale_aspects & aspects;
        plan_.needs_transfer_usage.insert(image.swapchain != 0 ? image.swapchain : object.id);
      }
      if (effect.kind == EffectKind::Read || effect.kind == EffectKind::Overwrite) {
        part.stale_aspects &= ~aspects;
      }
    }
  }
  image.queue = work_.queue ? work_.queue->id : image.queue;
  if (work_.is_kept && memory && !object.is_broken()) {
    memory_state(*memory).used.add(is_bytes ? image.bytes : Range{});
    if (is_bytes && effect.kind == EffectKind::Read) {
      store_bytes(*memory, image.bytes, nullptr);
    }
  }
}

// For kept work.
MemoryState& SnapshotPlanner::memory_state(Object& memory) {
  MemoryState& span = memory.type == HandleType::VkBuffer ? memory.state<BufferState>()
                                                          : memory.state<MemoryState>();
  if (is_outdated(span)) {
    span.in_sync = {};
  }
  span.first_snapshot = span.first_snapshot != 0 ? span.first_snapshot : snapshot_call_;
  return span;
}

void SnapshotPlanner::store_bytes(Object& memory, Range range, const ObjectPtr& resource) {
  MemoryState& span = memory_state(memory);
  const BufferState* linear = resource ? &resource->state<BufferState>() : nullptr;
  const bool is_through = !span.is_mapped;
  const bool is_new_buffer = is_through && resource && resource->ready_at >= snapshot_call_;
  if (memory.ready_at >= snapshot_call_ || (is_through && !resource) ||
      (is_new_buffer && !linear->has_earlier_contents)) {
    return;
  }
  RangeSet missing(range.within({0, span.size}));
  for (const Range each : span.in_sync.ranges(range)) {
    missing.remove(each);
  }
  for (const Range each :
       linear != nullptr ? linear->structure_bytes.ranges() : std::vector<Range>()) {
    missing.remove(Range{linear->offset, UINT64_MAX}.part(each.begin, each.size()));
  }
  if (missing.empty()) {
    return;
  }
  if (linear != nullptr && resource->type != HandleType::VkBuffer &&
      (is_through || linear->is_opaque)) {
    if (last_omitted_call_ > resource->ready_at || linear->has_earlier_contents) {
      plan_.losses.insert("contents of a tensor that the host cannot read are lost in the trim");
    }
    return;
  }
  span.in_sync.add(missing);
  // A buffer that is not there at the cut gets one of its own.
  const auto [entry, is_new] =
      plan_.snapshots[is_new_buffer ? work_.call : snapshot_call_].memory.try_emplace(
          {&memory != resource.get() ? memory.id : 0, is_through ? resource->id : 0});
  entry->second.ranges.add(missing);
  entry->second.is_zeroed = !is_through && span.first_snapshot == snapshot_call_;
  if (is_new && is_through) {
    entry->second.buffer_offset = linear->offset;
    entry->second.queue = queue_for(linear->queue);
    plan_.needs_transfer_usage.insert(resource->id);
  }
}

void SnapshotPlanner::apply_to_buffer(const ResourceAccess& effect) {
  auto& linear = effect.object->state<BufferState>();
  const ObjectPtr memory = linear.is_sparse ? effect.object : effect.object->backing;
  if (!memory || effect.object->is_broken()) {
    return;
  }
  const Range whole = Range{0, UINT64_MAX}.part(linear.offset, linear.size);
  const Range range = whole.part(effect.range.begin, effect.range.size());
  if (!work_.is_kept) {
    MemoryState& span = linear.is_sparse ? linear : memory->state<MemoryState>();
    span.in_sync.remove(range);
    span.written.add(range);
    linear.queue = work_.queue ? work_.queue->id : linear.queue;
    return;
  }
  MemoryState& span = memory_state(*memory);
  span.used.add(whole);
  if (effect.kind == EffectKind::Overwrite) {
    span.in_sync.add(range);
  } else if (effect.kind == EffectKind::Read) {
    store_bytes(*memory, range, effect.object);
  }
}

}  // namespace vkreel::trim
