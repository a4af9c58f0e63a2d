// Checks the flat commands, which are most of a game's calls, straight from their bytes.
//
// It implements only a few rows of the rule table, and works out from the table which commands no
// other row can see. So a new rule is never bypassed; its commands just become slower to check.
// A call with any unusual handle falls back to the generic decoder and the table.
#pragma once

#include "replay/lifetime/rule_table.h"

namespace vkreel::lifetime {

class FastPath {
 public:
  FastPath(Model& model, const RuleTable& rules);

  enum class Stop : uint8_t {
    AfterRun,    // The reader's next event is of another kind.
    AtOutcome,   // The reader's call has been checked, and has an outcome.
    BeforeCall,  // The reader's call must be decoded, and go through the table.
  };

  // Checks the reader's current call, which must be untimed, and the flat commands after it.
  Stop take_run(trace::Reader& reader, const trace::Call& call);

 private:
  enum class Route : uint8_t { Table, Fast, FastDraw };

  // A handle that has been found usable, and that the recording already refers to.
  struct CachedHandle {
    uint64_t type_and_id = 0;
    uint64_t generation = 0;
  };
  static constexpr size_t kCachedHandles = 1024;

  template <bool kFollowsAddresses>
  Stop take_calls(trace::Reader& reader, const trace::Call& call);
  template <bool kFollowsAddresses>
  bool take(const trace::Call& call);
  bool switch_to(ObjectId command_buffer);
  bool add_reference_to(ObjectId id, api::HandleType type, const trace::Call& call);

  Model& model_;
  std::array<Route, api::kCommandCount> routes_{};

  // The cache lasts for one run of calls on one command buffer, as nothing is destroyed in a run.
  uint64_t generation_ = 0;
  ObjectId command_buffer_ = 0;
  ObjectId device_ = 0;
  std::shared_ptr<Recording> recording_;
  std::array<CachedHandle, kCachedHandles> cache_{};
};

}  // namespace vkreel::lifetime
