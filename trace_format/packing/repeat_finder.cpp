#include "trace_format/packing/repeat_finder.h"

#include "base/hash.h"
#include "trace_format/limits.h"

namespace vkreel::trace {
namespace {

// 4 MiB, which covers about 500 MB of uploads.
constexpr size_t kPieceSlots = size_t{1} << 18;
constexpr size_t kShortestPiece = 1024;
constexpr size_t kLongestPiece = 8192;

// A hash of the content ends a piece at one word in 256 on average. Zeros never end a piece.
size_t piece_length(Bytes rest) {
  constexpr uint64_t kMixer = 0x9E3779B97F4A7C15;
  const size_t longest = std::min(rest.size(), kLongestPiece);
  for (size_t end = kShortestPiece; end < longest; end += 4) {
    if (api::load<uint64_t>(&rest[end - 8]) * kMixer >> 56U == 0xA5) {
      return end;
    }
  }
  return longest;
}

}  // namespace

void RepeatFinder::begin_chunk(uint32_t index) {
  chunk_ = index;
  literal_bytes_ = 0;
  sources_.clear();
}

// A reader must unpack every chunk that this chunk's repeats point to, so their number is limited.
bool RepeatFinder::admit_source(uint32_t chunk) {
  if (chunk == chunk_ || std::ranges::find(sources_, chunk) != sources_.end()) {
    return true;
  }
  if (sources_.size() == limits::kChunkSources) {
    return false;
  }
  sources_.push_back(chunk);
  return true;
}

void RepeatFinder::split(Bytes uploads, std::vector<Repeat>& repeats, ByteBuffer& literals) {
  if (!pieces_ && !uploads.empty()) {
    // calloc, so that only the pages in use take room.
    pieces_.reset(static_cast<Piece*>(std::calloc(kPieceSlots, sizeof(Piece))));
    if (!pieces_) {
      throw std::bad_alloc();
    }
  }
  uint32_t literals_before = 0;
  for (ByteReader in(uploads); !in.empty();) {
    const Bytes bytes = in.take(piece_length(in.rest()));
    const auto size = static_cast<uint32_t>(bytes.size());
    const auto [place, hash] = wide_hash_of(bytes);
    Piece& known = pieces_[static_cast<size_t>(place % kPieceSlots)];
    if (known.hash != hash || size < kShortestPiece || !admit_source(known.chunk)) {
      known = {hash, chunk_, literal_bytes_};
      literals.append(bytes);
      literal_bytes_ += size;
      literals_before += size;
      continue;
    }
    const Repeat repeat{std::exchange(literals_before, 0), chunk_ - known.chunk, known.offset,
                        size};
    Repeat* last = !repeats.empty() && repeat.literals_before == 0 ? &repeats.back() : nullptr;
    if (last != nullptr && last->chunks_back == repeat.chunks_back &&
        last->offset + last->size == repeat.offset) {
      last->size += size;
    } else {
      repeats.push_back(repeat);
    }
  }
}

}  // namespace vkreel::trace
