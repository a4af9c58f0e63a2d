// Most calls are flat commands whose handles are all in order. No rule but those of bindings has
// anything to say of such a call, so it is taken straight from its bytes.
#pragma once

#include "replay/lifetime/model/model.h"

namespace vkreel::lifetime {

class FlatCommands {
 public:
  explicit FlatCommands(Model& model) : model_(model) {}

  enum class Stop : uint8_t {
    AfterRun,    // The reader has more of other kinds.
    AtOutcome,   // The call has been taken, and has an outcome.
    BeforeCall,  // The call needs the other rules.
  };

  // Takes the reader's call, and those like it that follow. The outcome must be clear.
  Stop take_run(trace::Reader& reader, const trace::Call& call);

 private:
  static constexpr size_t kRemembered = 1024;

  // An object that has been found in order in this run, and that the recording refers to.
  struct Named {
    uint64_t key = 0;
    uint64_t run = 0;
  };

  bool take(const trace::Call& call);
  bool switch_to(ObjectId buffer);
  bool refer(ObjectId id, api::HandleType type, const trace::Call& call);

  Model& model_;
  uint64_t run_ = 0;
  ObjectId buffer_id_ = 0;
  Object* buffer_ = nullptr;
  Recording* recording_ = nullptr;
  std::array<Named, kRemembered> named_{};
};

}  // namespace vkreel::lifetime
