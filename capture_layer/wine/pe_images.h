// The Windows programs and DLLs in a Wine process. Wine maps them itself, so the C library does not
// list them.
#pragma once

#include <map>
#include <set>

#include "base/pe_headers.h"

namespace vkreel::layer::wine {

// Fails, rather than crash, where a wrong unwind step or an unloaded DLL has led to unmapped
// memory.
bool read_memory(uint64_t address, std::span<std::byte> into);

template <typename T>
std::optional<T> read_memory(uint64_t address) {
  T value{};
  return read_memory(address, std::as_writable_bytes(std::span(&value, 1))) ? std::optional(value)
                                                                            : std::nullopt;
}

struct PeImage {
  // A copy of a 32-bit image's .eh_frame, with an index of its functions.
  struct CallFrames {
    struct Function {
      uint64_t begin;
      Bytes instructions;
    };
    std::vector<std::byte> section;
    std::map<uint64_t, Function> by_end;
  };

  std::string path;
  uint64_t base = 0;
  PeHeaders headers;
  uint32_t module_id = 0;                                // 0 until the trace describes it.
  std::optional<CallFrames> call_frames = std::nullopt;  // Read when first needed.

  uint64_t end() const { return base + headers.image_size; }
};

class PeImages {
 public:
  // Null for an address outside all images, such as one in code that was compiled at run time.
  PeImage* find(uint64_t address);

 private:
  std::map<uint64_t, PeImage> by_end_;
  std::set<uint64_t> granules_outside_;
  unsigned misses_ = 0;
};

}  // namespace vkreel::layer::wine
