// Any call of a trace, with its arguments. They are read again when asked for, a page at a time.
#pragma once

#include <list>

#include "trace_format/container/reader.h"

namespace vkreel::history {

class CallStore {
 public:
  explicit CallStore(const trace::Trace& trace) : trace_(trace) {}

  // Null if it cannot be read. It lasts until the next is asked for.
  const trace::Call* find(CallNumber number);

  // None if the call has none, or if they are damaged. They last until the next are asked for.
  std::optional<codec::Decoded> arguments_of(const trace::Call& call);

 private:
  struct Page {
    CallNumber first = 0;
    std::vector<trace::Call> calls;
    std::vector<ByteBuffer> arguments;
  };

  Page read_page(CallNumber first);

  const trace::Trace& trace_;
  std::list<Page> pages_;  // The last used first.
  std::optional<trace::Reader> reader_;
  CallNumber position_ = 0;  // The last call that the reader gave.
  codec::Decoder decoder_;
};

}  // namespace vkreel::history
