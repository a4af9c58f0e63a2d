// The records of a chunk's payload, and of a thread's part of the spool.
#pragma once

#include <cstdint>

#include "base/bytes.h"
#include "trace_format/ids.h"

namespace vkreel::trace {

// A tag below kFullCall is a command's index, and its body the arguments of a vkCmd* call.
// With kFullCall added, the body starts with a CallHeader.
inline constexpr uint16_t kFullCall = 0x4000;

enum class Tag : uint16_t {
  Thread = 0x8000,  // The records that follow are this thread's.
  Fragment,         // The start of the data of the thread's next record.
  HostWrite,
  QueueMark,
  DeviceWrite,
  Screenshot,
  OpaqueAddress,
  ObjectState,
  EarlierFrame,  // The frame of the chunk's following records, unless it is 0.

  // In the spool only.
  Order = 0xC000,
  Return,
  Fact,
  Note,
  ScreenshotFrame,
};

struct RecordHeader {
  uint16_t tag;
  uint16_t size;
};

struct CallHeader {
  static constexpr uint32_t kReturned = 1;
  static constexpr uint32_t kTimed = 2;
  static constexpr uint32_t kEndsFrame = 4;
  static constexpr uint32_t kNoArguments = 8;

  uint64_t begin = 0;  // In a chunk, relative to the previous timed call's, modulo 2^64.
  uint64_t duration = 0;
  uint64_t result = 0;
  StackId stack = 0;
  uint32_t flags = 0;
};

// Followed by the call's arguments anew, if its outputs changed them.
struct ReturnHeader {
  uint64_t duration;
  uint64_t result;
};

struct Record {
  uint16_t tag;
  Bytes body;

  bool is(Tag other) const { return tag == static_cast<uint16_t>(other); }
  bool is_call() const { return tag < 2 * kFullCall; }
  bool is_full_call() const { return tag >= kFullCall && is_call(); }
  uint16_t command() const { return tag % kFullCall; }
};

[[gnu::always_inline]] inline Record take_record(ByteReader& in) {
  const auto header = in.get<RecordHeader>();
  return {header.tag, in.take(header.size)};
}

// Most records are calls without a CallHeader, which are handled in runs. Consumes the next
// complete ones that begin within `size` bytes, and visits each one's offset and RecordHeader.
template <typename Visit>
[[gnu::always_inline]] inline Bytes take_short_calls(ByteReader& in, size_t size, Visit visit) {
  const Bytes rest = in.rest();
  const size_t end = std::min(size, rest.size() - std::min(rest.size(), sizeof(RecordHeader) - 1));
  size_t taken = 0;
  for (RecordHeader header{}; taken < end; taken += sizeof header + header.size) {
    std::memcpy(&header, &rest[taken], sizeof header);
    if (header.tag >= kFullCall || header.size > rest.size() - taken - sizeof header) {
      break;
    }
    visit(taken, header);
  }
  return in.take(taken);
}

}  // namespace vkreel::trace
