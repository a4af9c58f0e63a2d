// Finds, in all that the host gives the device, the bytes that look like an address or a handle.
// Whoever shows it the same trace gets the same sightings, with the same serials.
//
// A trace holds only the bytes of mapped memory that changed, which may be half of an address, or
// none of it if a new buffer got an old one's. So it keeps a copy of what the host has written.
#pragma once

#include <set>

#include "replay/addresses/sighting.h"
#include "trace_format/container/reader.h"

namespace vkreel::addresses {

// A place in a buffer. Buffers that alias each other have the same space: their memory.
struct Region {
  Range range(uint64_t size) const { return Range{base, bounds.end}.part(0, size); }
  Region from(uint64_t offset) const {
    return {buffer, space, bounds, Range{base, bounds.end}.part(offset, 0).begin, usage};
  }

  ObjectId buffer = 0;  // None if there is no such buffer.
  ObjectId space = 0;
  Range bounds = {};
  uint64_t base = 0;
  VkFlags64 usage = 0;
};

class Scanner {
 public:
  // Of mapped memory, or of a command buffer's push constants.
  struct Change {
    ObjectId space = 0;
    Range written = {};
    Range range = written;       // With all of each sighting that was or is touched.
    bool has_sightings = false;  // Before or after.
    std::vector<Sighting> dropped = {};
  };
  using OnChange = std::function<void(const Change&)>;

  // An array among a call's arguments.
  struct Data {
    std::span<std::byte> bytes;
    const api::StructInfo* owner;
    std::vector<Sighting> sightings;
  };

  void observe(const fb::HostWrite& write, const OnChange& changed);

  // What the call has given the program counts once `settle` has been called.
  void observe(const trace::Call& call, const codec::Decoded& decoded);
  void settle(const OnChange& changed);
  void forget(ObjectId object);

  // Of the last call.
  std::span<Entry> given() { return given_; }
  std::span<const Data> data() const { return data_; }
  std::span<const Sighting> sightings_in(const void* array) const;
  const std::optional<Change>& pushed() const { return pushed_; }
  ObjectId device() const { return device_; }
  const Origin& origin() const { return origin_; }

  const AddressBook& book() const { return book_; }
  uint64_t last_serial() const { return last_serial_; }
  size_t handle_size() const { return handle_size_; }

  ObjectId device_of(ObjectId space) const;
  const Sightings& sightings(ObjectId space) const;
  void read(ObjectId space, uint64_t offset, std::span<std::byte> into) const;

  Region region_of(ObjectId buffer, uint64_t offset = 0) const;
  Region region_at(uint64_t address) const;  // On the last call's device.
  Region region_at(const Sighting& pointer) const;

  // Whether the memory has a buffer there that a shader could read, or that is copied from.
  bool is_within_reach(ObjectId space, uint64_t offset) const;

 private:
  static constexpr size_t kPage = 4096;

  struct Space {
    void write(uint64_t offset, Bytes data);

    ObjectId device = 0;
    bool is_memory = false;
    std::unordered_map<uint64_t, std::array<std::byte, kPage>> pages = {};
    Sightings sightings = {};
    RangeIndex<ObjectId> reachable = {};
  };

  void note_object(const trace::Call& call, const codec::Decoded& decoded);
  void note_given(const trace::Call& call, const codec::Decoded& decoded);
  void note_groups(const api::args::vkGetRayTracingShaderGroupHandlesKHR& get);
  void bind(VkBuffer buffer, VkDeviceMemory memory, uint64_t offset);
  void push(ObjectId commands, uint32_t offset, Bytes values);
  void search_arguments(const trace::Call& call, void* arguments);
  void add_data(const api::StructInfo& owner, const void* data, size_t size, bool is_weak = false);
  std::vector<Sighting> search(ObjectId device, uint64_t offset, Bytes data) const;
  Change look_again(ObjectId id, Space& space, Range range);

  AddressBook book_;
  std::unordered_map<ObjectId, Region> buffers_;
  std::unordered_map<ObjectId, Space> spaces_;
  std::multiset<std::tuple<uint64_t, ObjectId, uint64_t>> by_value_;  // In memory: space, offset.
  uint64_t last_serial_ = 0;
  size_t told_handle_size_ = kLongestHandle;
  size_t handle_size_ = 0;

  Origin origin_;
  ObjectId device_ = 0;
  std::vector<Entry> given_;
  std::vector<Data> data_;
  std::optional<Change> pushed_;
  std::vector<std::byte> window_;
};

}  // namespace vkreel::addresses
