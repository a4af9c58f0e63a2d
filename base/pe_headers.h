// The headers of a Windows program or DLL. They are the same in its file and in memory.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"

namespace vkreel {

struct PeHeaders {
  // They lie within this many bytes from the start.
  static constexpr size_t kExtent = 4096;

  struct Section {
    std::string name;  // A long one is "/N", for an offset into the string table.
    uint32_t size = 0;
    uint32_t address = 0;  // Like all addresses here, relative to the image's base.
    uint32_t file_offset = 0;
  };

  // An entry of the function table.
  struct Function {
    uint32_t begin, end, unwind_info;
  };

  // None if the bytes do not begin with such headers.
  static std::optional<PeHeaders> parse(Bytes bytes);

  bool is_64_bit = false;
  uint64_t preferred_base = 0;
  uint32_t image_size = 0;
  // The time stamp, size and checksum, which serve as ELF's build id does.
  std::vector<uint8_t> build_id;
  // The table of functions, sorted by address, that x86-64 code is unwound by.
  uint32_t function_table = 0;
  uint32_t function_table_size = 0;
  // The COFF symbols, which the string table follows. Only MinGW leaves them in.
  uint32_t symbols_offset = 0;
  uint32_t symbol_count = 0;
  std::vector<Section> sections;
};

}  // namespace vkreel
