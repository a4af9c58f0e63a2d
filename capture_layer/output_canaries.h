// Finds the words of a call's output structs that the driver leaves as they were, such as all those
// of a pNext struct that it does not know. They hold leftovers of the program's, so the trace gets
// zeros for them.
//
// Each word is overwritten with a canary before the call, and gets its old value back if the canary
// is still there afterwards. Zeros get no canary, since a faulty driver may rely on a struct that
// has been cleared.
#pragma once

#include <vector>

#include "trace_format/api/access.h"

namespace vkreel::layer {

class OutputCanaries {
 public:
  struct MarkedWord {
    std::byte* location;
    uint32_t before;
  };

  // The list is the thread's, so that it keeps its capacity from call to call.
  explicit OutputCanaries(std::vector<MarkedWord>& list) : words_(list) {}
  OutputCanaries(const OutputCanaries&) = delete;
  OutputCanaries& operator=(const OutputCanaries&) = delete;
  ~OutputCanaries();

  void mark(const api::CommandInfo& command, void* arguments);

  // After the driver has returned. The words stay zero for as long as this object lives.
  void zero_unwritten();

 private:
  void mark_structs(const api::StructInfo& type, std::byte* first, size_t count);
  void mark_chain(void* link);
  void mark_field(const api::Field& field, const api::StructInfo& type, void* owner);
  void mark_words(std::byte* first, size_t size);

  std::vector<MarkedWord>& words_;
};

}  // namespace vkreel::layer
