#include "replay/trim/snapshot_planner.h"

#include "base/hash.h"
#include "trace_format/container/host_write.h"

namespace vkreel::trim {
namespace {

using api::HandleType;
using EffectKind = ResourceAccess::Kind;

// More than any driver offers.
constexpr uint64_t kMostQueries = 1U << 20U;

// Shorter stretches cost more to leave out of a cut than to store.
constexpr size_t kShortestGap = 256;

// Empty work can give such a query a result.
bool has_result_without_work(VkQueryType type) {
  return type == VK_QUERY_TYPE_OCCLUSION || type == VK_QUERY_TYPE_PIPELINE_STATISTICS ||
         type == VK_QUERY_TYPE_TIMESTAMP;
}

}  // namespace

void SnapshotPlanner::begin_work(WorkItem work) {
  work_ = std::move(work);
  if (!work_.is_kept) {
    ++omitted_changes_;
    last_omitted_call_ = std::max(last_omitted_call_, work_.call);
    omitted_submits_ += work_.queue ? 1 : 0;
  }
}

void SnapshotPlanner::run(std::span<const std::shared_ptr<Recording>> recordings) {
  has_guessed_query_ = false;
  for (const auto& recording : recordings) {
    ++runs_;
    run(*recording, false);
  }
  if (has_guessed_query_) {
    begin_work({work_.call, false, work_.queue});
    for (const auto& recording : recordings) {
      ++runs_;
      run(*recording, true);
    }
  }
}

// Nesting could multiply the runs without limit, so one that has secondaries itself runs once.
void SnapshotPlanner::run(Recording& recording, bool only_contents) {
  for (const ResourceAccess& effect : recording.accesses) {
    const HandleType type = effect.object->type;
    if (effect.kind == EffectKind::Execute) {
      if (std::exchange(effect.secondary->last_run, runs_) != runs_ ||
          effect.secondary->depth == 0) {
        run(*effect.secondary, only_contents);
      }
    } else if (!only_contents || (effect.kind != EffectKind::OwnershipTransfer &&
                                  (type == HandleType::VkBuffer || type == HandleType::VkImage))) {
      apply(effect);
    }
  }
}

void SnapshotPlanner::apply(const ResourceAccess& effect) {
  const bool only_looks = effect.kind == EffectKind::Read || effect.kind == EffectKind::BindSet ||
                          effect.kind == EffectKind::CopyResults;
  if (!effect.object || (only_looks && !work_.is_kept)) {
    return;
  }
  if (effect.kind == EffectKind::OwnershipTransfer) {
    transfer_ownership(effect);
    return;
  }
  switch (effect.object->type) {
    case HandleType::VkImage: apply_to_image(effect); break;
    case HandleType::VkBuffer:
    case HandleType::VkTensorARM: apply_to_buffer(effect); break;
    case HandleType::VkQueryPool: apply_to_queries(effect); break;
    case HandleType::VkEvent: apply_to_event(effect); break;
    case HandleType::VkDescriptorSet: read_set(effect); break;
    case HandleType::VkAccelerationStructureKHR:
    case HandleType::VkAccelerationStructureNV:
    case HandleType::VkMicromapEXT: apply_to_structure(effect); break;
    default: break;
  }
}

bool SnapshotPlanner::is_outdated(RestoreState& state) const {
  return std::exchange(state.omitted_submits, omitted_submits_) != omitted_submits_ &&
         state.shaders_write;
}

ObjectId SnapshotPlanner::queue_for(ObjectId last_user) {
  ObjectPtr queue = objects_.find(last_user, HandleType::VkQueue);
  queue = queue ? queue : work_.queue;
  if (!queue || queue->ready_at >= snapshot_call_) {
    return 0;
  }
  objects_.keep(queue);
  return queue->id;
}

void SnapshotPlanner::require_submit(CallNumber submit) {
  if (submit != 0) {
    required_submits_.insert(submit);
  }
}

void SnapshotPlanner::repeat(const OmittedCommand& work) {
  if (work.queue && work.queue->parent) {
    objects_.keep(work.queue);
    plan_.snapshots[snapshot_call_].commands.push_back(
        {work.command, work.queue->parent->id, work.queue->id, work.queue->state<Queue>().family});
  }
}

// An acquire must follow its release.
void SnapshotPlanner::transfer_ownership(const ResourceAccess& effect) {
  Object& object = *effect.object;
  const bool is_image = object.type == HandleType::VkImage;
  auto& releases =
      is_image ? object.state<ImageState>().releases : object.state<BufferState>().releases;
  const uint64_t key = hash_of(effect.repeat->arguments);
  const auto release = releases.extract(key);
  if (work_.queue && work_.queue->state<Queue>().family == effect.range.begin) {
    if (!work_.is_kept) {
      releases[key] = {effect.repeat, work_.queue};
    }
  } else if (work_.is_kept && !release.empty() && !object.is_broken()) {
    repeat(release.mapped());
    if (is_image) {
      apply_to_image(effect);
    }
  }
}

void SnapshotPlanner::restore_state(Object& object, QueryPool& pool) {
  for (auto& [index, query] : pool.queries) {
    if (!std::exchange(query.is_in_sync, true)) {
      Snapshot::Queries& entry = plan_.snapshots[snapshot_call_].queries[object.id];
      entry.type = pool.type;
      entry.queue = queue_for(pool.queue);
      entry.reset.push_back(index);
      if (query.is_written && has_result_without_work(pool.type)) {
        entry.available.push_back(index);
      }
    }
  }
}

void SnapshotPlanner::apply_to_queries(const ResourceAccess& effect) {
  auto& pool = effect.object->state<QueryPool>();
  if (!std::exchange(pool.is_in_sync, work_.is_kept) && work_.is_kept &&
      !effect.object->is_destroyed) {
    restore_state(*effect.object, pool);
  }
  const Range queries = effect.range.within({0, std::min<uint64_t>(pool.count, kMostQueries)});
  for (auto index = static_cast<uint32_t>(queries.begin); index < queries.end; ++index) {
    if (effect.kind == EffectKind::Reset || effect.kind == EffectKind::Write) {
      const bool writes = effect.kind == EffectKind::Write;
      pool.queries[index] = {writes, work_.is_kept, writes && !work_.is_kept ? work_.call : 0};
    } else if (pool.queries.contains(index) &&
               (!has_result_without_work(pool.type) ||
                (effect.kind == EffectKind::CopyResults && pool.type != VK_QUERY_TYPE_TIMESTAMP))) {
      const CallNumber written_by = pool.queries[index].written_by;
      const bool can_guess = work_.is_producer && has_result_without_work(pool.type);
      has_guessed_query_ |= can_guess && written_by != 0;
      require_submit(can_guess ? 0 : written_by);
    }
  }
  pool.queue = work_.queue ? work_.queue->id : pool.queue;
}

// A wait names the stages that set the event, so the host cannot stand in for them.
void SnapshotPlanner::apply_to_event(const ResourceAccess& effect) {
  auto& event = effect.object->state<Event>();
  if (effect.kind != EffectKind::Read) {
    const bool sets = effect.kind == EffectKind::Write;
    event = {sets, work_.is_kept,
             sets ? OmittedCommand{effect.repeat, work_.queue} : OmittedCommand{}};
  } else if (!std::exchange(event.is_in_sync, true) && !effect.object->is_destroyed) {
    if (event.set_by.queue &&
        (work_.queue || event.set_by.command->command == api::Command::vkCmdSetEvent)) {
      repeat(event.set_by);
    } else {
      plan_.snapshots[snapshot_call_].events[effect.object->id] = event.is_set;
    }
  }
}

// An update takes all the geometry anew, so only the last one matters.
void SnapshotPlanner::apply_to_structure(const ResourceAccess& effect) {
  auto& [built, updated] = effect.object->state<AccelerationStructure>().built_by;
  const CallNumber call = work_.is_kept ? 0 : work_.call;
  if (effect.kind == EffectKind::Write) {
    built = call;
    updated = 0;
  } else if (effect.kind == EffectKind::Update) {
    require_submit(work_.is_kept ? built : 0);
    updated = call;
  } else {
    require_submit(built);
    require_submit(updated);
  }
}

void SnapshotPlanner::read_slot(const DescriptorSet::Slot& slot, uint64_t dynamic_offset) {
  if (slot.held[0] && slot.held[0]->is_kept) {
    ResourceAccess effect = access_to(EffectKind::Read, slot.held[0]);
    if (slot.held[0]->type == HandleType::VkBuffer) {
      const auto info = api::load<VkDescriptorBufferInfo>(slot.descriptor.data.data());
      effect.range = effect.range.part(info.offset + dynamic_offset, info.range);
    }
    apply(effect);
  }
}

void SnapshotPlanner::read_set(const ResourceAccess& effect) {
  auto& set = effect.object->state<DescriptorSet>();
  descriptors_.keep(*effect.object);
  const auto read_static = [&](const DescriptorSet::Slot& slot) {
    if (slot.descriptor.type != VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC &&
        slot.descriptor.type != VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC) {
      read_slot(slot, 0);
    }
  };
  if (std::exchange(set.read_at_change, omitted_changes_) != omitted_changes_) {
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

void SnapshotPlanner::observe(const fb::HostWrite& write, bool is_kept) {
  omitted_changes_ += is_kept ? 0 : 1;
  const ObjectPtr& memory = objects_.find(write.memory(), HandleType::VkDeviceMemory);
  if (!memory) {
    return;
  }
  memory->state<MemoryState>().is_mapped |= write.buffer() == 0;
  trace::for_each_run(write, [&](const trace::WrittenRun& run) {
    if (!is_kept) {
      const Range range{run.offset, run.offset + run.size};
      memory->state<MemoryState>().in_sync.remove(range);
      memory->state<MemoryState>().written.add(write.buffer() != 0 ? range : Range{});
      return;
    }
    run.for_each_piece([&, &span = memory_state(*memory)](uint64_t offset, Bytes data) {
      span.in_sync.add(data.size() >= kShortestGap ? Range{offset, offset + data.size()} : Range{});
    });
  });
}

// The trace has been trimmed before.
void SnapshotPlanner::observe(const fb::ObjectState& state) {
  begin_work({0, false, objects_.find(state.queue(), HandleType::VkQueue)});
  if (const fb::ImageState* image = state.value_as_ImageState()) {
    for (const fb::ImagePart& part : trace::view(image->parts())) {
      apply({.kind = EffectKind::Transition,
             .object = objects_.find(state.object(), HandleType::VkImage),
             .subresources = {part.aspects(), part.level(), 1, part.layer(), 1},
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

bool SnapshotPlanner::keep_device_write(const fb::DeviceWrite& write) {
  const ObjectPtr& memory = objects_.find(write.memory(), HandleType::VkDeviceMemory);
  RangeSet runs;
  for (const fb::Run& run : trace::view(write.runs())) {
    runs.add(Range{run.offset(), run.offset() + run.size()});
  }
  RangeSet outside = runs;
  if (memory) {
    outside.remove(memory->state<MemoryState>().used);
  }
  if (!memory || !memory->is_kept || !outside.empty()) {
    return false;
  }
  for (const Range range : runs.ranges()) {
    store_bytes(*memory, range, nullptr);
  }
  return true;
}

}  // namespace vkreel::trim
