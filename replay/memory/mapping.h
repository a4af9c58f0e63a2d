// The host's access to mapped memory, coherent or not.
#pragma once

#include "base/error.h"
#include "base/range_set.h"
#include "gpu_support/device.h"
#include "trace_format/container/host_write.h"
#include "trace_format/ids.h"

namespace vkreel::replay {

// Offsets count from the start of the allocation. A range outside the mapping throws Error.
struct Mapping {
  void write(const trace::WrittenRun& run) const;
  void write(uint64_t offset, Bytes data) const { write({offset, data.size(), {}, data}); }
  Bytes read(Range range) const;
  void read(uint64_t offset, std::span<std::byte> into) const {
    copy_bytes(read({offset, offset + into.size()}), into.data());
  }

  const gpu::Device* device = nullptr;
  VkDeviceMemory memory = VK_NULL_HANDLE;
  uint64_t atom_size = 0;  // nonCoherentAtomSize; 0 if the memory is coherent.
  uint64_t begin = 0;
  std::span<std::byte> bytes = {};
};

inline Error no_such_memory(ObjectId id) {
  return Error("VkDeviceMemory #" + std::to_string(id) + " does not exist");
}

}  // namespace vkreel::replay
