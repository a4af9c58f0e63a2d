// Which texels and bytes a snapshot stores.
#include "replay/trim/snapshot_planner.h"

namespace vkreel::trim {
namespace {

using api::HandleType;
using AccessKind = ResourceAccess::Kind;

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
  for (size_t group = 0; group < kAspectGroups.size(); ++group) {
    part.layouts[group] = (aspects & kAspectGroups[group]) != 0 ? layout : part.layouts[group];
  }
}

}  // namespace

// Adds the subresource's layout to the snapshot. Its texels follow only if kept work reads them.
void SnapshotPlanner::restore_state(const Object& object, ImageState& image, uint32_t level,
                                    uint32_t layer) {
  ImageState::Subresource& part = subresource_of(image, level, layer);
  part = {part.layouts, true};
  if (object.ready_at >= snapshot_call_ || object.is_broken()) {
    return;
  }
  for (size_t group = 0; group < kAspectGroups.size(); ++group) {
    part.stale_aspects |= is_defined(part.layouts[group]) ? kAspectGroups[group] : 0;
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

void SnapshotPlanner::apply_to_image(const ResourceAccess& access) {
  Object& object = *access.object;
  auto& image = object.state<ImageState>();
  make_subresources(image);
  const VkImageAspectFlags own = trace::copied_aspects(image.form.format);
  // The colour aspect stands for all planes.
  const bool is_planar = (own & VK_IMAGE_ASPECT_PLANE_0_BIT) != 0;
  const VkImageAspectFlags aspects =
      is_planar && (access.subresources.aspectMask & VK_IMAGE_ASPECT_COLOR_BIT) != 0
          ? own
          : own & access.subresources.aspectMask;
  // The host's writes to a linear image are changes to its bytes, so the bytes are what is stored.
  const ObjectPtr memory = object.backing;
  const bool stores_bytes = memory && image.is_linear && memory->state<MemoryState>().is_mapped;
  const bool was_outdated = work_.is_kept && is_outdated(image);
  for (ImageState::Subresource& part :
       was_outdated ? image.subresources : std::span<ImageState::Subresource>()) {
    part.is_layout_in_sync = false;
  }
  if (stores_bytes && (was_outdated || !work_.is_kept)) {
    memory->state<MemoryState>().in_sync.remove(image.bytes);
  }
  const Range levels =
      Range{0, image.levels}.part(access.subresources.baseMipLevel, access.subresources.levelCount);
  const Range layers = image.is_3d ? Range{0, image.layers}
                                   : Range{0, image.layers}.part(access.subresources.baseArrayLayer,
                                                                 access.subresources.layerCount);
  for (auto layer = static_cast<uint32_t>(layers.begin); aspects != 0 && layer < layers.end;
       ++layer) {
    for (auto level = static_cast<uint32_t>(levels.begin); level < levels.end; ++level) {
      ImageState::Subresource& part = subresource_of(image, level, layer);
      if (!work_.is_kept) {
        part.is_layout_in_sync = false;
      } else if (!part.is_layout_in_sync) {
        restore_state(object, image, level, layer);
        if (part.entry != nullptr && access.kind == AccessKind::Transition &&
            access.old_layout == VK_IMAGE_LAYOUT_UNDEFINED) {
          plan_.snapshots[snapshot_call_].images[object.id].is_discarded = true;
        }
      }
      // A change of layout between queue families is complete only with the acquire.
      if (access.kind == AccessKind::OwnershipTransfer && part.entry != nullptr &&
          is_defined(access.old_layout)) {
        part.entry->layouts = {access.old_layout, access.old_layout};
      }
      if (access.kind == AccessKind::Transition) {
        set_layout(part, aspects, access.new_layout);
      } else if (access.kind == AccessKind::Read && !stores_bytes &&
                 (part.stale_aspects & aspects) != 0) {
        part.entry->stored_aspects |= part.stale_aspects & aspects;
        plan_.needs_transfer_usage.insert(image.swapchain != 0 ? image.swapchain : object.id);
      }
      if (access.kind == AccessKind::Read || access.kind == AccessKind::Overwrite) {
        part.stale_aspects &= ~aspects;
      }
    }
  }
  image.queue = work_.queue ? work_.queue->id : image.queue;
  if (work_.is_kept && memory && !object.is_broken()) {
    memory_state(*memory).used.add(stores_bytes ? image.bytes : Range{});
    if (stores_bytes && access.kind == AccessKind::Read) {
      store_bytes(*memory, image.bytes, nullptr);
    }
  }
}

// The state of memory, or of a sparse buffer, that kept work is about to use.
MemoryState& SnapshotPlanner::memory_state(Object& memory) {
  MemoryState& state = memory.type == HandleType::VkBuffer ? memory.state<BufferState>()
                                                           : memory.state<MemoryState>();
  if (is_outdated(state)) {
    state.in_sync = {};
  }
  state.first_snapshot = state.first_snapshot != 0 ? state.first_snapshot : snapshot_call_;
  return state;
}

// Adds what is out of sync to a snapshot. Memory that is not mapped is copied through `resource`.
void SnapshotPlanner::store_bytes(Object& memory, Range range, const ObjectPtr& resource) {
  MemoryState& state = memory_state(memory);
  const BufferState* buffer = resource ? &resource->state<BufferState>() : nullptr;
  const bool needs_buffer = !state.is_mapped;
  const bool is_new_buffer = needs_buffer && resource && resource->ready_at >= snapshot_call_;
  if (memory.ready_at >= snapshot_call_ || (needs_buffer && !resource) ||
      (is_new_buffer && !buffer->has_earlier_contents)) {
    return;
  }
  RangeSet missing(range.within({0, state.size}));
  for (const Range each : state.in_sync.ranges(range)) {
    missing.remove(each);
  }
  for (const Range each :
       buffer != nullptr ? buffer->structure_bytes.ranges() : std::vector<Range>()) {
    missing.remove(Range{buffer->offset, UINT64_MAX}.part(each.begin, each.size()));
  }
  if (missing.empty()) {
    return;
  }
  if (buffer != nullptr && resource->type != HandleType::VkBuffer &&
      (needs_buffer || buffer->is_opaque)) {
    if (last_omitted_call_ > resource->ready_at || buffer->has_earlier_contents) {
      plan_.losses.insert("contents of a tensor that the host cannot read are lost in the trim");
    }
    return;
  }
  state.in_sync.add(missing);
  // A buffer that does not exist yet at the current snapshot gets one just before this work.
  const auto [entry, is_new] =
      plan_.snapshots[is_new_buffer ? work_.call : snapshot_call_].memory.try_emplace(
          {&memory != resource.get() ? memory.id : 0, needs_buffer ? resource->id : 0});
  entry->second.ranges.add(missing);
  entry->second.is_zeroed = !needs_buffer && state.first_snapshot == snapshot_call_;
  if (is_new && needs_buffer) {
    entry->second.buffer_offset = buffer->offset;
    entry->second.queue = queue_for(buffer->queue);
    plan_.needs_transfer_usage.insert(resource->id);
  }
}

void SnapshotPlanner::apply_to_buffer(const ResourceAccess& access) {
  auto& buffer = access.object->state<BufferState>();
  const ObjectPtr memory = buffer.is_sparse ? access.object : access.object->backing;
  if (!memory || access.object->is_broken()) {
    return;
  }
  const Range whole = kEverything.part(buffer.offset, buffer.size);
  const Range range = whole.part(access.range.begin, access.range.size());
  if (!work_.is_kept) {
    MemoryState& state = buffer.is_sparse ? buffer : memory->state<MemoryState>();
    state.in_sync.remove(range);
    state.written.add(range);
    buffer.queue = work_.queue ? work_.queue->id : buffer.queue;
    return;
  }
  MemoryState& state = memory_state(*memory);
  state.used.add(whole);
  if (access.kind == AccessKind::Overwrite) {
    state.in_sync.add(range);
  } else if (access.kind == AccessKind::Read) {
    store_bytes(*memory, range, access.object);
  }
}

}  // namespace vkreel::trim
