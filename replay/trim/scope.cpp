#include "replay/trim/scope.h"

#include "base/text.h"
#include "replay/lifetime/checker.h"
#include "vk_common/batch_scheduler.h"

namespace vkreel::trim {
namespace {

using lifetime::Finding;
using lifetime::FindingKind;

// In frames. An older wait explains little, and keeping it would keep all synchronisation since.
constexpr FrameNumber kOldestWait = 8;

// No snapshot can be read while a submitted batch waits for a signal that is yet to come, so the
// range must begin before such a batch.
class BlockedWork {
 public:
  // The call since which some batch has always been blocked; 0 if none is.
  CallNumber since() const { return since_; }

  void observe(const trace::Call& call, const void* arguments, const lifetime::CallOutcome& outcome,
               const lifetime::QueueProgress& queues) {
    if (call.status() >= 0) {
      scheduler_.observe_events(call.command, arguments);
      scheduler_.observe_semaphores(call.command, arguments);
    }
    if (call.info().order == api::Order::Recorded) {
      return;
    }
    if (const auto submission = common::submission_of(call.command, arguments)) {
      for (size_t i = 0; i < std::min(submission->batches.size(), outcome.submitted.size()); ++i) {
        scheduler_.add(outcome.submitted[i], submission->batches[i]);
      }
    }
    for (const ObjectId id : outcome.destroyed) {
      scheduler_.forget(id);
    }
    // A signal may have come from outside the trace, which the program's own waits then show.
    scheduler_.unblock([&](common::BatchId batch) { return queues.is_finished(batch); });
    since_ = !scheduler_.has_blocked() ? 0 : since_ != 0 ? since_ : call.number;
  }

 private:
  common::BatchScheduler scheduler_;
  CallNumber since_ = 0;
};

const lifetime::CallSite& later_site(const Finding& finding) {
  return finding.other_call.call > finding.at.call ? finding.other_call : finding.at;
}

void add_finding_objects(std::set<ObjectId>& ids, const Finding& finding) {
  const auto add_path = [&](const lifetime::UsePath& path) {
    for (const lifetime::Dependent& dependent : path.chain) {
      ids.insert(dependent.object.id);
    }
    if (path.address) {
      ids.insert(path.address->buffer.id);
    }
  };
  ids.insert(finding.object.id);
  add_path(finding.path);
  if (finding.pending) {
    for (const lifetime::PendingUse& use : finding.pending->uses) {
      add_path(use.path);
    }
  }
}

void note_fault(TrimScope& scope, const Finding& finding) {
  scope.faulty_calls.insert(finding.at.call);
  if (finding.destroyed.exists()) {
    scope.faulty_calls.insert(finding.destroyed.call);
    add_finding_objects(scope.used_after_destroy, finding);
  } else if (finding.kind == FindingKind::ConcurrentDestroy) {
    scope.used_after_destroy.insert(finding.object.id);
  } else if (finding.kind == FindingKind::NullHandle || finding.kind == FindingKind::WrongParent ||
             finding.kind == FindingKind::UnknownHandle) {
    scope.malformed_calls.insert(finding.at.call);
  }
}

void keep_finding(TrimScope& scope, const Finding& finding) {
  if (std::ranges::none_of(scope.findings,
                           [&](auto& kept) { return is_same_fault(kept, finding); })) {
    scope.findings.push_back(finding);
  }
  add_finding_objects(scope.finding_objects, finding);
  if (finding.kind == FindingKind::Leak) {
    scope.leaked_objects.insert(finding.object.id);
  }
  for (const lifetime::CallSite& site :
       {finding.at, finding.destroyed, finding.other_call, finding.path.recorded}) {
    scope.forced_calls.insert(site.call);
  }
  if (finding.pending) {
    for (const lifetime::PendingUse& use : finding.pending->uses) {
      scope.forced_calls.insert(use.submit->site.call);
    }
    const lifetime::CallSite& waited = finding.pending->last_wait.submit;
    if (waited.frame + kOldestWait >= finding.pending->uses.at(0).submit->site.frame) {
      scope.waited_submits.insert(waited.call);
    }
  }
}

// One more than the last call, if the trace has no such frame.
CallNumber first_call_of(const trace::Trace& trace, FrameNumber frame) {
  trace::Reader reader(trace);
  reader.skip_to(frame > trace.totals().first_frame ? frame : 0);
  while (const trace::Event* event = reader.next()) {
    if (const auto* call = std::get_if<trace::Call>(event);
        call != nullptr && call->frame >= frame) {
      return call->number;
    }
  }
  return trace.totals().calls + 1;
}

// Returns the earlier call at which the range must begin because of a blocked batch, or 0.
CallNumber look_for_findings(const trace::Trace& trace, TrimScope& scope,
                             const ProgressCallback& progress) {
  lifetime::Checker checker(trace, [&](const Finding& finding) {
    if (const CallNumber call = later_site(finding).call; call <= scope.last_call) {
      call >= scope.first_call ? keep_finding(scope, finding) : note_fault(scope, finding);
    }
    return false;
  });
  BlockedWork blocked;
  CallNumber last = 0;
  trace::Reader reader(trace);
  checker.observe_all(reader, [&](const trace::Call& call, const codec::Decoded* decoded,
                                  const lifetime::CallOutcome& outcome) {
    progress(last = call.number);
    if (last == scope.first_call && call.frame < scope.frames.first) {
      scope.earlier_first_frame = call.frame;
    }
    if (last < scope.first_call && decoded != nullptr) {
      blocked.observe(call, decoded->value, outcome, checker.progress());
    } else if (last >= scope.last_call || (last >= scope.first_call && blocked.since() != 0)) {
      reader.stop();
    }
  });
  if (last < scope.last_call && blocked.since() == 0 &&
      reader.ending().kind == trace::End::Damaged) {
    refuse_damage(reader.ending());
  }
  return blocked.since();
}

bool is_host_wait(const trace::Call& call) {
  using enum api::Command;
  const api::Command command = call.info().canonical;
  return call.status() == VK_SUCCESS &&
         (command == vkWaitForFences || command == vkWaitSemaphores || command == vkQueueWaitIdle);
}

}  // namespace

void refuse_damage(const trace::Ending& ending) {
  throw Error("the trace is damaged before the range ends: " + ending.reason);
}

bool is_same_fault(const Finding& one, const Finding& other) {
  const auto key = [](const Finding& each) {
    return std::tie(each.kind, each.severity, each.vuid, each.object.type, each.at.command,
                    each.at.stack, each.detail);
  };
  return key(one) == key(other);
}

TrimScope scope_of_frames(const trace::Trace& trace, FrameRange frames,
                          const ProgressCallback& progress) {
  const CallNumber last = first_call_of(trace, frames.last + 1) - 1;
  for (CallNumber begin = first_call_of(trace, frames.first);;) {
    if (begin > last) {
      refuse_frame(frames.first, trace.totals().frame_range());
    }
    TrimScope scope;
    scope.first_call = begin;
    scope.last_call = last;
    scope.frames = frames;
    scope.ends_early = frames.last > trace.totals().frame_range().last &&
                       trace.ending().kind != trace::End::Exited;
    begin = look_for_findings(trace, scope, progress);
    if (begin == 0) {
      return scope;
    }
  }
}

TrimScope scope_of_finding(const trace::Trace& trace, size_t number,
                           const lifetime::FindingLog::Filter& counts,
                           const ProgressCallback& progress) {
  TrimScope scope;
  scope.finding_number = number;
  lifetime::Checker checker(trace, [&](const Finding& finding) {
    note_fault(scope, finding);
    return counts(finding);
  });
  CallNumber last_wait = 0;
  trace::Reader reader(trace);
  checker.observe_all(reader, [&](const trace::Call& call, const auto&... /*seen*/) {
    progress(call.number);
    if (checker.findings().size() >= number) {
      reader.stop();
    } else if (is_host_wait(call)) {
      last_wait = call.number;
    }
  });
  if (number == 0 || checker.findings().size() < number) {
    throw UsageError("there is no finding " + std::to_string(number) + ": the trace has " +
                     counted(checker.findings().size(), "finding"));
  }
  const Finding& finding = checker.findings()[number - 1];
  keep_finding(scope, finding);
  scope.first_call = scope.last_call = later_site(finding).call;
  scope.frames = {later_site(finding).frame, later_site(finding).frame};
  // The usual bug is a wait for the wrong thing, so the last wait is kept.
  if (finding.pending && last_wait > finding.pending->uses.at(0).submit->site.call) {
    scope.forced_calls.insert(last_wait);
  }
  return scope;
}

}  // namespace vkreel::trim
