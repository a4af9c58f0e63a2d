// The outer layer of a trace: a preamble, then checksummed blocks, each an envelope and a payload.
#pragma once

#include <array>
#include <cstdint>
#include <memory>

#include "base/file.h"

struct ZSTD_CCtx_s;

namespace vkreel::trace {

inline constexpr uint32_t kFormatVersion = 1;

struct Preamble {
  std::array<char, 8> magic{'\x89', 'V', 'K', 'R', 'E', 'E', 'L', '\n'};
  uint32_t version = kFormatVersion;
};

// The last bytes of a finished trace.
struct Trailer {
  uint64_t index_offset = 0;
  std::array<char, 8> magic{'V', 'K', 'R', 'E', 'E', 'L', 'I', 'X'};
};

// Four letters each, as a hex dump shows them.
enum class BlockKind : uint32_t {
  Header = 0x44414548,
  Spool = 0x4C4F5053,
  Chunk = 0x4B4E4843,
  Index = 0x58444E49,
};

struct Part {
  uint32_t stored_size = 0;
  uint32_t size = 0;
  uint64_t hash = 0;  // Of the stored bytes.
};

struct BlockHeader {
  BlockKind kind{};
  uint32_t check = 0;  // Checks this header, so a damaged size is not taken for truncation.
  Part envelope;
  Part payload;

  uint32_t expected_check() const;
  uint64_t total_size() const {
    return uint64_t{sizeof(BlockHeader)} + envelope.stored_size + payload.stored_size;
  }
};

struct Compression {
  int level = 3;
  // Where zstd must end a block. Each block has its own statistics, and can be read even if the
  // file is truncated in the next.
  std::span<const size_t> block_ends = {};
};

class BlockPacker {
 public:
  BlockPacker();

  // The result lasts until the next call.
  Bytes pack(BlockKind kind, Bytes envelope, Bytes payload, Compression how = {});

  // Packs the start of a block whose payload follows with no compression and no checksum.
  Bytes pack_open(BlockKind kind, Bytes envelope, uint32_t payload_size);

  // Returns the compressed size of the bytes at zstd's fastest level.
  size_t quick_size_of(Bytes bytes);

 private:
  Part compress(Bytes bytes, Compression how);
  BlockHeader start(BlockKind kind, Bytes envelope);
  Bytes seal(BlockHeader header);

  std::unique_ptr<ZSTD_CCtx_s, size_t (*)(ZSTD_CCtx_s*)> context_;
  ByteBuffer out_;
};

// Thrown where the file ends inside what is being read.
class CutShort : public Error {
 public:
  CutShort() : Error("the file ends early") {}
};

// One block of a file. Reading throws CutShort, or Error if the bytes are damaged.
class Block {
 public:
  Block(const File& file, uint64_t offset);

  BlockKind kind() const { return header_.kind; }
  const BlockHeader& header() const { return header_; }
  uint64_t payload_offset() const { return end() - header_.payload.stored_size; }
  uint64_t end() const { return offset_ + header_.total_size(); }

  ByteBuffer envelope() const;
  void verify_payload() const;
  void read_payload(ByteBuffer& into) const;

  // Returns as much of a truncated payload as can be decompressed.
  ByteBuffer salvage_payload() const;

 private:
  ByteBuffer stored(uint64_t offset, const Part& part) const;

  const File& file_;
  uint64_t offset_;
  BlockHeader header_;
};

}  // namespace vkreel::trace
