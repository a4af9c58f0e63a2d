// Finds the chunks of a trace: from its index, or by walking the file and recovering its spool.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "trace_format/container/block.h"
#include "trace_format/container/flat.h"

namespace vkreel::trace {

// Why a trace ends where it does.
enum class End : uint8_t {
  Exited,     // The program exited, and the trace is complete.
  Killed,     // The program ended without running its exit handlers.
  Stopped,    // Recording failed while the program ran on.
  Recording,  // The program is still running.
  Cut,
  Damaged,
};

struct Ending {
  End kind = End::Cut;
  uint64_t offset = 0;  // Where the file is truncated, or the damaged block starts.
  std::string reason;
  uint64_t calls_read = 0;
  uint64_t calls_lost = 0;  // A lower bound, from what is readable in the rest of the file.

  // Whether every call that returned can be read. A crash or a kill loses none.
  bool is_whole() const { return kind == End::Exited || kind == End::Killed; }

  // A sentence for the user.
  std::string text() const;
};

struct ChunkEntry {
  const fb::Chunk* envelope;
  Bytes envelope_bytes;
  uint64_t offset;

  // Set if the file lacks the whole chunk: its records were recovered from the spool, or truncated.
  std::optional<Bytes> records;
  bool is_cut = false;
};

struct SpoolPlace {
  uint64_t block_offset;
  uint64_t payload_offset;
  uint64_t end;
};

struct Contents {
  uint32_t version = kFormatVersion;
  const fb::Header* header = nullptr;  // Null if the file is truncated inside the header.
  uint64_t frames_before = 0;          // The frames that a trim left out.
  std::vector<ChunkEntry> chunks;
  std::vector<fb::Unfinished> unfinished;
  Ending ending;
  std::optional<SpoolPlace> spool;  // Set if a spool was recovered.
  uint64_t whole_chunks_end = 0;
  uint64_t written_calls = 0;  // A lower bound. It includes calls lost to truncation or damage.

  std::vector<ByteBuffer> storage;  // What the pointers above point into.
};

enum class Verify : uint8_t {
  Nothing,     // Damage shows when a chunk is read.
  SmallFiles,  // Checks every checksum, if that takes no noticeable time.
  Everything,
};

// Throws Error if the file is not a trace that this version can read. A `busy` file is still
// being written, so its spool is left alone.
Contents read_contents(const File& file, Verify verify, bool busy);

// The header's launch id; none if the file is not a trace.
std::optional<uint64_t> launch_of(const std::filesystem::path& path);

}  // namespace vkreel::trace
