// The end of a finished trace: its index and its trailer.
#pragma once

#include <string>
#include <vector>

#include "base/file.h"
#include "trace_format/container/flat.h"

namespace vkreel::trace {

class IndexBuilder {
 public:
  // Call this for each chunk in order, with the chunk's offset in the file.
  void add(Bytes envelope, uint64_t offset);

  void write(const File& file, uint64_t offset, fb::Ending ending, const std::string& reason,
             const std::vector<fb::Unfinished>& unfinished) const;

 private:
  ByteBuffer envelopes_;
  std::vector<uint64_t> places_;
};

}  // namespace vkreel::trace
