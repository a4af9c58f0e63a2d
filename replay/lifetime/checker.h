// The lifetime model and its rules. It is fed a trace's calls in order and needs no driver. Its
// memory follows the live objects and the pending work.
#pragma once

#include "replay/lifetime/model/model.h"

namespace vkreel::addresses {
class CandidateUses;
}

namespace vkreel::lifetime {

class Checker {
 public:
  // With verdicts, it also tells addresses from data that looks like them.
  explicit Checker(const trace::Trace& trace, FindingLog::Filter keep = {},
                   addresses::CandidateUses* verdicts = nullptr);
  explicit Checker(const trace::Facts& facts, FindingLog::Filter keep = {});
  Checker(const Checker&) = delete;
  Checker& operator=(const Checker&) = delete;
  ~Checker();

  // Then it must be shown the writes to mapped memory too.
  bool follows_addresses() const { return flow_ != nullptr; }
  void observe(const fb::HostWrite& write);

  const CallOutcome& observe(const trace::Call& call, const codec::Decoded& arguments);

  // Observes all that the reader gives, which is faster. Visits the calls that may have an outcome,
  // with their arguments; those are null for a flat command.
  void observe_all(trace::Reader& reader,
                   const std::function<void(const trace::Call&, const codec::Decoded*,
                                            const CallOutcome&)>& visit);

  const std::vector<Finding>& findings() const { return model_.findings(); }
  const QueueProgress& progress() const { return model_.progress; }

  // The last call's: each holder, and the object that it has come to need.
  std::span<const std::pair<ObjectId, ObjectId>> new_links() const {
    return model_.graph.new_links;
  }

 private:
  void forget_ended(const api::Field& destroyed);
  void observe_host_call(const ObservedCall& seen);
  void add_objects(const ObservedCall& seen);
  template <typename Info>
  void rename(const Info* info, uint64_t Info::* handle);

  std::unique_ptr<addresses::AddressTracker> flow_;
  Model model_;
  std::vector<InputHandle> inputs_;
};

}  // namespace vkreel::lifetime
