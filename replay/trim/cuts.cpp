#include "replay/trim/cuts.h"

#include "trace_format/container/host_write.h"

namespace vkreel::trim {
namespace {

using api::HandleType;
using EffectKind = Effect::Kind;

// More than any driver offers.
constexpr uint32_t kMostLevels = 20;
constexpr uint32_t kMostLayers = 1U << 14U;
constexpr uint64_t kMostQueries = 1U << 20U;

// Shorter stretches cost more to leave out of a cut than to store.
constexpr size_t kShortestGap = 256;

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

bool is_defined(VkImageLayout layout) {
  return layout != VK_IMAGE_LAYOUT_UNDEFINED && layout != VK_IMAGE_LAYOUT_PREINITIALIZED;
}

// Empty work can give such a query a result.
bool is_simple(VkQueryType type) {
  return type == VK_QUERY_TYPE_OCCLUSION || type == VK_QUERY_TYPE_PIPELINE_STATISTICS ||
         type == VK_QUERY_TYPE_TIMESTAMP;
}

}  // namespace

void Cuts::begin(Work work) {
  work_ = std::move(work);
  if (!work_.is_kept) {
    ++changes_;
    left_out_ += work_.queue ? 1 : 0;
  }
}

void Cuts::run(Recording& recording) {
  for (const Effect& effect : recording.effects) {
    if (effect.kind != EffectKind::Execute) {
      apply(effect);
    } else if (std::exchange(effect.secondary->last_run, work_.call) != work_.call) {
      run(*effect.secondary);
    }
  }
}

void Cuts::apply(const Effect& effect) {
  const bool only_looks = effect.kind == EffectKind::Read || effect.kind == EffectKind::Bind ||
                          effect.kind == EffectKind::Copy;
  if (!effect.object || (only_looks && !work_.is_kept)) {
    return;
  }
  if (effect.kind == EffectKind::Handover) {
    hand_over(effect);
    return;
  }
  switch (effect.object->type) {
    case HandleType::VkImage: apply_to_image(effect); break;
    case HandleType::VkBuffer:
    case HandleType::VkTensorARM: apply_to_linear(effect); break;
    case HandleType::VkQueryPool: apply_to_queries(effect); break;
    case HandleType::VkEvent: apply_to_event(effect); break;
    case HandleType::VkDescriptorSet: read_set(effect); break;
    case HandleType::VkAccelerationStructureKHR:
    case HandleType::VkAccelerationStructureNV:
    case HandleType::VkMicromapEXT: apply_to_structure(effect); break;
    default: break;
  }
}

bool Cuts::is_outdated(Settling& state) const {
  return std::exchange(state.left_out, left_out_) != left_out_ && state.shaders_write;
}

ObjectId Cuts::queue_for(ObjectId last_user) {
  Ref queue = objects_.find(last_user, HandleType::VkQueue);
  queue = queue ? queue : work_.queue;
  if (!queue || queue->ready_at >= now_) {
    return 0;
  }
  objects_.need(queue);
  return queue->id;
}

void Cuts::miss(CallNumber submit) {
  if (submit != 0) {
    missed_.insert(submit);
  }
}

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
  if (!work_.is_kept) {
    return;
  }
  if (auto& images = plan_.cuts[now_].images; effect.kind == EffectKind::Transition &&
                                              effect.layouts[0] == VK_IMAGE_LAYOUT_UNDEFINED &&
                                              images.contains(object.id)) {
    images[object.id].is_discarded = true;
  }
  if (memory && !object.is_broken()) {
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
  if (memory.ready_at >= now_ || (is_through && (!resource || resource->ready_at >= now_))) {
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
    plan_.losses.insert("contents of a tensor that the host cannot read are lost in the trim");
    return;
  }
  span.settled.add(missing);
  const auto [entry, is_new] = plan_.cuts[now_].memory.try_emplace(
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
    (linear.is_sparse ? linear : memory->state<Span>()).settled.remove(range);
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

// An acquire must follow its release.
void Cuts::hand_over(const Effect& effect) {
  Object& object = *effect.object;
  CallNumber& released_by = object.type == HandleType::VkImage ? object.state<Image>().released_by
                                                               : object.state<Linear>().released_by;
  if (work_.queue && work_.queue->state<Queue>().family == effect.range.begin) {
    released_by = work_.is_kept ? 0 : work_.call;
  } else if (const CallNumber release = std::exchange(released_by, 0); work_.is_kept) {
    miss(release);
  }
}

void Cuts::place(Object& object, QueryPool& pool) {
  for (auto& [index, query] : pool.queries) {
    if (!std::exchange(query.is_settled, true)) {
      Cut::Queries& entry = plan_.cuts[now_].queries[object.id];
      entry.type = pool.type;
      entry.queue = queue_for(pool.queue);
      entry.reset.push_back(index);
      if (query.is_written && is_simple(pool.type)) {
        entry.available.push_back(index);
      }
    }
  }
}

void Cuts::apply_to_queries(const Effect& effect) {
  auto& pool = effect.object->state<QueryPool>();
  if (!std::exchange(pool.is_placed, work_.is_kept) && work_.is_kept && !effect.object->has_ended) {
    place(*effect.object, pool);
  }
  const Range queries = effect.range.within({0, std::min<uint64_t>(pool.count, kMostQueries)});
  for (auto index = static_cast<uint32_t>(queries.begin); index < queries.end; ++index) {
    if (effect.kind == EffectKind::Reset || effect.kind == EffectKind::Write) {
      const bool writes = effect.kind == EffectKind::Write;
      pool.queries[index] = {writes, work_.is_kept, writes && !work_.is_kept ? work_.call : 0};
    } else if (pool.queries.contains(index) &&
               (!is_simple(pool.type) ||
                (effect.kind == EffectKind::Copy && pool.type != VK_QUERY_TYPE_TIMESTAMP))) {
      miss(pool.queries[index].written_by);
    }
  }
  pool.queue = work_.queue ? work_.queue->id : pool.queue;
}

// A wait names the stages that set the event, so the host cannot stand in for them.
void Cuts::apply_to_event(const Effect& effect) {
  auto& event = effect.object->state<Event>();
  if (effect.kind != EffectKind::Read) {
    const bool sets = effect.kind == EffectKind::Write;
    event = {sets, work_.is_kept, sets && !work_.is_kept && work_.queue ? work_.call : 0};
    return;
  }
  miss(work_.queue ? event.set_by : 0);
  if (!std::exchange(event.is_settled, true) && !effect.object->has_ended) {
    plan_.cuts[now_].events[effect.object->id] = event.is_set;
  }
}

// An update takes all the geometry anew, so only the last one matters.
void Cuts::apply_to_structure(const Effect& effect) {
  auto& [built, updated] = effect.object->state<Structure>().built_by;
  const CallNumber call = work_.is_kept ? 0 : work_.call;
  if (effect.kind == EffectKind::Write) {
    built = call;
    updated = 0;
  } else if (effect.kind == EffectKind::Update) {
    miss(work_.is_kept ? built : 0);
    updated = call;
  } else {
    miss(built);
    miss(updated);
  }
}

void Cuts::read_slot(const DescriptorSet::Slot& slot, uint64_t dynamic_offset) {
  if (slot.held[0] && slot.held[0]->is_needed) {
    Effect effect = effect_on(EffectKind::Read, slot.held[0]);
    if (slot.held[0]->type == HandleType::VkBuffer) {
      const auto info = api::load<VkDescriptorBufferInfo>(slot.descriptor.data.data());
      effect.range = effect.range.part(info.offset + dynamic_offset, info.range);
    }
    apply(effect);
  }
}

void Cuts::read_set(const Effect& effect) {
  auto& set = effect.object->state<DescriptorSet>();
  descriptors_.need(*effect.object);
  const auto read_static = [&](const DescriptorSet::Slot& slot) {
    if (slot.descriptor.type != VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC &&
        slot.descriptor.type != VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC) {
      read_slot(slot, 0);
    }
  };
  if (std::exchange(set.read_after, changes_) != changes_) {
    for (const auto& [index, slot] : set.slots) {
      read_static(slot);
    }
  }
  for (const uint64_t index : std::exchange(set.unread, {})) {
    if (const auto slot = set.slots.find(index); slot != set.slots.end()) {
      read_static(slot->second);
    }
  }
  auto offset = effect.dynamic_offsets.begin();
  for (const SetLayout::Binding& binding : set.layout->state<SetLayout>().bindings) {
    for (uint32_t i = 0;
         binding.is_dynamic && i < binding.count && offset != effect.dynamic_offsets.end();
         ++i, ++offset) {
      if (const auto slot = set.slots.find(binding.first + i); slot != set.slots.end()) {
        read_slot(slot->second, *offset);
      }
    }
  }
}

void Cuts::observe(const fb::HostWrite& write, bool is_kept) {
  changes_ += is_kept ? 0 : 1;
  const Ref& memory = objects_.find(write.memory(), HandleType::VkDeviceMemory);
  if (!memory) {
    return;
  }
  memory->state<Span>().is_mapped |= write.buffer() == 0;
  trace::for_each_run(write, [&](const trace::WrittenRun& run) {
    if (!is_kept) {
      memory->state<Span>().settled.remove(Range{run.offset, run.offset + run.size});
      return;
    }
    run.for_each_piece([&, &span = span_of(*memory)](uint64_t offset, Bytes data) {
      span.settled.add(data.size() >= kShortestGap ? Range{offset, offset + data.size()} : Range{});
    });
  });
}

// The trace has been trimmed before.
void Cuts::observe(const fb::ObjectState& state) {
  begin({0, false, objects_.find(state.queue(), HandleType::VkQueue)});
  if (const fb::ImageState* image = state.value_as_ImageState()) {
    for (const fb::ImagePart& part : trace::view(image->parts())) {
      apply({.kind = EffectKind::Transition,
             .object = objects_.find(state.object(), HandleType::VkImage),
             .part = {part.aspects(), part.level(), 1, part.layer(), 1},
             .layouts = {VK_IMAGE_LAYOUT_UNDEFINED, static_cast<VkImageLayout>(part.layout())}});
    }
  } else if (const fb::QueryState* queries = state.value_as_QueryState()) {
    for (const auto& [list, kind] : {std::pair(queries->reset(), EffectKind::Reset),
                                     std::pair(queries->available(), EffectKind::Write)}) {
      for (uint32_t i = 0; list != nullptr && i < list->size(); ++i) {
        apply({kind, objects_.find(state.object(), HandleType::VkQueryPool),
               Range{list->Get(i), list->Get(i) + uint64_t{1}}});
      }
    }
  } else if (const fb::EventState* event = state.value_as_EventState()) {
    apply({event->is_set() ? EffectKind::Write : EffectKind::Reset,
           objects_.find(state.object(), HandleType::VkEvent)});
  }
}

bool Cuts::keep_result(const fb::DeviceWrite& write) {
  const Ref& memory = objects_.find(write.memory(), HandleType::VkDeviceMemory);
  RangeSet runs;
  for (const fb::Run& run : trace::view(write.runs())) {
    runs.add(Range{run.offset(), run.offset() + run.size()});
  }
  RangeSet outside = runs;
  if (memory) {
    outside.remove(memory->state<Span>().used);
  }
  if (!memory || !memory->is_needed || !outside.empty()) {
    return false;
  }
  for (const Range range : runs.ranges()) {
    store(*memory, range, nullptr);
  }
  return true;
}

}  // namespace vkreel::trim
