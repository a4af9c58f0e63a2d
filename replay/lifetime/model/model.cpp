#include "replay/lifetime/model/model.h"

#include "replay/lifetime/model/vuids.h"

namespace vkreel::lifetime {

void CallOutcome::clear() {
  new_findings.clear();
  destroyed.clear();
  reset.clear();
  submitted.clear();
  pending_batches.clear();
  invalid_handles.clear();
  occurrences.clear();
  created.clear();
  leaked.clear();
  submits.clear();
  destroyed_structures.clear();
  finished.clear();
  renamed = nullptr;
  is_unsafe = is_named_by_open_recording = allocators_differ = false;
}

Finding finding_about(FindingKind kind, const Object& object, const CallSite& at,
                      const char* vuid) {
  return {.kind = kind,
          .vuid = vuid != nullptr ? vuid : "",
          .object = object.named,
          .created = object.created,
          .at = at};
}

void Model::report(Finding finding) {
  CallOutcome::Occurrence fault{0, finding.object.id, finding.at.call,
                                finding.pending ? finding.pending->uses[0].submit->queue : 0,
                                finding.threads[0]};
  const size_t known = findings().size();
  Finding* first = log_.add(std::move(finding));
  if (first == nullptr) {
    return;
  }
  fault.finding = static_cast<size_t>(first - findings().data());
  outcome.occurrences.push_back(fault);
  if (fault.finding == known) {
    name_objects(*first);
    outcome.new_findings.push_back(known);
  }
}

void Model::report(FindingKind kind, std::string vuid, const Invalidation& cause,
                   const CallSite& at, Severity severity) {
  report({.kind = kind,
          .severity = severity,
          .vuid = std::move(vuid),
          .object = cause.missing->object,
          .created = cause.missing->created,
          .destroyed = cause.missing->destroyed,
          .at = at,
          .path = cause.path});
}

void Model::report_pending(FindingKind kind, const Object& object, std::vector<PendingUse> uses,
                           const CallSite& at) {
  if (uses.empty()) {
    return;
  }
  for (PendingUse& use : uses) {
    outcome.pending_batches.push_back(use.submit->batch);
    if (use.warning_reason == WarningReason::None &&
        lenient_progress.is_finished(use.submit->batch)) {
      use.warning_reason = lenient_progress.was_exported(use.submit->batch)
                               ? WarningReason::Exported
                               : WarningReason::NarrowSignal;
    }
  }
  std::ranges::sort(uses, std::greater(), [](const PendingUse& use) {
    return std::tuple(use.warning_reason == WarningReason::None, use.submit->site.call,
                      use.submit->batch.number);
  });
  std::set<QueueKey> lanes;
  std::erase_if(
      uses, [&](const PendingUse& use) { return !lanes.insert(use.submit->batch.queue).second; });

  const std::shared_ptr<const Submit> first = uses[0].submit;
  PendingWork pending{{}, progress.last_wait_on(first->queue), first};
  if (first->fence == 0 && first->timeline == 0) {
    const auto later = last_signalling_.find(first->queue);
    const bool covers =
        later != last_signalling_.end() && later->second->batch.number > first->batch.number &&
        graph.find(later->second->fence != 0 ? later->second->fence : later->second->timeline) !=
            nullptr;
    pending.submit_to_wait_for = covers ? later->second : nullptr;
  }
  Finding finding = finding_about(kind, object, at, vuids_of(at.command).pending);
  finding.warning_reason = uses[0].warning_reason;
  finding.severity =
      finding.warning_reason == WarningReason::None ? Severity::Error : Severity::Warning;
  pending.uses = std::move(uses);
  finding.pending = std::move(pending);
  report(std::move(finding));
}

void Model::note_submit(const std::shared_ptr<const Submit>& submit) {
  outcome.submitted.push_back(submit->batch);
  outcome.submits.push_back(*submit);
  if (submit->queue != 0 && (submit->fence != 0 || submit->timeline != 0)) {
    last_signalling_[submit->queue] = submit;
  }
}

void Model::name_objects(Finding& finding) {
  std::vector ids{finding.owner, finding.given_owner, finding.path.command_buffer,
                  finding.path.primary};
  const auto add_submit = [&](const Submit& submit) {
    ids.insert(ids.end(), {submit.queue, submit.fence, submit.timeline});
  };
  if (finding.pending) {
    for (const PendingUse& use : finding.pending->uses) {
      ids.insert(ids.end(), {use.path.command_buffer, use.path.primary});
      add_submit(*use.submit);
    }
    if (finding.pending->submit_to_wait_for) {
      add_submit(*finding.pending->submit_to_wait_for);
    }
  }
  for (const ObjectId id : ids) {
    finding.names[id] = graph.named(id);
  }
}

}  // namespace vkreel::lifetime
