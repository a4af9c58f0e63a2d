#include "trace_format/container/seal.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/output_file.h"
#include "trace_format/container/contents.h"
#include "trace_format/container/index_builder.h"
#include "trace_format/limits.h"
#include "trace_format/packing/chunk_packer.h"

namespace vkreel::trace {
namespace {

// Beyond this, copying the chunks to close the spool's gap would delay the program's exit.
constexpr uint64_t kLargestRewrite = 256 * limits::kMiB;

void copy_range(const File& from, uint64_t begin, uint64_t end, const File& to, uint64_t offset) {
  ByteBuffer buffer;
  std::byte* data = buffer.extend(limits::kMiB);
  while (begin < end) {
    const std::span piece(data,
                          static_cast<size_t>(std::min<uint64_t>(buffer.size(), end - begin)));
    if (from.read_at(begin, piece) != piece.size()) {
      throw CutShort();
    }
    to.write_at(offset, piece);
    begin += piece.size();
    offset += piece.size();
  }
}

// Appends the recovered chunks and the index. The chunks in the file have moved back by `shift`.
void write_tail(const File& file, const Contents& contents, uint64_t shift, fb::Ending ending) {
  uint64_t end = contents.whole_chunks_end - shift;
  const auto append = [&](Bytes bytes) {
    file.write_at(end, bytes);
    end += bytes.size();
  };
  ChunkPacker packer(static_cast<uint32_t>(std::ranges::count(
      contents.chunks, false, [](auto& chunk) { return chunk.records.has_value(); })));
  IndexBuilder index;
  for (const ChunkEntry& chunk : contents.chunks) {
    index.add(chunk.envelope_bytes, chunk.records ? end : chunk.offset - shift);
    if (chunk.records) {
      append(packer.pack({chunk.envelope_bytes, *chunk.records}, Effort::Usual));
    }
  }
  index.write(file, end, contents.ending.kind == End::Stopped ? fb::Ending::Stopped : ending,
              contents.ending.reason, contents.unfinished);
}

bool rewrite_without_spool(const File& file, const Contents& contents, const SpoolPlace& spool,
                           fb::Ending ending) {
  if (contents.whole_chunks_end - spool.end > kLargestRewrite || !file.is_at_path()) {
    return false;
  }
  try {
    OutputFile output(file.path(), FileKind::Trace);
    copy_range(file, 0, spool.block_offset, output.file(), 0);
    copy_range(file, spool.end, contents.whole_chunks_end, output.file(), spool.block_offset);
    write_tail(output.file(), contents, spool.end - spool.block_offset, ending);
    output.commit_unsynced();
    return true;
  } catch (const Error&) {
    return false;  // There may still be room to finish in place.
  }
}

}  // namespace

void seal(File file, fb::Ending ending) {
  const Contents contents = read_contents(file, Verify::Nothing, false);
  if (!contents.spool || rewrite_without_spool(file, contents, *contents.spool, ending)) {
    return;
  }
  if (ftruncate(file.descriptor(), static_cast<off_t>(contents.whole_chunks_end)) != 0) {
    throw system_error("cannot write " + file.path().string());
  }
  write_tail(file, contents, 0, ending);
  const SpoolPlace& spool = *contents.spool;
  fallocate(file.descriptor(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
            static_cast<off_t>(spool.payload_offset),
            static_cast<off_t>(spool.end - spool.payload_offset));
}

}  // namespace vkreel::trace
