// The addresses and handles that the driver has given the program, and a search for them in data.
#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <unordered_map>

#include "base/bytes.h"
#include "base/range_index.h"
#include "trace_format/api/access.h"
#include "trace_format/ids.h"

namespace vkreel::addresses {

// If one value matches entries of several kinds, the earliest kind here is the likeliest.
enum class AddressKind : uint8_t {
  ShaderGroup,  // The handle of a shader group.
  Object,       // The address or handle of an acceleration structure or a pipeline.
  Buffer,       // Any address in a buffer, or just past its end.
  Unknown
};

inline constexpr size_t kAddressBytes = 8;
inline constexpr size_t kMaxGroupHandleBytes = 64;

struct AddressEntry {
  size_t width() const { return kind == AddressKind::ShaderGroup ? handle.size() : kAddressBytes; }

  ObjectId object = 0;
  ObjectId device = 0;
  AddressKind kind = AddressKind::Buffer;
  uint64_t value = 0;  // For a shader group, the handle's first 8 bytes that are not all zero.
  uint64_t size = 0;   // A buffer's size.
  std::vector<std::byte> handle = {};  // A shader group's whole handle.
  size_t value_offset = 0;             // Where `value` lies in `handle`.
  bool is_opaque = false;  // The value may be any small number, so a match with it means little.
  bool is_destroyed = false;
  uint64_t translated = 0;  // The value in the other run, if the table's owner sets it.
};

// None if the handle is all zeros.
std::optional<AddressEntry> shader_group_entry(ObjectId pipeline, ObjectId device, Bytes handle);

class AddressTable {
 public:
  // Returns false if the entry is known already, or has no value.
  bool add(const AddressEntry& entry);

  // The last few thousand entries of the kind Object stay, marked as destroyed, because a program
  // may leave a destroyed acceleration structure's address in its instances.
  void forget(ObjectId object);

  bool empty() const { return entries_.empty(); }
  const AddressEntry* find_live(ObjectId object) const;
  bool is_live(ObjectId object) const { return find_live(object) != nullptr; }
  size_t max_width() const { return max_width_; }

  // The largest buffer that holds the address; failing that, one that ends there; else null.
  const AddressEntry* find_buffer(ObjectId device, uint64_t address) const;

  // Calls visit(offset, entry, value) for each whole match in the data, at a multiple of 4.
  template <typename Visit>
  void search(ObjectId device, Bytes data, Visit visit) const {
    for (size_t at = 0; at + kAddressBytes <= data.size(); at += sizeof(uint32_t)) {
      const auto word = api::load<uint64_t>(&data[at]);
      if (word == 0) {
        continue;
      }
      if (!exact_.empty() && exact_counts_[bucket_of(word)] != 0) [[unlikely]] {
        for (auto [next, end] = exact_.equal_range(word); next != end; ++next) {
          if (const AddressEntry& entry = *next->second;
              entry.device == device && matches_at(entry, data, at)) {
            visit(at - entry.value_offset, entry, word);
          }
        }
      }
      if (word >= bounds_.begin && word <= bounds_.end) [[unlikely]] {
        if (const AddressEntry* buffer = find_buffer(device, word)) {
          visit(at, *buffer, word);
        }
      }
    }
  }

 private:
  static constexpr unsigned kBucketBits = 16;

  static size_t bucket_of(uint64_t word) { return word * 0x9E3779B97F4A7C15 >> (64 - kBucketBits); }
  static bool matches_at(const AddressEntry& entry, Bytes data, size_t at);
  void erase(ObjectId object);

  std::unordered_map<ObjectId, std::vector<std::unique_ptr<AddressEntry>>> entries_;
  RangeIndex<const AddressEntry*> buffers_;
  Range bounds_{UINT64_MAX, 0};                         // Covers every buffer that was ever added.
  std::multimap<uint64_t, const AddressEntry*> exact_;  // All but the buffers, by value.
  std::vector<uint32_t> exact_counts_;  // Entries by hash, so that most words need no lookup.
  std::deque<ObjectId> destroyed_;
  size_t max_width_ = kAddressBytes;
};

}  // namespace vkreel::addresses
