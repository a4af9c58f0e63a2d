#include "replay/trim/scope.h"

#include "base/text.h"
#include "replay/lifetime/checker.h"
#include "replay/trim/blocked_work.h"

namespace vkreel::trim {
namespace {

using lifetime::Finding;
using lifetime::FindingKind;

// An older wait explains little, and would bring all the synchronisation since with it.
constexpr FrameNumber kOldestWait = 8;

const lifetime::CallSite& later_site(const Finding& finding) {
  return finding.other_call.call > finding.at.call ? finding.other_call : finding.at;
}

void add_finding_objects(std::set<ObjectId>& ids, const Finding& finding) {
  const auto add_trail = [&](const lifetime::UsePath& trail) {
    for (const lifetime::Dependent& hop : trail.chain) {
      ids.insert(hop.object.id);
    }
    if (trail.address) {
      ids.insert(trail.address->buffer.id);
    }
  };
  ids.insert(finding.object.id);
  add_trail(finding.path);
  if (finding.pending) {
    for (const lifetime::PendingUse& use : finding.pending->uses) {
      add_trail(use.path);
    }
  }
}

void note_fault(TrimScope& outline, const Finding& finding) {
  outline.faulty_calls.insert(finding.at.call);
  if (finding.destroyed.exists()) {
    outline.faulty_calls.insert(finding.destroyed.call);
    add_finding_objects(outline.used_after_destroy, finding);
  } else if (finding.kind == FindingKind::ConcurrentDestroy) {
    outline.used_after_destroy.insert(finding.object.id);
  } else if (finding.kind == FindingKind::NullHandle || finding.kind == FindingKind::WrongParent ||
             finding.kind == FindingKind::UnknownHandle) {
    outline.malformed_calls.insert(finding.at.call);
  }
}

void keep_finding(TrimScope& outline, const Finding& finding) {
  if (std::ranges::none_of(outline.findings,
                           [&](auto& kept) { return is_same_fault(kept, finding); })) {
    outline.findings.push_back(finding);
  }
  add_finding_objects(outline.finding_objects, finding);
  if (finding.kind == FindingKind::Leak) {
    outline.leaked_objects.insert(finding.object.id);
  }
  for (const lifetime::CallSite& site :
       {finding.at, finding.destroyed, finding.other_call, finding.path.recorded}) {
    outline.forced_calls.insert(site.call);
  }
  if (finding.pending) {
    for (const lifetime::PendingUse& use : finding.pending->uses) {
      outline.forced_calls.insert(use.submit->site.call);
    }
    const lifetime::CallSite& waited = finding.pending->last_wait.submit;
    if (waited.frame + kOldestWait >= finding.pending->uses.at(0).submit->site.frame) {
      outline.waited_submits.insert(waited.call);
    }
  }
}

// One more than the last call, if there is none.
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

// Returns an earlier call to begin at, if this one will not do; else 0.
CallNumber look_for_findings(const trace::Trace& trace, TrimScope& outline,
                             const ProgressCallback& reached) {
  lifetime::Checker checker(trace, [&](const Finding& finding) {
    if (const CallNumber call = later_site(finding).call; call <= outline.last_call) {
      call >= outline.first_call ? keep_finding(outline, finding) : note_fault(outline, finding);
    }
    return false;
  });
  BlockedWork blockage;
  CallNumber last = 0;
  trace::Reader reader(trace);
  checker.observe_all(reader, [&](const trace::Call& call, const codec::Decoded* decoded,
                                  const lifetime::CallOutcome& outcome) {
    reached(last = call.number);
    if (last == outline.first_call && call.frame < outline.frames.first) {
      outline.earlier_first_frame = call.frame;
    }
    if (last < outline.first_call && decoded != nullptr) {
      blockage.observe(call, decoded->value, outcome, checker.progress());
    } else if (last >= outline.last_call || (last >= outline.first_call && blockage.since() != 0)) {
      reader.stop();
    }
  });
  if (last < outline.last_call && blockage.since() == 0 &&
      reader.ending().kind == trace::End::Damaged) {
    refuse_damage(reader.ending());
  }
  return blockage.since();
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
                          const ProgressCallback& reached) {
  const CallNumber last = first_call_of(trace, frames.last + 1) - 1;
  for (CallNumber begin = first_call_of(trace, frames.first);;) {
    if (begin > last) {
      refuse_frame(frames.first, trace.totals().frame_range());
    }
    TrimScope outline;
    outline.first_call = begin;
    outline.last_call = last;
    outline.frames = frames;
    outline.ends_early = frames.last > trace.totals().frame_range().last &&
                         trace.ending().kind != trace::End::Exited;
    begin = look_for_findings(trace, outline, reached);
    if (begin == 0) {
      return outline;
    }
  }
}

TrimScope scope_of_finding(const trace::Trace& trace, size_t number,
                           const lifetime::FindingLog::Filter& counts,
                           const ProgressCallback& reached) {
  TrimScope outline;
  outline.finding_number = number;
  lifetime::Checker checker(trace, [&](const Finding& finding) {
    note_fault(outline, finding);
    return counts(finding);
  });
  CallNumber last_wait = 0;
  trace::Reader reader(trace);
  checker.observe_all(reader, [&](const trace::Call& call, const auto&... /*seen*/) {
    reached(call.number);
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
  keep_finding(outline, finding);
  outline.first_call = outline.last_call = later_site(finding).call;
  outline.frames = {later_site(finding).frame, later_site(finding).frame};
  // Waiting for the wrong thing is the usual bug.
  if (finding.pending && last_wait > finding.pending->uses.at(0).submit->site.call) {
    outline.forced_calls.insert(last_wait);
  }
  return outline;
}

}  // namespace vkreel::trim
