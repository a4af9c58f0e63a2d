#include "replay/addresses/address_table.h"

namespace vkreel::addresses {
namespace {

constexpr size_t kMaxDestroyedEntries = 4096;

// Includes the address just past the buffer's end.
Range range_with_end(const AddressEntry& buffer) {
  return Range{0, UINT64_MAX}.part(buffer.value, std::max(buffer.size, buffer.size + 1));
}

}  // namespace

std::optional<AddressEntry> shader_group_entry(ObjectId pipeline, ObjectId device, Bytes handle) {
  for (size_t offset = 0; offset + kAddressBytes <= handle.size(); offset += kAddressBytes) {
    if (const auto word = api::load<uint64_t>(&handle[offset]); word != 0) {
      return AddressEntry{pipeline, device, AddressKind::ShaderGroup,
                          word,     0,      {handle.begin(), handle.end()},
                          offset,   true};
    }
  }
  return std::nullopt;
}

bool AddressTable::add(const AddressEntry& entry) {
  if (entry.value == 0) {
    return false;
  }
  std::vector<ObjectId> replaced;
  for (auto [next, end] = exact_.equal_range(entry.value); next != end; ++next) {
    const AddressEntry& other = *next->second;
    if (other.object == entry.object && other.handle == entry.handle) {
      return false;
    }
    if (other.is_destroyed) {
      replaced.push_back(other.object);
    }
  }
  std::ranges::for_each(replaced, std::bind_front(&AddressTable::erase, this));
  auto& own = entries_[entry.object];
  if (entry.kind == AddressKind::Buffer && !own.empty()) {
    return false;
  }
  const AddressEntry* added = own.emplace_back(std::make_unique<AddressEntry>(entry)).get();
  if (entry.kind == AddressKind::Buffer) {
    const Range reach = range_with_end(entry);
    buffers_.add(reach, added);
    bounds_ = {std::min(bounds_.begin, reach.begin), std::max(bounds_.end, reach.end)};
  } else {
    exact_.emplace(entry.value, added);
    exact_counts_.resize(size_t{1} << kBucketBits);
    ++exact_counts_[bucket_of(entry.value)];
    max_width_ = std::max(max_width_, entry.width());
  }
  return true;
}

void AddressTable::forget(ObjectId object) {
  const auto found = entries_.find(object);
  if (found == entries_.end()) {
    return;
  }
  AddressEntry& first = *found->second.front();
  if (first.kind != AddressKind::Object) {
    erase(object);
    return;
  }
  first.is_destroyed = true;
  destroyed_.push_back(object);
  if (destroyed_.size() > kMaxDestroyedEntries) {
    erase(destroyed_.front());
    destroyed_.pop_front();
  }
}

void AddressTable::erase(ObjectId object) {
  const auto node = entries_.extract(object);
  if (node.empty()) {
    return;
  }
  for (const auto& entry : node.mapped()) {
    const auto is_own = [&](const AddressEntry* each) { return each == entry.get(); };
    if (entry->kind == AddressKind::Buffer) {
      buffers_.remove_if(entry->value, is_own);
      continue;
    }
    const auto [first, end] = exact_.equal_range(entry->value);
    exact_.erase(std::find_if(first, end, [&](const auto& each) { return is_own(each.second); }));
    --exact_counts_[bucket_of(entry->value)];
  }
}

const AddressEntry* AddressTable::find_live(ObjectId object) const {
  const auto found = entries_.find(object);
  const AddressEntry* entry = found != entries_.end() ? found->second.front().get() : nullptr;
  return entry != nullptr && !entry->is_destroyed ? entry : nullptr;
}

const AddressEntry* AddressTable::find_buffer(ObjectId device, uint64_t address) const {
  const auto rank = [address](const AddressEntry* entry) {
    return std::tuple(address - entry->value < entry->size, entry->size, entry->object);
  };
  const AddressEntry* best = nullptr;
  buffers_.for_each_in({address, address + 1}, [&](const AddressEntry* entry) {
    best = entry->device == device && (best == nullptr || rank(entry) > rank(best)) ? entry : best;
  });
  return best;
}

bool AddressTable::matches_at(const AddressEntry& entry, Bytes data, size_t at) {
  return at >= entry.value_offset && entry.width() <= data.size() - (at - entry.value_offset) &&
         std::ranges::equal(entry.handle,
                            data.subspan(at - entry.value_offset, entry.handle.size()));
}

}  // namespace vkreel::addresses
