#include "replay/addresses/address_book.h"

namespace vkreel::addresses {
namespace {

constexpr size_t kRememberedEnds = 4096;

// With the address just behind it.
Range reach_of(const Entry& buffer) {
  return Range{0, UINT64_MAX}.part(buffer.value, std::max(buffer.size, buffer.size + 1));
}

}  // namespace

std::optional<Entry> group_entry(ObjectId pipeline, ObjectId device, Bytes handle) {
  for (size_t lead = 0; lead + kAddressBytes <= handle.size(); lead += kAddressBytes) {
    if (const auto word = api::load<uint64_t>(&handle[lead]); word != 0) {
      return Entry{pipeline, device, Kind::Group, word, 0, {handle.begin(), handle.end()},
                   lead,     true};
    }
  }
  return std::nullopt;
}

bool AddressBook::add(const Entry& entry) {
  if (entry.value == 0) {
    return false;
  }
  std::vector<ObjectId> replaced;
  for (auto [next, end] = exact_.equal_range(entry.value); next != end; ++next) {
    const Entry& other = *next->second;
    if (other.object == entry.object && other.handle == entry.handle) {
      return false;
    }
    if (other.has_ended) {
      replaced.push_back(other.object);
    }
  }
  std::ranges::for_each(replaced, std::bind_front(&AddressBook::erase, this));
  auto& own = entries_[entry.object];
  if (entry.kind == Kind::Buffer && !own.empty()) {
    return false;
  }
  const Entry* added = own.emplace_back(std::make_unique<Entry>(entry)).get();
  if (entry.kind == Kind::Buffer) {
    const Range reach = reach_of(entry);
    buffers_.add(reach, added);
    bounds_ = {std::min(bounds_.begin, reach.begin), std::max(bounds_.end, reach.end)};
  } else {
    exact_.emplace(entry.value, added);
    exact_counts_.resize(size_t{1} << kBucketBits);
    ++exact_counts_[bucket_of(entry.value)];
    widest_ = std::max(widest_, entry.width());
  }
  return true;
}

void AddressBook::forget(ObjectId object) {
  const auto found = entries_.find(object);
  if (found == entries_.end()) {
    return;
  }
  Entry& first = *found->second.front();
  if (first.kind != Kind::Object) {
    erase(object);
    return;
  }
  first.has_ended = true;
  ended_.push_back(object);
  if (ended_.size() > kRememberedEnds) {
    erase(ended_.front());
    ended_.pop_front();
  }
}

void AddressBook::erase(ObjectId object) {
  const auto node = entries_.extract(object);
  if (node.empty()) {
    return;
  }
  for (const auto& entry : node.mapped()) {
    const auto is_own = [&](const Entry* each) { return each == entry.get(); };
    if (entry->kind == Kind::Buffer) {
      buffers_.remove_if(entry->value, is_own);
      continue;
    }
    const auto [first, end] = exact_.equal_range(entry->value);
    exact_.erase(std::find_if(first, end, [&](const auto& each) { return is_own(each.second); }));
    --exact_counts_[bucket_of(entry->value)];
  }
}

const Entry* AddressBook::find_live(ObjectId object) const {
  const auto found = entries_.find(object);
  const Entry* entry = found != entries_.end() ? found->second.front().get() : nullptr;
  return entry != nullptr && !entry->has_ended ? entry : nullptr;
}

const Entry* AddressBook::find_buffer(ObjectId device, uint64_t address) const {
  const auto rank = [address](const Entry* entry) {
    return std::tuple(address - entry->value < entry->size, entry->size, entry->object);
  };
  const Entry* best = nullptr;
  buffers_.for_each_in({address, address + 1}, [&](const Entry* entry) {
    best = entry->device == device && (best == nullptr || rank(entry) > rank(best)) ? entry : best;
  });
  return best;
}

bool AddressBook::is_at(const Entry& entry, Bytes data, size_t at) {
  return at >= entry.lead && entry.width() <= data.size() - (at - entry.lead) &&
         std::ranges::equal(entry.handle, data.subspan(at - entry.lead, entry.handle.size()));
}

}  // namespace vkreel::addresses
