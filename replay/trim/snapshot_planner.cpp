#include "replay/trim/snapshot_planner.h"

#include "base/hash.h"
#include "trace_format/container/host_write.h"

namespace vkreel::trim {
namespace {

using api::HandleType;
using AccessKind = ResourceAccess::Kind;

// More than any driver offers.
constexpr uint64_t kMostQueries = 1U << 20U;

// A kept host write that is shorter costs more to leave out of a snapshot than to store twice.
constexpr size_t kShortestGap = 256;

// A snapshot can make such a query available, by running it around no work.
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
  // What it wrote may then differ from the full replay, so that counts as omitted.
  if (has_guessed_query_) {
    begin_work({work_.call, false, work_.queue});
    for (const auto& recording : recordings) {
      ++runs_;
      run(*recording, true);
    }
  }
}

// Nesting could multiply the runs without limit, so a secondary command buffer that executes others
// is followed only once for each primary.
void SnapshotPlanner::run(Recording& recording, bool only_contents) {
  for (const ResourceAccess& access : recording.accesses) {
    const HandleType type = access.object->type;
    if (access.kind == AccessKind::Execute) {
      if (std::exchange(access.secondary->last_run, runs_) != runs_ ||
          access.secondary->depth == 0) {
        run(*access.secondary, only_contents);
      }
    } else if (!only_contents || (access.kind != AccessKind::OwnershipTransfer &&
                                  (type == HandleType::VkBuffer || type == HandleType::VkImage))) {
      apply(access);
    }
  }
}

void SnapshotPlanner::apply(const ResourceAccess& access) {
  const bool only_reads = access.kind == AccessKind::Read || access.kind == AccessKind::BindSet ||
                          access.kind == AccessKind::CopyResults;
  if (!access.object || (only_reads && !work_.is_kept)) {
    return;
  }
  if (access.kind == AccessKind::OwnershipTransfer) {
    return transfer_ownership(access);
  }
  if (access.kind == AccessKind::BindSet) {
    return read_set(access);
  }
  switch (access.object->type) {
    case HandleType::VkImage: apply_to_image(access); break;
    case HandleType::VkBuffer:
    case HandleType::VkTensorARM: apply_to_buffer(access); break;
    case HandleType::VkQueryPool: apply_to_queries(access); break;
    case HandleType::VkEvent: apply_to_event(access); break;
    case HandleType::VkAccelerationStructureKHR:
    case HandleType::VkAccelerationStructureNV:
    case HandleType::VkMicromapEXT: apply_to_structure(access); break;
    default: break;
  }
}

bool SnapshotPlanner::is_outdated(RestoreState& state) const {
  return std::exchange(state.omitted_submits, omitted_submits_) != omitted_submits_ &&
         state.shaders_write;
}

ObjectId SnapshotPlanner::queue_for(ObjectId last_user) {
  ObjectPtr queue = objects_.find(last_user);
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

void SnapshotPlanner::repeat(const OmittedCommand& omitted) {
  if (omitted.queue && omitted.queue->parent) {
    objects_.keep(omitted.queue);
    plan_.snapshots[snapshot_call_].commands.push_back({omitted.command, omitted.queue->parent->id,
                                                        omitted.queue->id,
                                                        omitted.queue->state<Queue>().family});
  }
}

// A kept acquire needs its release, so an omitted release is run again.
void SnapshotPlanner::transfer_ownership(const ResourceAccess& access) {
  Object& object = *access.object;
  const bool is_image = object.type == HandleType::VkImage;
  auto& releases =
      is_image ? object.state<ImageState>().releases : object.state<BufferState>().releases;
  const uint64_t key = hash_of(access.repeat->arguments);
  const auto release = releases.extract(key);
  if (work_.queue && work_.queue->state<Queue>().family == access.releasing_family) {
    if (!work_.is_kept) {
      releases[key] = {access.repeat, work_.queue};
    }
  } else if (work_.is_kept && !release.empty() && !object.is_broken()) {
    repeat(release.mapped());
    if (is_image) {
      apply_to_image(access);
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

void SnapshotPlanner::apply_to_queries(const ResourceAccess& access) {
  auto& pool = access.object->state<QueryPool>();
  if (!std::exchange(pool.is_in_sync, work_.is_kept) && work_.is_kept &&
      !access.object->is_destroyed) {
    restore_state(*access.object, pool);
  }
  const Range queries = access.range.within({0, std::min<uint64_t>(pool.count, kMostQueries)});
  for (auto index = static_cast<uint32_t>(queries.begin); index < queries.end; ++index) {
    if (access.kind == AccessKind::Reset || access.kind == AccessKind::Write) {
      const bool writes = access.kind == AccessKind::Write;
      pool.queries[index] = {writes, work_.is_kept, writes && !work_.is_kept ? work_.call : 0};
    } else if (pool.queries.contains(index) &&
               (!has_result_without_work(pool.type) ||
                (access.kind == AccessKind::CopyResults && pool.type != VK_QUERY_TYPE_TIMESTAMP))) {
      const CallNumber written_by = pool.queries[index].written_by;
      const bool can_guess = work_.is_producer && has_result_without_work(pool.type);
      has_guessed_query_ |= can_guess && written_by != 0;
      require_submit(can_guess ? 0 : written_by);
    }
  }
  pool.queue = work_.queue ? work_.queue->id : pool.queue;
}

// vkCmdWaitEvents names the stages that set the event, so a set by the device is run again: one by
// the host would not match.
void SnapshotPlanner::apply_to_event(const ResourceAccess& access) {
  auto& event = access.object->state<Event>();
  if (access.kind != AccessKind::Read) {
    const bool sets = access.kind == AccessKind::Write;
    event = {sets, work_.is_kept,
             sets ? OmittedCommand{access.repeat, work_.queue} : OmittedCommand{}};
  } else if (!std::exchange(event.is_in_sync, true) && !access.object->is_destroyed) {
    if (event.set_by.queue && event.set_by.command &&
        (work_.queue || event.set_by.command->command == api::Command::vkCmdSetEvent)) {
      repeat(event.set_by);
    } else {
      plan_.snapshots[snapshot_call_].events[access.object->id] = event.is_set;
    }
  }
}

// An update takes all the geometry anew, so only the build and the last update matter.
void SnapshotPlanner::apply_to_structure(const ResourceAccess& access) {
  auto& [built, updated, is_top_level] = access.object->state<AccelerationStructure>();
  const CallNumber call = work_.is_kept ? 0 : work_.call;
  if (access.kind == AccessKind::Write) {
    built = call;
    updated = 0;
  } else if (access.kind == AccessKind::Update) {
    require_submit(work_.is_kept ? built : 0);
    updated = call;
  } else {
    require_submit(built);
    require_submit(updated);
  }
}

void SnapshotPlanner::read_slot(const DescriptorSet::Slot& slot, uint64_t dynamic_offset) {
  if (slot.resource && slot.resource->is_kept) {
    ResourceAccess access = access_to(AccessKind::Read, slot.resource);
    if (slot.resource->type == HandleType::VkBuffer) {
      const auto info = api::load<VkDescriptorBufferInfo>(slot.descriptor.data.data());
      access.range = access.range.part(info.offset + dynamic_offset, info.range);
    }
    apply(access);
  }
}

void SnapshotPlanner::read_set(const ResourceAccess& access) {
  auto& set = access.object->state<DescriptorSet>();
  descriptors_.keep(*access.object);
  const auto read_static = [&](const DescriptorSet::Slot& slot) {
    if (!common::has_dynamic_offset(slot.descriptor.type)) {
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
  auto offset = access.dynamic_offsets.begin();
  for (const common::SetLayout::Binding& binding : set.layout().bindings) {
    for (uint32_t i = 0; common::has_dynamic_offset(binding.type) && i < binding.count &&
                         offset != access.dynamic_offsets.end();
         ++i, ++offset) {
      if (const auto slot = set.slots.find(binding.first + i); slot != set.slots.end()) {
        read_slot(slot->second, *offset);
      }
    }
  }
}

void SnapshotPlanner::observe(const fb::HostWrite& write, bool is_kept) {
  omitted_changes_ += is_kept ? 0 : 1;
  const ObjectPtr& memory = objects_.find(write.memory());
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
    run.for_each_piece([&, &state = memory_state(*memory)](uint64_t offset, Bytes data) {
      state.in_sync.add(data.size() >= kShortestGap ? Range{offset, offset + data.size()}
                                                    : Range{});
    });
  });
}

// A snapshot of an earlier trim counts as omitted work.
void SnapshotPlanner::observe(const fb::ObjectState& state) {
  begin_work({0, false, objects_.find(state.queue())});
  if (const fb::ImageState* image = state.value_as_ImageState()) {
    for (const fb::ImagePart& part : trace::view(image->parts())) {
      apply({.kind = AccessKind::Transition,
             .object = objects_.find(state.object()),
             .subresources = {part.aspects(), part.level(), 1, part.layer(), 1},
             .new_layout = static_cast<VkImageLayout>(part.layout())});
    }
  } else if (const fb::QueryState* queries = state.value_as_QueryState()) {
    for (const auto& [list, kind] : {std::pair(queries->reset(), AccessKind::Reset),
                                     std::pair(queries->available(), AccessKind::Write)}) {
      for (uint32_t i = 0; list != nullptr && i < list->size(); ++i) {
        apply(
            {kind, objects_.find(state.object()), Range{list->Get(i), list->Get(i) + uint64_t{1}}});
      }
    }
  } else if (const fb::EventState* event = state.value_as_EventState()) {
    apply({event->is_set() ? AccessKind::Write : AccessKind::Reset, objects_.find(state.object())});
  }
}

bool SnapshotPlanner::keep_device_write(const fb::DeviceWrite& write) {
  const ObjectPtr& memory = objects_.find(write.memory());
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
