#include "trace_format/container/contents.h"

#include <fcntl.h>

#include <cstdlib>

#include "base/text.h"
#include "trace_format/container/merger.h"
#include "trace_format/limits.h"
#include "trace_format/packing/chunk_unpacker.h"

namespace vkreel::trace {
namespace {

constexpr uint64_t kSmallFile = 32 * limits::kMiB;

std::string what_else_it_is(std::string_view start) {
  using namespace std::string_view_literals;
  constexpr std::array<std::pair<std::string_view, const char*>, 7> kSignatures{{
      {"GFXR", "a GFXReconstruct capture"},
      {"RDOC", "a RenderDoc capture"},
      {"\x81"
       "FOSSILIZE",
       "a Fossilize archive"},
      {"PK\3\4", "a ZIP archive"},
      {"\x1F\x8B", "a gzip file"},
      {"\x28\xB5\x2F\xFD", "a zstd file"},
      {"version http", "a Git LFS pointer"},
  }};
  for (const auto& [signature, name] : kSignatures) {
    if (start.starts_with(signature)) {
      return std::string(name) + ", ";
    }
  }
  // Two letters, then the length of the first compressed block.
  return start.starts_with("at") && start.size() > 5 && start[5] == '\0' ? "an apitrace trace, "
                                                                         : "";
}

// Returns the format version.
uint32_t check_preamble(const File& file) {
  const std::string name = file.path().string();
  const struct stat status = file.status();
  if (!S_ISREG(status.st_mode)) {
    throw Error(name + (S_ISDIR(status.st_mode) ? " is a directory, not a trace"
                                                : " is not a regular file, as a trace must be"));
  }
  Preamble found;
  const size_t size = file.read_at(0, std::as_writable_bytes(std::span(&found, 1)));
  if (size == 0) {
    throw Error(name + " is empty");
  }
  if (found.magic != Preamble{}.magic) {
    throw Error(name + " is " + what_else_it_is(as_text(bytes_of(found).first(size))) +
                "not a vkreel trace");
  }
  if (found.version == 0) {
    throw Error(name + " is damaged at offset 8: there is no format version 0");
  }
  if (found.version > kFormatVersion) {
    throw Error(name + " has format version " + std::to_string(found.version) +
                ", which is newer than this vkreel's " + std::to_string(kFormatVersion) +
                "; update vkreel to read it");
  }
  return found.version;
}

class ChunkFinder {
 public:
  ChunkFinder(const File& file, Contents& contents) : file_(file), contents_(contents) {}

  // Returns the offset of the next block.
  uint64_t read_header() {
    const Block block(file_, sizeof(Preamble));
    if (block.kind() != BlockKind::Header) {
      throw Error("it is not a header");
    }
    contents_.header = &verified<fb::Header>(keep(block.envelope()), "the header");
    if (const fb::Trim* trim = contents_.header->trim()) {
      if (trim->first_frame() == 0 || trim->first_frame() > limits::kFirstFrame) {
        throw Error("its first frame is out of range");
      }
      contents_.frames_before = trim->first_frame() - 1;
    }
    return block.end();
  }

  bool read_index() {
    try {
      const Block block(file_, read_trailer().index_offset);
      if (block.kind() != BlockKind::Index) {
        return false;
      }
      const auto& index = verified<fb::Index>(keep(block.envelope()), "the index");
      if (index.chunks() == nullptr) {
        return false;
      }
      ByteBuffer envelopes;
      block.read_payload(envelopes);
      ByteReader in(keep(std::move(envelopes)));
      for (const uint64_t offset : view(index.chunks())) {
        add_chunk(take_sized(in), offset);
      }
      take_ending(index);
      return true;
    } catch (const Error&) {
      contents_.chunks.clear();
      return false;
    }
  }

  void walk(uint64_t offset, bool verify, bool busy) {
    try {
      for (contents_.whole_chunks_end = offset; visit(Block(file_, offset), offset, verify);) {
        offset = contents_.whole_chunks_end;
      }
    } catch (const CutShort&) {
      contents_.ending = {busy ? End::Recording : End::Cut, file_.size(), {}};
      if (!busy && !recover_spool()) {
        salvage(offset);
      }
    } catch (const Error& error) {
      contents_.ending = {End::Damaged, offset, error.what()};
    }
  }

  // Counts calls beyond a damaged block: later envelopes and the index are usually intact.
  void count_written_calls(uint64_t offset) {
    Contents indexed;
    indexed.frames_before = contents_.frames_before;
    const auto count = [&](const fb::Chunk& chunk) {
      contents_.written_calls =
          std::max(contents_.written_calls, chunk.calls_before() + chunk.calls());
    };
    if (ChunkFinder(file_, indexed).read_index() && !indexed.chunks.empty()) {
      count(*indexed.chunks.back().envelope);
      return;
    }
    try {
      for (;;) {
        const Block block(file_, offset);
        if (block.kind() == BlockKind::Chunk) {
          count(verified<fb::Chunk>(block.envelope().bytes(), "its envelope"));
        }
        offset = block.end();
      }
    } catch (const Error&) {
      return;  // The rest of the file is unreadable.
    }
  }

 private:
  Bytes keep(ByteBuffer buffer) {
    kept_bytes_ += buffer.size();
    if (kept_bytes_ > limits::kIndexBytes + limits::kEnvelopeBytes) {
      throw Error("the envelopes exceed the limit of " + size_text(limits::kIndexBytes));
    }
    return contents_.storage.emplace_back(std::move(buffer)).bytes();
  }

  Bytes keep_copy(Bytes bytes) {
    ByteBuffer copy;
    copy.append(bytes);
    return keep(std::move(copy));
  }

  ChunkEntry& add_chunk(Bytes envelope, uint64_t offset) {
    const auto& chunk = verified<fb::Chunk>(envelope, "its envelope");
    const fb::Chunk* last = contents_.chunks.empty() ? nullptr : contents_.chunks.back().envelope;
    if (chunk.calls_before() != (last != nullptr ? last->calls_before() + last->calls() : 0) ||
        chunk.frames_before() !=
            (last != nullptr ? last->frames_before() + last->frames() : contents_.frames_before)) {
      throw Error("it does not follow the chunk before it");
    }
    return contents_.chunks.emplace_back(ChunkEntry{&chunk, envelope, offset, {}});
  }

  Trailer read_trailer() const {
    Trailer trailer;
    file_.read_at(file_.size() - sizeof trailer, std::as_writable_bytes(std::span(&trailer, 1)));
    if (trailer.magic != Trailer{}.magic) {
      throw Error("the file's last bytes do not point to it");
    }
    return trailer;
  }

  void take_ending(const fb::Index& index) {
    const auto unfinished = view(index.unfinished());
    contents_.unfinished.assign(unfinished.begin(), unfinished.end());
    contents_.ending = {index.ending() == fb::Ending::Exited    ? End::Exited
                        : index.ending() == fb::Ending::Stopped ? End::Stopped
                                                                : End::Killed,
                        0, std::string(view(index.stop_reason()))};
  }

  // Returns whether another block should follow.
  bool visit(const Block& block, uint64_t offset, bool verify) {
    if (block.end() > file_.size()) {
      throw CutShort();
    }
    if (verify && block.kind() != BlockKind::Spool) {
      block.verify_payload();
    }
    switch (block.kind()) {
      case BlockKind::Chunk: add_chunk(keep(block.envelope()), offset); break;
      case BlockKind::Spool: {
        const ByteBuffer envelope = block.envelope();
        const auto& size = verified<fb::Spool>(envelope.bytes(), "its envelope");
        spool_size_ = {size.slots(), size.pages()};
        spool_ = {offset, block.payload_offset(), block.end()};
        break;
      }
      case BlockKind::Index:
        if (block.end() + sizeof(Trailer) > file_.size()) {
          throw CutShort();
        }
        if (read_trailer().index_offset != offset) {
          throw Error("the file's last bytes do not point to it");
        }
        take_ending(verified<fb::Index>(keep(block.envelope()), "the index"));
        return false;
      default: throw Error("it is of no known kind");
    }
    contents_.whole_chunks_end = block.end();
    return true;
  }

  void salvage(uint64_t offset) {
    try {
      const Block block(file_, offset);
      if (block.kind() == BlockKind::Chunk) {
        const ByteBuffer payload = block.salvage_payload();
        ChunkEntry& chunk = add_chunk(keep(block.envelope()), offset);
        chunk.records = Bytes();
        chunk.is_cut = true;
        chunk.records = keep(ChunkUnpacker(file_, contents_.chunks).salvage(payload.bytes()));
      }
    } catch (const Error&) {
      return;  // The file is truncated before the chunk's first records.
    }
  }

  bool recover_spool() {
    if (!spool_ || spool_size_.bytes() > spool_->end - spool_->payload_offset) {
      return false;
    }
    const auto size = static_cast<size_t>(spool_size_.bytes());
    const uint64_t start = spool_->end - size;
    const std::unique_ptr<std::byte, void (*)(void*)> memory(
        static_cast<std::byte*>(std::aligned_alloc(kSpoolAlignment, size)), std::free);
    if (!memory) {
      throw std::bad_alloc();
    }
    const Spool spool(memory.get(), spool_size_);
    file_.read_at(start, {memory.get(), static_cast<size_t>(spool_size_.control_bytes())});
    // If chunks are missing, the spool is ignored, because its records would follow a gap.
    if (spool.state().in_use == 0 || spool.state().chunks_written > contents_.chunks.size()) {
      return false;
    }
    for (size_t index = 0; index < spool.pages().size(); ++index) {
      if (spool.pages()[index].thread != 0) {
        std::byte* page = spool.page_data(index);
        file_.read_at(start + static_cast<uint64_t>(page - memory.get()), {page, kPageBytes});
      }
    }
    merge(spool, *spool_);
    return true;
  }

  void merge(const Spool& spool, const SpoolPlace& place) {
    const auto& reason = spool.state().stop_reason;
    contents_.ending = {spool.state().stopped_after != 0 ? End::Stopped : End::Killed,
                        0,
                        {reason.data(), strnlen(reason.data(), reason.size())}};
    std::vector<const fb::Chunk*> written;
    for (const ChunkEntry& chunk : contents_.chunks) {
      written.push_back(chunk.envelope);
    }
    try {
      Merger merger(spool, written, [&](const RawChunk& chunk) {
        const Bytes records = keep_copy(chunk.records);
        add_chunk(keep_copy(chunk.envelope), place.block_offset).records = records;
      });
      try {
        contents_.unfinished = merger.merge_remains();
      } catch (const Error&) {
        merger.flush();
        throw;
      }
      merger.flush();
      contents_.spool = place;
    } catch (const Error& error) {
      contents_.ending = {End::Damaged, place.block_offset, error.what()};
    }
  }

  const File& file_;
  Contents& contents_;
  uint64_t kept_bytes_ = 0;
  std::optional<SpoolPlace> spool_;
  SpoolSize spool_size_{};
};

}  // namespace

std::string Ending::text() const {
  const std::string extent =
      "; only the first " + counted(calls_read, "call") + " can be read, and " +
      (calls_lost > 0 ? "at least " + std::to_string(calls_lost) + " more cannot"
                      : "the file does not say how many more there were");
  switch (kind) {
    case End::Exited: return "the program exited normally";
    case End::Killed:
      return "the program was killed, crashed or called _exit; every call that returned is here";
    case End::Stopped: return "recording stopped early: " + reason + extent;
    case End::Recording: return "the program is still recording" + extent;
    case End::Cut: return "the file is cut short at offset " + std::to_string(offset) + extent;
    default:
      return "the chunk at offset " + std::to_string(offset) + " is damaged (" + reason + ")" +
             extent;
  }
}

Contents read_contents(const File& file, Verify verify, bool busy) {
  Contents contents;
  contents.version = check_preamble(file);
  ChunkFinder finder(file, contents);
  uint64_t first_block = 0;
  try {
    first_block = finder.read_header();
  } catch (const CutShort&) {
    contents.ending = {busy ? End::Recording : End::Cut, file.size(), {}};
    return contents;
  } catch (const Error& error) {
    throw Error("the header of " + file.path().string() + " is damaged at offset " +
                std::to_string(sizeof(Preamble)) + ": " + error.what());
  }
  const bool check_all =
      verify == Verify::Everything || (verify == Verify::SmallFiles && file.size() <= kSmallFile);
  if (check_all || !finder.read_index()) {
    finder.walk(first_block, check_all, busy);
  }
  if (contents.ending.kind == End::Cut || contents.ending.kind == End::Damaged) {
    finder.count_written_calls(contents.whole_chunks_end);
  }
  return contents;
}

std::optional<uint64_t> launch_of(const std::filesystem::path& path) {
  try {
    const File file = File::open(path, O_RDONLY);
    check_preamble(file);
    Contents contents;
    ChunkFinder(file, contents).read_header();
    return contents.header->launch();
  } catch (const Error&) {
    return std::nullopt;
  }
}

}  // namespace vkreel::trace
