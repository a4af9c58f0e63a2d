#include "replay/lifetime/model/model.h"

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
  CallOutcome::Occurrence occurrence{0, finding.object.id, finding.at.call,
                                     finding.pending ? finding.pending->uses[0].submit->queue : 0,
                                     finding.threads[0]};
  const size_t known = findings().size();
  Finding* first = log_.add(std::move(finding));
  if (first == nullptr) {
    return;
  }
  occurrence.finding = static_cast<size_t>(first - findings().data());
  outcome.occurrences.push_back(occurrence);
  if (occurrence.finding == known) {
    name_objects(*first);
    outcome.new_findings.push_back(known);
  }
}

void Model::report(FindingKind kind, std::string vuid, const Invalidation& invalidation,
                   const CallSite& at, Severity severity) {
  report({.kind = kind,
          .severity = severity,
          .vuid = std::move(vuid),
          .object = invalidation.missing->object,
          .created = invalidation.missing->created,
          .destroyed = invalidation.missing->destroyed,
          .at = at,
          .path = invalidation.path});
}

void Model::name_objects(Finding& finding) {
  std::vector ids{finding.owner, finding.given_owner, finding.path.command_buffer,
                  finding.path.primary};
  const auto add_ids = [&](const Submit& submit) {
    ids.insert(ids.end(), {submit.queue, submit.fence, submit.timeline});
  };
  if (finding.pending) {
    for (const PendingUse& use : finding.pending->uses) {
      ids.insert(ids.end(), {use.path.command_buffer, use.path.primary});
      add_ids(*use.submit);
    }
    if (finding.pending->submit_to_wait_for) {
      add_ids(*finding.pending->submit_to_wait_for);
    }
  }
  for (const ObjectId id : ids) {
    finding.names[id] = graph.named(id);
  }
}

}  // namespace vkreel::lifetime
