// Random access to the calls of a trace. It reads them from the file on demand, a page at a time.
#pragma once

#include <list>

#include "trace_format/container/reader.h"

namespace vkreel::history {

class CallStore {
 public:
  explicit CallStore(const trace::Trace& trace) : trace_(trace) {}

  // Null if the call cannot be read. Valid until the next find().
  const trace::Call* find(CallNumber number);

  // Empty if the arguments are missing or damaged. Valid until the next arguments_of().
  std::optional<codec::Decoded> arguments_of(const trace::Call& call);

 private:
  struct Page {
    CallNumber first = 0;
    std::vector<trace::Call> calls;
    std::vector<ByteBuffer> arguments;
  };

  Page read_page(CallNumber first);

  const trace::Trace& trace_;
  std::list<Page> pages_;  // The most recently used first.
  std::optional<trace::Reader> reader_;
  CallNumber position_ = 0;  // The last call that the reader gave.
  codec::Decoder decoder_;
};

}  // namespace vkreel::history
