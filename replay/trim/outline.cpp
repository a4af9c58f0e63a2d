#include "replay/trim/outline.h"

#include "base/text.h"
#include "replay/lifetime/checker.h"
#include "replay/trim/blockage.h"

namespace vkreel::trim {
namespace {

using lifetime::Finding;
using lifetime::FindingKind;

// An older wait explains little, and would bring all the synchronisation since with it.
constexpr FrameNumber kOldestWait = 8;

const lifetime::Site& later_site(const Finding& finding) {
  return finding.other_call.call > finding.at.call ? finding.other_call : finding.at;
}

void add_subjects(std::set<ObjectId>& ids, const Finding& finding) {
  const auto add_trail = [&](const lifetime::Trail& trail) {
    for (const lifetime::Hop& hop : trail.chain) {
      ids.insert(hop.holder.id);
    }
    if (trail.sighted) {
      ids.insert(trail.sighted->holder.id);
    }
  };
  ids.insert(finding.object.id);
  add_trail(finding.trail);
  if (finding.pending) {
    for (const lifetime::Use& use : finding.pending->uses) {
      add_trail(use.trail);
    }
  }
}

void note_fault(Outline& outline, const Finding& finding) {
  outline.faulty.insert(finding.at.call);
  if (finding.destroyed.exists()) {
    outline.faulty.insert(finding.destroyed.call);
    add_subjects(outline.misused, finding);
  } else if (finding.kind == FindingKind::ConcurrentDestroy) {
    outline.misused.insert(finding.object.id);
  } else if (finding.kind == FindingKind::NullHandle || finding.kind == FindingKind::WrongParent ||
             finding.kind == FindingKind::UnknownHandle) {
    outline.malformed.insert(finding.at.call);
  }
}

void keep_finding(Outline& outline, const Finding& finding) {
  if (std::ranges::none_of(outline.findings, [&](auto& kept) { return is_alike(kept, finding); })) {
    outline.findings.push_back(finding);
  }
  add_subjects(outline.subjects, finding);
  if (finding.kind == FindingKind::Leak) {
    outline.leaked.insert(finding.object.id);
  }
  for (const lifetime::Site& site :
       {finding.at, finding.destroyed, finding.other_call, finding.trail.recorded}) {
    outline.forced.insert(site.call);
  }
  if (finding.pending) {
    for (const lifetime::Use& use : finding.pending->uses) {
      outline.forced.insert(use.submit->site.call);
    }
    const lifetime::Site& waited = finding.pending->waited.submit;
    if (waited.frame + kOldestWait >= finding.pending->uses.at(0).submit->site.frame) {
      outline.waited.insert(waited.call);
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
CallNumber look_for_findings(const trace::Trace& trace, Outline& outline, const Reached& reached) {
  lifetime::Checker checker(trace, [&](const Finding& finding) {
    if (const CallNumber call = later_site(finding).call; call <= outline.last) {
      call >= outline.begin ? keep_finding(outline, finding) : note_fault(outline, finding);
    }
    return false;
  });
  Blockage blockage;
  CallNumber last = 0;
  trace::Reader reader(trace);
  checker.observe_all(reader, [&](const trace::Call& call, const codec::Decoded* decoded,
                                  const lifetime::Outcome& outcome) {
    reached(last = call.number);
    if (last == outline.begin && call.frame < outline.frames.first) {
      outline.lead_in = call.frame;
    }
    if (last < outline.begin && decoded != nullptr) {
      blockage.observe(call, decoded->value, outcome, checker.evidence());
    } else if (last >= outline.last || (last >= outline.begin && blockage.since() != 0)) {
      reader.stop();
    }
  });
  if (last < outline.last && blockage.since() == 0 && reader.ending().kind == trace::End::Damaged) {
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

bool is_alike(const Finding& one, const Finding& other) {
  const auto key = [](const Finding& each) {
    return std::tie(each.kind, each.severity, each.vuid, each.object.type, each.at.command,
                    each.at.stack, each.detail);
  };
  return key(one) == key(other);
}

Outline outline_frames(const trace::Trace& trace, FrameRange frames, const Reached& reached) {
  const CallNumber last = first_call_of(trace, frames.last + 1) - 1;
  for (CallNumber begin = first_call_of(trace, frames.first);;) {
    if (begin > last) {
      refuse_frame(frames.first, trace.totals().frame_range());
    }
    Outline outline;
    outline.begin = begin;
    outline.last = last;
    outline.frames = frames;
    outline.ends_early = frames.last > trace.totals().frame_range().last &&
                         trace.ending().kind != trace::End::Exited;
    begin = look_for_findings(trace, outline, reached);
    if (begin == 0) {
      return outline;
    }
  }
}

Outline outline_finding(const trace::Trace& trace, size_t number,
                        const lifetime::FindingLog::Filter& counts, const Reached& reached) {
  Outline outline;
  outline.finding = number;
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
  outline.begin = outline.last = later_site(finding).call;
  outline.frames = {later_site(finding).frame, later_site(finding).frame};
  // Waiting for the wrong thing is the usual bug.
  if (finding.pending && last_wait > finding.pending->uses.at(0).submit->site.call) {
    outline.forced.insert(last_wait);
  }
  return outline;
}

}  // namespace vkreel::trim
