// Finds the candidates in all that the host gives the device: the bytes that look like an address
// or a handle. Two scanners that see the same trace find the same candidates, with the same
// serials.
//
// A trace holds only the bytes of mapped memory that changed. That may be half of an address, or
// none of it if a new buffer got an old one's. So the scanner keeps a copy of what the host wrote.
#pragma once

#include <set>

#include "replay/addresses/candidate.h"
#include "replay/addresses/lookup.h"
#include "trace_format/container/reader.h"
#include "vk_common/memory_binding.h"

namespace vkreel::addresses {

// A position in a buffer. A storage is whatever holds bytes: device memory, a sparse buffer, a
// command buffer's push constants or a set's inline uniform blocks. Buffers that alias have the
// same one.
struct BufferRegion {
  Range range(uint64_t size) const { return Range{base, bounds.end}.part(0, size); }
  BufferRegion from(uint64_t offset) const {
    return {buffer, storage, bounds, Range{base, bounds.end}.part(offset, 0).begin, usage};
  }

  ObjectId buffer = 0;  // 0 for an unknown buffer.
  ObjectId storage = 0;
  Range bounds = {};  // The buffer's bytes in the storage.
  uint64_t base = 0;  // The position, as an offset in the storage.
  VkFlags64 usage = 0;
};

class AddressScanner {
 public:
  // A write to mapped memory, or to a command buffer's push constants.
  struct Change {
    ObjectId storage = 0;
    Range written = {};
    Range range = written;        // Widened to the whole of each candidate that the write touches.
    bool has_candidates = false;  // Before or after the write.
    std::vector<AddressCandidate> dropped = {};  // The candidates that it has overwritten.
  };
  using OnChange = std::function<void(const Change&)>;

  // An array among a call's arguments that holds candidates.
  struct ArgumentData {
    std::span<std::byte> bytes;
    const api::StructInfo* owner;
    std::vector<AddressCandidate> candidates;
  };

  void observe(const fb::HostWrite& write, const OnChange& changed);

  // The addresses that the call returns are searched for only after `commit_returned`.
  void observe(const trace::Call& call, const codec::Decoded& decoded);
  void commit_returned(const OnChange& changed);

  // What `observe` does with a vkCmd* call.
  void observe_command(const trace::Call& call, const void* arguments);

  // The fast path of vkCmdPushConstants. Returns true if no candidate is or was among those bytes.
  // Otherwise the call must go to `observe`. No other flat command changes the candidates.
  bool try_plain_push(ObjectId commands, uint32_t offset, Bytes values);

  void forget(ObjectId object);

  // These describe the last call.
  std::span<AddressEntry> returned() { return returned_; }
  std::span<const ArgumentData> data() const { return data_; }
  std::span<const AddressCandidate> candidates_in(const void* array) const;
  const std::optional<Change>& pushed() const { return pushed_; }
  VkShaderStageFlags pushed_stages() const { return pushed_stages_; }
  ObjectId device() const { return device_; }
  const CallOrigin& origin() const { return origin_; }

  const AddressTable& table() const { return table_; }
  uint64_t last_serial() const { return last_serial_; }
  size_t handle_size() const { return handle_size_; }

  ObjectId device_of(ObjectId storage) const { return find_or_empty(storages_, storage).device; }
  const CandidateMap& candidates(ObjectId storage) const {
    return find_or_empty(storages_, storage).candidates;
  }

  // The bytes that the host has written, as they were recorded. The storage must be known.
  void read(ObjectId storage, uint64_t offset, std::span<std::byte> into) const {
    storages_.at(storage).read(offset, into);
  }

  BufferRegion region_of(ObjectId buffer, uint64_t offset = 0) const;
  BufferRegion region_at(uint64_t address) const;  // On the last call's device.
  BufferRegion region_at(const AddressCandidate& pointer) const;

  // Whether the memory has a buffer there that a shader could read, or that can be copied from.
  bool is_device_readable(ObjectId storage, uint64_t offset) const;

 private:
  static constexpr size_t kPage = 4096;

  struct Storage {
    void write(uint64_t offset, Bytes data);
    void read(uint64_t offset, std::span<std::byte> into) const;

    ObjectId device = 0;
    bool is_memory = false;  // Otherwise it is a command buffer's push constants.
    std::unordered_map<uint64_t, std::array<std::byte, kPage>> pages = {};
    CandidateMap candidates = {};
    RangeIndex<ObjectId> readable_buffers = {};
  };

  void begin_call(const trace::Call& call);
  Storage* find_push_constants(ObjectId commands);
  void note_object(const trace::Call& call, const codec::Decoded& decoded);
  void note_returned(const trace::Call& call, const void* arguments);
  void note_groups(const api::args::vkGetRayTracingShaderGroupHandlesKHR& get);
  void note_bind(const common::MemoryBind& bind);
  void search_arguments(const trace::Call& call, void* arguments);
  void add_data(const api::StructInfo& owner, const void* data, size_t size,
                bool is_unlikely = false);
  std::vector<AddressCandidate> search(ObjectId device, uint64_t offset, Bytes data) const;
  uint64_t read_window(const Storage& storage, Range range);
  Change rescan(ObjectId id, Storage& storage, Range range);

  AddressTable table_;
  std::unordered_map<ObjectId, BufferRegion> buffers_;
  std::unordered_map<ObjectId, Storage> storages_;

  // The value, storage and offset of each candidate in device memory.
  std::multiset<std::tuple<uint64_t, ObjectId, uint64_t>> by_value_;
  uint64_t last_serial_ = 0;
  size_t reported_handle_size_ = kMaxGroupHandleBytes;  // The GPU's shaderGroupHandleSize.
  size_t handle_size_ = 0;                              // That of the handles last returned.

  // The next command is mostly for the same command buffer.
  ObjectId last_commands_ = 0;
  Storage* last_push_constants_ = nullptr;

  CallOrigin origin_;
  ObjectId device_ = 0;
  std::vector<AddressEntry> returned_;
  std::vector<ArgumentData> data_;
  std::optional<Change> pushed_;
  VkShaderStageFlags pushed_stages_ = 0;
  std::vector<std::byte> window_;
};

}  // namespace vkreel::addresses
