#include "capture_layer/memory/command_buffer.h"

namespace vkreel::layer {
namespace {

// Visits a command buffer's effects in turn.
class EffectResolver {
 public:
  EffectResolver(std::vector<WorkSegment>& segments, std::span<const SetWrite> set_writes)
      : segments_(segments), set_writes_(set_writes) {}

  void operator()(const CommandBuffer::AddressWrite& effect) {
    segments_.back().address_writers.push_back(effect.writer);
  }

  void operator()(const CommandBuffer::DirectWrite& effect) {
    write(effect.memory, effect.memory.range, effect.kind);
  }

  void operator()(const CommandBuffer::SetWrites& effect) {
    for (const SetWrite& each : set_writes_.first(effect.count)) {
      resolve(each);
    }
    set_writes_ = set_writes_.subspan(effect.count);
  }

  void operator()(const CommandBuffer::IndirectWrites& effect) {
    for (const auto& [set, binding] : effect.shaders->written_bindings()) {
      if (set == kByAddress) {
        segments_.back().address_writers.push_back(binding);
      } else if (set < effect.sets.size() && effect.sets[set].set != nullptr) {
        effect.sets[set].for_each_write(binding, [&](const SetWrite& each) { resolve(each); });
      }
    }
  }

  void operator()(const CommandBuffer::EventWait& effect) {
    next_segment().waits.push_back({effect.event, 1});
  }

  // The host may act on the event while the rest still runs.
  void operator()(const CommandBuffer::EventSignal& effect) {
    segments_.back().signals.push_back(effect);
    next_segment();
  }

  void finish() {
    (*this)(CommandBuffer::SetWrites{set_writes_.size()});
    end_run();
  }

 private:
  struct CachedDescriptor {
    const DescriptorSet* set = nullptr;
    uint64_t index = 0;
    DescriptorSet::Storage storage;
  };

  WorkSegment& next_segment() {
    end_run();
    resolved_.clear();
    return segments_.emplace_back();
  }

  [[gnu::always_inline]] void resolve(const SetWrite& through) {
    DescriptorSet& set = *through.set;
    if (!set.has_had_storage.load(std::memory_order_relaxed)) {
      return;
    }
    const auto write_to = [&](const DescriptorSet::Storage& storage) {
      if (const MemoryRange& memory = storage.resource) {
        write(memory, memory.range.part(storage.offset + through.dynamic_offset, storage.size),
              WriteKind::Shader);
      }
    };
    if (through.element != SetWrite::kEveryElement) {
      write_to(dynamic_descriptor(set, through.binding->first + through.element));
    } else if (resolved_.insert({&set, through.binding->number}).second) {
      const std::scoped_lock lock(set.mutex);
      for (auto next = set.storage.lower_bound(through.binding->first);
           next != set.storage.end() && next->first < through.binding->end(); ++next) {
        write_to(next->second);
      }
    }
  }

  // A dynamic descriptor is written through at many offsets, and is looked up once for all of them.
  const DescriptorSet::Storage& dynamic_descriptor(DescriptorSet& set, uint64_t index) {
    constexpr size_t kEntries = 251;
    if (dynamic_cache_.empty()) {
      dynamic_cache_.resize(kEntries);
    }
    CachedDescriptor& entry =
        dynamic_cache_[(reinterpret_cast<uintptr_t>(&set) / 16 + static_cast<size_t>(index)) %
                       kEntries];
    if (entry.set != &set || entry.index != index) {
      const std::scoped_lock lock(set.mutex);
      const auto found = set.storage.find(index);
      entry = {&set, index, found != set.storage.end() ? found->second : DescriptorSet::Storage{}};
    }
    return entry.storage;
  }

  // Most writes go on where the last one ended, so they are joined before they go into a RangeSet.
  void write(const MemoryRange& memory, Range range, WriteKind kind) {
    if (memory.opaque) {
      segments_.back().opaque_writes[memory.allocation].add(range);
      return;
    }
    if (run_entry_ == nullptr || run_entry_->first.first != memory.allocation ||
        run_entry_->first.second != kind) {
      end_run();
      run_entry_ = &*segments_.back().writes.try_emplace({memory.allocation, kind}).first;
    }
    if (range.begin >= run_.begin && range.begin <= run_.end) {
      run_.end = std::max(run_.end, range.end);
    } else {
      run_entry_->second.add(std::exchange(run_, range));
    }
  }

  void end_run() {
    if (run_entry_ != nullptr) {
      std::exchange(run_entry_, nullptr)->second.add(std::exchange(run_, {}));
    }
  }

  std::vector<WorkSegment>& segments_;
  std::span<const SetWrite> set_writes_;                          // Those not yet resolved.
  std::set<std::pair<const DescriptorSet*, uint32_t>> resolved_;  // Bindings, in this segment.
  std::vector<CachedDescriptor> dynamic_cache_;
  WorkSegment::Writes::value_type* run_entry_ = nullptr;  // Where run_ is to be added.
  Range run_;
};

}  // namespace

void append_effects(std::vector<WorkSegment>& segments, const CommandBuffer& buffer) {
  EffectResolver resolver(segments, buffer.set_writes);
  for (const CommandBuffer::Effect& effect : buffer.effects) {
    std::visit(resolver, effect);
  }
  resolver.finish();
}

}  // namespace vkreel::layer
