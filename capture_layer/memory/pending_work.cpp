#include "capture_layer/memory/pending_work.h"

namespace vkreel::layer {
namespace {

using Type = api::HandleType;

// Finished steps wait for the program's own evidence, which may be of a kind not followed here.
constexpr size_t kMostUnconfirmed = 64;

template <typename... Cases>
struct Overloaded : Cases... {
  using Cases::operator()...;
};
template <typename... Cases>
Overloaded(Cases...) -> Overloaded<Cases...>;

// A dynamic descriptor is written through at many offsets, and is looked up once for all of them.
class DynamicStorage {
 public:
  const DescriptorSet::Storage& of(const CommandBuffer::SetWrite& write) {
    const DescriptorSet::Element element{write.binding, write.element};
    if (entries_.empty()) {
      entries_.resize(kEntries);
    }
    Entry& entry =
        entries_[(reinterpret_cast<uintptr_t>(write.set) / 16 + write.binding + write.element) %
                 kEntries];
    if (entry.set != write.set || entry.element != element) {
      const std::scoped_lock lock(write.set->mutex);
      const auto found = write.set->storage.find(element);
      entry = {write.set, element,
               found != write.set->storage.end() ? found->second : DescriptorSet::Storage{}};
    }
    return entry.storage;
  }

 private:
  static constexpr size_t kEntries = 251;

  struct Entry {
    const DescriptorSet* set = nullptr;
    DescriptorSet::Element element;
    DescriptorSet::Storage storage;
  };

  std::vector<Entry> entries_;
};

void for_each_storage(DescriptorSet& set, uint32_t binding, auto visit) {
  const std::scoped_lock lock(set.mutex);
  for (auto next = set.storage.lower_bound({binding, 0});
       next != set.storage.end() && next->first.first == binding; ++next) {
    visit(next->second);
  }
}

}  // namespace

PendingWork::Step& PendingWork::add_step(Steps& steps) {
  Step& step = steps.emplace_back();
  step.serial = ++last_serial_;
  return step;
}

void PendingWork::add_effects(Steps& steps, const CommandBuffer& buffer) {
  std::set<std::pair<const DescriptorSet*, uint32_t>> resolved;
  DynamicStorage dynamic;
  // Most writes go on where the last one ended, and are joined before they go into a set.
  Writes::value_type* last = nullptr;
  Range joined;
  const auto turn_to = [&](Writes::value_type* next) {
    if (last != nullptr) {
      last->second.add(std::exchange(joined, {}));
    }
    last = next;
  };
  const auto write = [&](const MemoryRange& target, Range range, WriteKind writer) {
    if (target.opaque) {
      if (const RangeSet aliased = target.allocation->compared(range); !aliased.empty()) {
        steps.back().writes[{target.allocation, WriteKind::Nondeterministic}].add(aliased);
      }
      return;
    }
    if (last == nullptr || last->first.first != target.allocation || last->first.second != writer) {
      turn_to(&*steps.back().writes.try_emplace({target.allocation, writer}).first);
    }
    if (range.begin >= joined.begin && range.begin <= joined.end) {
      joined.end = std::max(joined.end, range.end);
    } else {
      last->second.add(std::exchange(joined, range));
    }
  };
  const auto next_step = [&]() -> Step& {
    resolved.clear();
    turn_to(nullptr);
    return add_step(steps);
  };
  std::span<const CommandBuffer::SetWrite> set_writes = buffer.set_writes;
  const auto write_through_sets = [&](size_t count) {
    for (const CommandBuffer::SetWrite& through : set_writes.first(count)) {
      const auto write_to = [&](const DescriptorSet::Storage& storage) {
        if (const MemoryRange& target = storage.resource) {
          write(target, target.range.part(storage.offset + through.dynamic_offset, storage.size),
                WriteKind::Shader);
        }
      };
      if (!through.set->has_had_storage.load(std::memory_order_relaxed)) {
        continue;
      }
      if (through.element != CommandBuffer::kEveryElement) {
        write_to(dynamic.of(through));
      } else if (resolved.insert({through.set, through.binding}).second) {
        for_each_storage(*through.set, through.binding, write_to);
      }
    }
    set_writes = set_writes.subspan(count);
  };
  const Overloaded apply{
      [&](const CommandBuffer::AddressWrite& by_address) {
        steps.back().writes_by_address = true;
        steps.back().has_new_writer |= address_writers_.insert(by_address.writer).second;
      },
      [&](const CommandBuffer::DirectWrite& direct) {
        write(direct.target, direct.target.range, direct.writer);
      },
      [&](const CommandBuffer::SetWrites& next) { write_through_sets(next.count); },
      [&](const CommandBuffer::EventWait& wait) { next_step().waits.push_back({wait.event, 1}); },
      [&](const CommandBuffer::EventSet& set) {
        steps.back().signals.push_back({set.event, set.value});
        // The host may act on the event while the rest still runs.
        next_step();
      }};
  for (const CommandBuffer::Effect& effect : buffer.effects) {
    std::visit(apply, effect);
  }
  write_through_sets(set_writes.size());
  turn_to(nullptr);
}

// Memory that is not cached is for uploads, which another thread may be making right now. What is
// not mapped is looked at when it is.
void PendingWork::add_address_writes(Call& call, Step& step) {
  for (const auto& [allocation, scope] : addressed) {
    if (scope != call.dispatch) {
      continue;
    }
    if (const RangeSet written = allocation->addressed.always_written(); !written.empty()) {
      step.writes[{allocation, WriteKind::Shader}].add(written);
    }
    RangeSet& probed = step.writes[{allocation, WriteKind::Probed}];
    if (!allocation->is_mapped()) {
      continue;
    }
    if (!allocation->is_cached() && !std::exchange(allocation->has_unseen_address_writes, true)) {
      call.note("uncached memory with a device address: writes through that count as the host's");
    }
    if (allocation->is_cached() && (allocation->addressed.take_probe() || step.has_new_writer)) {
      probed = allocation->addressed.others();
    }
  }
}

std::optional<PendingWork::Position> PendingWork::submit(Call& call,
                                                         const common::Submission& submission) {
  const auto timelines = [&](std::span<const common::SemaphoreOperation> operations,
                             std::vector<Signal>& into) {
    for (const auto& [semaphore, value, stages] : operations) {
      if (auto gate = call.shared_details<Type::VkSemaphore>(semaphore)) {
        into.push_back({std::move(gate), value});
      }
    }
  };
  Steps& steps = queues_[submission.queue];
  const auto first_new = static_cast<ptrdiff_t>(steps.size());
  for (const common::Batch& batch : submission.batches) {
    timelines(batch.waits, add_step(steps).waits);
    for (VkCommandBuffer handle : batch.command_buffers) {
      if (const CommandBuffer* buffer = call.details<Type::VkCommandBuffer>(handle)) {
        add_effects(steps, *buffer);
      }
    }
    timelines(batch.signals, steps.back().signals);
  }
  add_step(steps).fence = call.id_of<Type::VkFence>(submission.fence);
  for (auto step = steps.begin() + first_new; step != steps.end(); ++step) {
    if (step->writes_by_address) {
      add_address_writes(call, *step);
    }
  }
  const bool writes = std::any_of(steps.begin() + first_new, steps.end(),
                                  [](const Step& step) { return !step.writes.empty(); });
  start_what_can();
  return writes ? std::optional(Position{submission.queue, last_serial_}) : std::nullopt;
}

void PendingWork::host_signals(SyncObject& gate, uint64_t value) {
  gate.pending_value = std::max(gate.pending_value, value);
  start_what_can();
}

void PendingWork::start_what_can() {
  const auto is_open = [](const Signal& wait) { return wait.gate->pending_value >= wait.value; };
  for (bool progress = true; std::exchange(progress, false);) {
    for (auto& [queue, steps] : queues_) {
      auto step = std::ranges::find(steps, State::Blocked, &Step::state);
      for (; step != steps.end() && std::ranges::all_of(step->waits, is_open); ++step) {
        step->state = State::Running;
        std::ranges::for_each(step->signals, &Signal::apply);
        progress = true;
      }
      drop_idle(steps);
    }
  }
}

void PendingWork::drop_idle(Steps& steps) {
  while (!steps.empty() && steps.front().state != State::Blocked) {
    const Step& step = steps.front();
    const bool still_watched = step.waited_for && steps.size() <= kMostUnconfirmed;
    if (!step.writes.empty() && (step.state == State::Running || still_watched)) {
      break;
    }
    steps.pop_front();
  }
}

void PendingWork::finished(Position position, uint64_t after_mark, trace::Stream& stream) {
  Writes done;
  for (Step& step : queues_[position.queue]) {
    if (step.serial > position.serial || step.state == State::Finished) {
      continue;
    }
    if (std::exchange(step.state, State::Finished) == State::Blocked) {
      std::ranges::for_each(step.signals, &Signal::apply);
    }
    for (auto& [key, ranges] : step.writes) {
      // Only what has been waited for is looked at again.
      if (RangeSet& all = done[key]; all.empty() && !step.waited_for) {
        std::swap(all, ranges);
      } else {
        all.add(ranges);
      }
    }
  }
  for (auto& [key, ranges] : done) {
    const auto& [allocation, writer] = key;
    // What later work is writing already is dealt with when that finishes.
    ranges.remove(busy_ranges(*allocation));
    if (const auto transient = done.find({allocation, WriteKind::Nondeterministic});
        transient != done.end() && writer != WriteKind::Nondeterministic) {
      ranges.remove(transient->second);
    }
    allocation->accept_device_writes(ranges, writer, after_mark, stream);
  }
  start_what_can();
}

void PendingWork::confirmed(Position position, trace::Stream& stream) {
  Steps& steps = queues_[position.queue];
  for (; !steps.empty() && steps.front().serial <= position.serial; steps.pop_front()) {
    for (const auto& [key, ranges] : steps.front().writes) {
      if (key.second == WriteKind::Probed) {
        if (steps.back().serial <= position.serial) {
          key.first->addressed.refund_probe(ranges);
        }
      } else if (steps.front().waited_for && key.first->waits_left != UINT32_MAX) {
        record_host_writes(*key.first, stream, key.first->all());
      }
    }
  }
  drop_idle(steps);
}

std::optional<PendingWork::Position> PendingWork::position_of(ObjectId fence) const {
  std::optional<Position> latest;
  for (const auto& [queue, steps] : queues_) {
    for (const Step& step : steps) {
      if (fence != 0 && step.fence == fence && (!latest || step.serial > latest->serial)) {
        latest = {queue, step.serial};
      }
    }
  }
  return latest;
}

std::vector<PendingWork::Position> PendingWork::positions_of(const SyncObject& timeline,
                                                             uint64_t reached) const {
  const auto proves = [&](const Signal& signal) {
    return signal.gate.get() == &timeline && signal.value <= reached;
  };
  std::vector<Position> positions;
  for (const auto& [queue, steps] : queues_) {
    const auto last = std::find_if(steps.rbegin(), steps.rend(), [&](const Step& step) {
      return std::ranges::any_of(step.signals, proves);
    });
    if (last != steps.rend()) {
      positions.push_back({queue, last->serial});
    }
  }
  return positions;
}

std::optional<PendingWork::Position> PendingWork::first_to_set(const SyncObject& event) const {
  const auto sets = [&](const Signal& signal) {
    return signal.gate.get() == &event && signal.value == 1;
  };
  for (const auto& [queue, steps] : queues_) {
    for (const Step& step : steps) {
      if (step.state == State::Running && std::ranges::any_of(step.signals, sets)) {
        return Position{queue, step.serial};
      }
    }
  }
  return std::nullopt;
}

bool PendingWork::waits_for_host(VkQueue queue) const {
  const auto found = queues_.find(queue);
  return found != queues_.end() && !found->second.empty() &&
         found->second.back().state == State::Blocked;
}

bool PendingWork::depends_on(Position position, const SyncObject& gate, uint64_t value) const {
  const auto is_for_that = [&](const Signal& wait) {
    return wait.gate.get() == &gate && wait.value >= value && gate.pending_value < wait.value;
  };
  const auto found = queues_.find(position.queue);
  return found != queues_.end() && std::ranges::any_of(found->second, [&](const Step& step) {
           return step.serial <= position.serial && step.state == State::Blocked &&
                  std::ranges::any_of(step.waits, is_for_that);
         });
}

std::optional<PendingWork::Position> PendingWork::end_of(VkQueue queue) const {
  const auto found = queues_.find(queue);
  if (found == queues_.end() || found->second.empty()) {
    return std::nullopt;
  }
  return Position{queue, found->second.back().serial};
}

RangeSet PendingWork::busy_ranges(const Allocation& allocation) const {
  return ranges_of(allocation,
                   [](const Step& step, WriteKind) { return step.state == State::Running; });
}

RangeSet PendingWork::ranges_of(const Allocation& allocation,
                                bool (*wanted)(const Step&, WriteKind)) const {
  RangeSet found;
  for (const auto& [queue, steps] : queues_) {
    for (const Step& step : steps) {
      for (const auto& [key, ranges] : step.writes) {
        if (key.first.get() == &allocation && wanted(step, key.second)) {
          found.add(ranges);
        }
      }
    }
  }
  return found;
}

void PendingWork::record_host_writes(Allocation& allocation, trace::Stream& stream,
                                     std::optional<Range> within) const {
  if (std::exchange(allocation.has_untracked_writer, false)) {
    stream.write_note(
        "sparse or disjoint resource in mapped memory: what the device writes there counts as the "
        "host's");
  }
  const RangeSet unconfirmed = ranges_of(allocation, [](const Step& step, WriteKind writer) {
    return step.waited_for && step.state == State::Finished && writer == WriteKind::Shader;
  });
  if (allocation.record_host_writes(stream, busy_ranges(allocation), unconfirmed, within)) {
    allocation.waits_left = UINT32_MAX;
  }
}

bool PendingWork::deserves_wait(Position position) {
  Steps& steps = queues_[position.queue];
  const auto end = std::ranges::upper_bound(steps, position.serial, {}, &Step::serial);
  if (std::any_of(steps.begin(), end,
                  [](const Step& step) { return step.state == State::Blocked; })) {
    return false;
  }
  bool deserves = false;
  for (auto step = steps.begin(); step != end; ++step) {
    if (step->state != State::Running || step->waited_for) {
      continue;
    }
    for (const auto& [key, ranges] : step->writes) {
      Allocation& allocation = *key.first;
      if (key.second == WriteKind::Shader && allocation.was_ever_mapped() &&
          allocation.waits_left > 0) {
        allocation.waits_left -= allocation.waits_left != UINT32_MAX ? 1 : 0;
        step->waited_for = deserves = true;
      } else if (key.second == WriteKind::Probed && !ranges.empty()) {
        step->waited_for = deserves = true;
      }
    }
  }
  return deserves;
}

void PendingWork::give_up_waiting(Call& call, Position position) {
  for (Step& step : queues_[position.queue]) {
    for (auto& [key, ranges] : step.writes) {
      key.first->waits_left = 0;
      // The host is about to go on, and its writes must not be taken for the device's.
      if (key.second == WriteKind::Probed && !std::exchange(ranges, {}).empty()) {
        key.first->addressed.stop_probing();
        call.note("slow work that stores by address: its results count as the host's");
      }
    }
  }
}

}  // namespace vkreel::layer
