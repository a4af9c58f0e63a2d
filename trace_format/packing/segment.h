// A chunk's records are rearranged before zstd sees them, into segments that each have four parts:
//
//   records   without what follows, and a full call as its difference from the last of its command
//   times     of the calls; they are noise, which would break up every match among the records
//   repeats   where uploaded bytes are the same as earlier ones, however far back those are
//   literals  the other uploaded bytes, filtered if they look like pixels
//
// docs/trace-format.md gives the bytes.
#pragma once

#include <utility>
#include <vector>

#include "trace_format/api/access.h"
#include "trace_format/container/records.h"

namespace vkreel::trace {

struct SegmentHeader {
  uint32_t record_bytes;
  uint32_t time_bytes;
  uint32_t repeats;
  uint32_t literal_bytes;
};

// A repeat points to literals, never to other repeats, so unpacking a source needs no further
// chunk.
struct Repeat {
  uint32_t literals_before;  // Since the last repeat.
  uint32_t chunks_back;
  uint32_t offset;  // In that chunk's literals.
  uint32_t size;
};

// Each run of this many literals has a filter of its own.
inline constexpr size_t kFilterWindow = size_t{256} << 10;

// The start of a CallHeader, which goes among the times.
struct CallTimes {
  uint64_t begin;
  uint64_t duration;
};
static_assert(offsetof(CallHeader, result) == sizeof(CallTimes));

// Whether the record's body is upload data, which is stored as repeats and literals.
constexpr bool is_upload(uint16_t tag, uint16_t previous_tag) {
  constexpr auto kFragment = static_cast<uint16_t>(Tag::Fragment);
  return tag == kFragment ||
         (previous_tag == kFragment && tag == static_cast<uint16_t>(Tag::HostWrite));
}

// The last call of each command in a chunk. Ids, handles and offsets mostly count up, so the
// differences repeat where the values never do.
class LastCallByCommand {
 public:
  LastCallByCommand() : last_(kFullCall) {}

  void clear() {
    for (const uint16_t command : seen_) {
      last_[command] = {};
    }
    seen_.clear();
  }

  // Stores a call (without its times). Returns the command's previous call if the sizes are equal.
  Bytes exchange(uint16_t command, Bytes call) {
    const Bytes last = std::exchange(last_[command], call);
    if (last.empty()) {
      seen_.push_back(command);
    }
    return last.size() == call.size() && call.size() <= kLargestAlike ? last : Bytes();
  }

 private:
  static constexpr size_t kLargestAlike = 256;

  std::vector<Bytes> last_;
  std::vector<uint16_t> seen_;
};

// Copies the calls without a header that come next, and returns their size. The target has room for
// them and kCopySlack more. The command buffer changes from frame to frame while the rest of a call
// does not, so it is stored as its exclusive or with the last call's.
inline constexpr size_t kCopySlack = 32;

template <bool kPacks>
size_t copy_short_calls(ByteReader& in, size_t size, std::byte* target, ObjectId& last_buffer) {
  const Bytes source = in.rest();
  ObjectId last = last_buffer;
  const size_t copied = take_short_calls(in, size, [&](size_t at, RecordHeader header) {
                          const size_t end = at + sizeof header + header.size;
                          if (end + kCopySlack > source.size()) [[unlikely]] {
                            copy_bytes(source.subspan(at, end - at), target + at);
                          } else {
                            for (size_t part = at; part < end; part += kCopySlack) {
                              std::memcpy(target + part, &source[part], kCopySlack);
                            }
                          }
                          if (header.size >= sizeof last) {
                            const auto first = api::load<ObjectId>(&source[at + sizeof header]);
                            api::store<ObjectId>(target + at + sizeof header, first ^ last);
                            last = kPacks ? first : first ^ last;
                          }
                        }).size();
  last_buffer = last;
  return copied;
}

// Writes the sums or differences of their 32-bit words, and the rest of `source` as it is.
template <bool kSubtracts>
void combine_words(Bytes source, Bytes other, std::byte* target) {
  using Words = uint32_t __attribute__((vector_size(16)));
  size_t at = 0;
  for (; at + sizeof(Words) <= other.size(); at += sizeof(Words)) {
    Words left;
    Words right;
    std::memcpy(&left, &source[at], sizeof left);
    std::memcpy(&right, &other[at], sizeof right);
    left = kSubtracts ? left - right : left + right;
    std::memcpy(target + at, &left, sizeof left);
  }
  for (; at + 4 <= other.size(); at += 4) {
    const auto left = api::load<uint32_t>(&source[at]);
    const auto right = api::load<uint32_t>(&other[at]);
    api::store<uint32_t>(target + at, kSubtracts ? left - right : left + right);
  }
  if (at < source.size()) {
    std::memcpy(target + at, &source[at], source.size() - at);
  }
}

}  // namespace vkreel::trace
