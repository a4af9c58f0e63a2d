// All that the memory tracker reports.
#pragma once

#include <span>
#include <string_view>

#include "base/bytes.h"
#include "base/range_set.h"
#include "trace_format/ids.h"

namespace vkreel::layer {

// Some ranges of an allocation, with their bytes.
struct MemoryContents {
  Bytes bytes(Range range) const { return {base + range.begin, static_cast<size_t>(range.size())}; }

  ObjectId memory;
  std::span<const Range> ranges;
  const std::byte* base;  // Where offset 0 is.
};

// Ranges of an allocation in which only some 4-byte words have changed.
struct ChangedWords {
  ObjectId memory;
  std::span<const Range> ranges;    // Each is a multiple of 256 bytes long.
  std::span<const uint64_t> masks;  // A bit for each word of the ranges, set if it has changed.
  Bytes words;                      // The changed words, end to end.
};

class MemoryListener {
 public:
  virtual ~MemoryListener() = default;

  // The tracker calls these under its lock, in the order in which its state changes. They must not
  // block, and their arguments are valid only during the call.
  virtual void host_wrote(const MemoryContents& written) = 0;
  virtual void host_wrote_words(const ChangedWords& written) = 0;
  // Only for results that a replay should reproduce. `after_mark` is the last mark that the device
  // had reached, or 0 if the program's own calls have waited for the work.
  virtual void device_wrote(const MemoryContents& written, uint64_t after_mark) = 0;
  // The mark stands for all the work submitted to the queue so far.
  virtual void queue_marked(ObjectId queue, uint64_t mark) = 0;
  virtual void note(std::string_view imperfection) = 0;

  // The tracker calls this each time it has released its lock, from several threads at once. It may
  // block.
  virtual void flush() noexcept = 0;
};

}  // namespace vkreel::layer
