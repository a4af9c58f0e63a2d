// Finds, in all that the host gives the device, the bytes that look like an address or a handle.
// Whoever shows it the same trace gets the same sightings, with the same serials.
//
// A trace holds only the bytes of mapped memory that changed, which may be half of an address, or
// none of it if a new buffer got an old one's. So it keeps a copy of what the host has written.
#pragma once

#include <set>

#include "replay/addresses/candidate.h"
#include "trace_format/container/reader.h"

namespace vkreel::addresses {

// A place in a buffer. Buffers that alias each other have the same space: their memory.
struct BufferRegion {
  Range range(uint64_t size) const { return Range{base, bounds.end}.part(0, size); }
  BufferRegion from(uint64_t offset) const {
    return {buffer, storage, bounds, Range{base, bounds.end}.part(offset, 0).begin, usage};
  }

  ObjectId buffer = 0;  // None if there is no such buffer.
  ObjectId storage = 0;
  Range bounds = {};
  uint64_t base = 0;
  VkFlags64 usage = 0;
};

class AddressScanner {
 public:
  // Of mapped memory, or of a command buffer's push constants.
  struct Change {
    ObjectId storage = 0;
    Range written = {};
    Range range = written;        // With all of each sighting that was or is touched.
    bool has_candidates = false;  // Before or after.
    std::vector<AddressCandidate> dropped = {};
  };
  using OnChange = std::function<void(const Change&)>;

  // An array among a call's arguments.
  struct ArgumentData {
    std::span<std::byte> bytes;
    const api::StructInfo* owner;
    std::vector<AddressCandidate> candidates;
  };

  void observe(const fb::HostWrite& write, const OnChange& changed);

  // What the call has given the program counts once `settle` has been called.
  void observe(const trace::Call& call, const codec::Decoded& decoded);
  void commit_returned(const OnChange& changed);
  void forget(ObjectId object);

  // Of the last call.
  std::span<AddressEntry> returned() { return returned_; }
  std::span<const ArgumentData> data() const { return data_; }
  std::span<const AddressCandidate> candidates_in(const void* array) const;
  const std::optional<Change>& pushed() const { return pushed_; }
  ObjectId device() const { return device_; }
  const CallOrigin& origin() const { return origin_; }

  const AddressTable& table() const { return table_; }
  uint64_t last_serial() const { return last_serial_; }
  size_t handle_size() const { return handle_size_; }

  ObjectId device_of(ObjectId space) const;
  const CandidateMap& candidates(ObjectId space) const;
  void read(ObjectId space, uint64_t offset, std::span<std::byte> into) const;

  BufferRegion region_of(ObjectId buffer, uint64_t offset = 0) const;
  BufferRegion region_at(uint64_t address) const;  // On the last call's device.
  BufferRegion region_at(const AddressCandidate& pointer) const;

  // Whether the memory has a buffer there that a shader could read, or that is copied from.
  bool is_device_readable(ObjectId space, uint64_t offset) const;

 private:
  static constexpr size_t kPage = 4096;

  struct Storage {
    void write(uint64_t offset, Bytes data);

    ObjectId device = 0;
    bool is_memory = false;
    std::unordered_map<uint64_t, std::array<std::byte, kPage>> pages = {};
    CandidateMap candidates = {};
    RangeIndex<ObjectId> readable_buffers = {};
  };

  void note_object(const trace::Call& call, const codec::Decoded& decoded);
  void note_returned(const trace::Call& call, const codec::Decoded& decoded);
  void note_groups(const api::args::vkGetRayTracingShaderGroupHandlesKHR& get);
  void bind(VkBuffer buffer, VkDeviceMemory memory, uint64_t offset);
  void push(ObjectId commands, uint32_t offset, Bytes values);
  void search_arguments(const trace::Call& call, void* arguments);
  void add_data(const api::StructInfo& owner, const void* data, size_t size, bool is_weak = false);
  std::vector<AddressCandidate> search(ObjectId device, uint64_t offset, Bytes data) const;
  Change rescan(ObjectId id, Storage& space, Range range);

  AddressTable table_;
  std::unordered_map<ObjectId, BufferRegion> buffers_;
  std::unordered_map<ObjectId, Storage> storages_;
  std::multiset<std::tuple<uint64_t, ObjectId, uint64_t>> by_value_;  // In memory: space, offset.
  uint64_t last_serial_ = 0;
  size_t reported_handle_size_ = kMaxGroupHandleBytes;
  size_t handle_size_ = 0;

  CallOrigin origin_;
  ObjectId device_ = 0;
  std::vector<AddressEntry> returned_;
  std::vector<ArgumentData> data_;
  std::optional<Change> pushed_;
  std::vector<std::byte> window_;
};

}  // namespace vkreel::addresses
