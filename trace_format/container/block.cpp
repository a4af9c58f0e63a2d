#include "trace_format/container/block.h"

#include <zstd.h>

#include "base/hash.h"
#include "base/text.h"
#include "trace_format/limits.h"

namespace vkreel::trace {
namespace {

constexpr int kWindowLog = 22;

size_t checked(size_t code) {
  if (ZSTD_isError(code) != 0) {
    throw Error(std::string("zstd: ") + ZSTD_getErrorName(code));
  }
  return code;
}

void require_within(const Part& part, size_t limit) {
  if (part.size > limit || part.stored_size > ZSTD_compressBound(limit)) {
    throw Error("it claims more than the limit of " + size_text(limit));
  }
}

void unpack(const ByteBuffer& stored, const Part& part, ByteBuffer& into) {
  into.clear();
  if (part.size == 0) {
    return;
  }
  // A zstd block takes at least four bytes, which bounds how much a payload can expand.
  if (part.size / ZSTD_BLOCKSIZE_MAX > stored.size() / 4 ||
      checked(ZSTD_decompress(into.extend(part.size), part.size, stored.bytes().data(),
                              stored.size())) != part.size) {
    throw Error("it unpacks to the wrong size");
  }
}

}  // namespace

uint32_t BlockHeader::expected_check() const {
  BlockHeader unchecked = *this;
  unchecked.check = 0;
  return static_cast<uint32_t>(hash_of(bytes_of(unchecked)));
}

BlockPacker::BlockPacker() : context_(ZSTD_createCCtx(), ZSTD_freeCCtx) {
  if (!context_) {
    throw std::bad_alloc();
  }
  ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_windowLog, kWindowLog);
  // ZSTD_c_stableInBuffer saves a copy of the input. Before 1.5.4, zstd could not flush with it.
  if (ZSTD_versionNumber() >= 10504) {
    ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_experimentalParam9, 1);
  }
}

Bytes BlockPacker::pack(BlockKind kind, Bytes envelope, Bytes payload, Compression how) {
  BlockHeader header = start(kind, envelope);
  header.payload = compress(payload, how);
  return seal(header);
}

Bytes BlockPacker::pack_open(BlockKind kind, Bytes envelope, uint32_t payload_size) {
  BlockHeader header = start(kind, envelope);
  header.payload = {payload_size, payload_size, 0};
  return seal(header);
}

BlockHeader BlockPacker::start(BlockKind kind, Bytes envelope) {
  out_.clear();
  out_.extend(sizeof(BlockHeader));
  return {.kind = kind, .envelope = compress(envelope, {}), .payload = {}};
}

Bytes BlockPacker::seal(BlockHeader header) {
  header.check = header.expected_check();
  std::memcpy(out_.data(), &header, sizeof header);
  return out_.bytes();
}

size_t BlockPacker::quick_size_of(Bytes bytes) {
  const size_t room = ZSTD_compressBound(bytes.size());
  out_.clear();
  return checked(
      ZSTD_compressCCtx(context_.get(), out_.extend(room), room, bytes.data(), bytes.size(), 1));
}

Part BlockPacker::compress(Bytes bytes, Compression how) {
  const size_t start = out_.size();
  checked(ZSTD_CCtx_reset(context_.get(), ZSTD_reset_session_only));
  checked(ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_compressionLevel, how.level));
  // The fastest levels' default hash tables are too small to find matches in the last frame.
  checked(ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_hashLog, how.level < 3 ? 17 : 0));
  checked(ZSTD_CCtx_setPledgedSrcSize(context_.get(), bytes.size()));
  for (size_t done = 0, block = 0; done < bytes.size(); ++block) {
    const size_t end = block < how.block_ends.size() ? how.block_ends[block] : bytes.size();
    ZSTD_inBuffer input{bytes.data(), end, done};
    done = end;
    for (size_t unflushed = 1; unflushed != 0;) {
      const size_t room = ZSTD_compressBound(input.size - input.pos);
      ZSTD_outBuffer output{out_.extend(room), room, 0};
      unflushed = checked(ZSTD_compressStream2(context_.get(), &output, &input,
                                               done == bytes.size() ? ZSTD_e_end : ZSTD_e_flush));
      out_.truncate(out_.size() - room + output.pos);
    }
  }
  const Bytes stored = out_.bytes().subspan(start);
  return {static_cast<uint32_t>(stored.size()), static_cast<uint32_t>(bytes.size()),
          hash_of(stored)};
}

Block::Block(const File& file, uint64_t offset) : file_(file), offset_(offset) {
  if (offset >= file.size() ||
      file.read_at(offset, std::as_writable_bytes(std::span(&header_, 1))) < sizeof header_) {
    throw CutShort();
  }
  if (header_.check != header_.expected_check()) {
    throw Error("its header fails the checksum");
  }
  require_within(header_.envelope, limits::kEnvelopeBytes);
  require_within(header_.payload, kind() == BlockKind::Index   ? limits::kIndexBytes
                                  : kind() == BlockKind::Spool ? limits::kSpoolBytes
                                                               : limits::kChunkBytes);
}

ByteBuffer Block::stored(uint64_t offset, const Part& part) const {
  ByteBuffer bytes;
  if (offset + part.stored_size > file_.size() ||
      file_.read_at(offset, {bytes.extend(part.stored_size), part.stored_size}) <
          part.stored_size) {
    throw CutShort();
  }
  if (hash_of(bytes.bytes()) != part.hash) {
    throw Error("its contents fail the checksum");
  }
  return bytes;
}

ByteBuffer Block::envelope() const {
  ByteBuffer bytes;
  unpack(stored(offset_ + sizeof header_, header_.envelope), header_.envelope, bytes);
  return bytes;
}

void Block::verify_payload() const { stored(payload_offset(), header_.payload); }

void Block::read_payload(ByteBuffer& into) const {
  unpack(stored(payload_offset(), header_.payload), header_.payload, into);
}

ByteBuffer Block::salvage_payload() const {
  const auto present = static_cast<size_t>(std::min<uint64_t>(
      file_.size() - std::min(file_.size(), payload_offset()), header_.payload.stored_size));
  ByteBuffer packed;
  packed.truncate(file_.read_at(payload_offset(), {packed.extend(present), present}));

  const std::unique_ptr<ZSTD_DCtx, size_t (*)(ZSTD_DCtx*)> context(ZSTD_createDCtx(),
                                                                   ZSTD_freeDCtx);
  if (!context) {
    throw std::bad_alloc();
  }
  ZSTD_DCtx_setParameter(context.get(), ZSTD_d_windowLogMax, kWindowLog);
  ByteBuffer records;
  ZSTD_inBuffer input{packed.data(), packed.size(), 0};
  ZSTD_outBuffer output{records.extend(header_.payload.size), header_.payload.size, 0};
  // After an error, the output still holds the bytes that were decompressed before it.
  ZSTD_decompressStream(context.get(), &output, &input);
  records.truncate(output.pos);
  return records;
}

}  // namespace vkreel::trace
