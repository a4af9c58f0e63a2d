// Finds lifetime errors in a trace's calls, which it must be given in order. It needs no driver,
// and its memory is proportional to the live objects and the pending work.
#pragma once

#include "replay/lifetime/rule_table.h"

namespace vkreel::addresses {
class CandidateUses;
}

namespace vkreel::lifetime {

class Checker {
 public:
  // With `candidate_uses`, it also works out which values that look like addresses are addresses.
  explicit Checker(const trace::Trace& trace, FindingLog::Filter keep = {},
                   addresses::CandidateUses* candidate_uses = nullptr,
                   const RuleTable& rules = RuleTable::built_in());
  explicit Checker(const trace::Facts& facts, FindingLog::Filter keep = {});
  Checker(const Checker&) = delete;
  Checker& operator=(const Checker&) = delete;
  ~Checker();

  // A checker that follows device addresses must be given the writes to mapped memory too.
  bool follows_addresses() const { return address_tracker_ != nullptr; }
  void observe(const fb::HostWrite& write);

  const CallOutcome& observe(const trace::Call& call, const codec::Decoded& arguments);

  // Observes all of the reader's events, with the fast path for flat commands. `visit` gets every
  // decoded call. It gets a fast-path call only if that has an outcome, and with null arguments.
  void observe_all(trace::Reader& reader,
                   const std::function<void(const trace::Call&, const codec::Decoded*,
                                            const CallOutcome&)>& visit);

  const std::vector<Finding>& findings() const { return model_.findings(); }
  const QueueProgress& progress() const { return model_.progress; }

  // The dependencies that the last call added: each dependent, and the object that it depends on.
  std::span<const std::pair<ObjectId, ObjectId>> new_links() const {
    return model_.graph.new_links;
  }

 private:
  ObservedCall look_up(const trace::Call& call, const codec::Decoded& arguments);

  const RuleTable& rules_ = RuleTable::built_in();
  std::unique_ptr<addresses::AddressTracker> address_tracker_;
  Model model_;
  std::vector<InputHandle> inputs_;  // Only grows, so that a call allocates nothing.
};

}  // namespace vkreel::lifetime
